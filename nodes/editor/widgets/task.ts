import { messageOf } from '../../../lib/errors';
import { TRANSMIT } from '../../admin/api';
import { busyNote, button, type Child, el, fill, note } from '../dom';
import type { Form } from '../form/form';
import { confirmLoss } from '../form/unsaved-work';
import { t } from '../text';

/** One request at a time, and the place where its progress, result or failure is shown. */
export class Task {
  readonly output = el('div', { className: 'loopbus-output', ariaLive: 'polite' });
  /** Says what is lost if the output goes before the user has acted on it. Whatever is shown next ends that. */
  unfinished?: string;
  private running = new AbortController();

  /** A change to one of `staleAfter` drops the request and its result. */
  constructor(form: Form, staleAfter: readonly string[]) {
    form.watch(staleAfter, () => this.clear());
    form.addUnfinished(() => this.unfinished);
    form.signal.addEventListener('abort', () => this.running.abort());
  }

  show(...content: Child[]): void {
    this.running.abort();
    this.unfinished = undefined;
    fill(this.output, ...content);
  }

  clear(): void {
    this.show();
  }

  /** Starts something else in the same place. */
  switchTo(start: () => void): void {
    confirmLoss(this.unfinished, start);
  }

  /** `work` resolves with what to show. */
  run(waiting: Child, work: (signal: AbortSignal) => Promise<Child | Child[]>, unfinished?: string): void {
    this.show(typeof waiting === 'string' ? busyNote(waiting) : waiting);
    this.unfinished = unfinished;
    const { signal } = (this.running = new AbortController());
    void work(signal)
      .catch((error: unknown) => {
        if (!signal.aborted) this.unfinished = undefined;
        return note('error', messageOf(error));
      })
      .then((result) => {
        if (signal.aborted) return;
        fill(this.output, ...[result].flat());
        this.output.scrollIntoView({ block: 'nearest' });
      });
  }
}

/** A button that makes the bus transmit, which a read-only user may not. `more` are other permissions that it needs. */
export function transmitButton(
  symbol: string,
  label: string,
  onclick: () => void,
  ...more: string[]
): HTMLButtonElement {
  const allowed = [TRANSMIT, ...more].every((permission) => RED.user.hasPermission(permission));
  return Object.assign(button(symbol, label, onclick), allowed ? {} : { disabled: true, title: t('server.forbidden') });
}
