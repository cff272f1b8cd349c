import type { Found, PostedBus, ScanProgress } from '../../admin/api';
import { badge, button, type Child, el, fill, line, meter, note, noticeNotes } from '../dom';
import { hint } from '../form/controls';
import type { Form } from '../form/form';
import { describeDevice, modelById } from '../models';
import { follow } from '../server';
import { t } from '../text';
import { Task, transmitButton } from './task';

export interface ScannerOptions {
  /** Throws when there is none. */
  bus(this: void): PostedBus;
  readonly staleAfter: readonly string[];
  /** A click picks an instrument. */
  pick?(this: void, chosen: readonly Found[]): void;
  /** Offers to pick them all. */
  readonly several?: boolean;
  /** Gets each instrument as soon as it answers, with `isNew` false if it is told of again. They are then only named here. */
  onFound?(this: void, found: Found, isNew: boolean): void;
  /** The name that the user gave it. */
  nameOf?(this: void, found: Found): string | undefined;
  /** Why an instrument is of no use here. */
  objection?(this: void, found: Found): string | undefined;
}

/** The model, or those that it may be. */
export function nameOfFound({ model, candidates }: Found): string {
  const names = (model ? [model] : candidates).map((id) => modelById(id)?.name ?? id);
  return names.join(' / ') || t('scan.foreign');
}

/** A button that scans the bus, and the list of what answers. */
export class Scanner extends Task {
  readonly button = transmitButton('search', t('scan.start'), () => this.start(false));

  constructor(
    form: Form,
    private readonly options: ScannerOptions,
  ) {
    super(form, options.staleAfter);
  }

  private start(thorough: boolean): void {
    let found: readonly Found[] = [];
    const progress = el('span', 'loopbus-progress', meter(0), t('scan.starting'));
    const list = el('div');
    const cancel = button('times', t('scan.cancel'), () => this.show(...this.result(found, 'cancelled')));
    const take = (now: readonly Found[]): void => {
      for (const one of now) this.options.onFound?.(one, !found.some(({ address }) => address === one.address));
      found = now;
    };
    const onProgress = (now: ScanProgress): void => {
      fill(progress, meter(now.done / now.total), t('scan.progress', { done: now.done, total: now.total }));
      // Rebuilding the list under the pointer would swallow a click.
      if (now.found.length === found.length) return;
      fill(list, this.list(now.found));
      take(now.found);
    };
    this.run(el('div', {}, line(progress, cancel), list), async (signal) => {
      const last = await follow('POST scan', { bus: this.options.bus(), thorough }, signal, onProgress);
      take(last.found);
      const problems = last.problems.map(({ message }) => note('warning', message));
      return [...this.result(last.found, thorough ? 'thorough' : 'quick'), ...problems, ...noticeNotes(last.notices)];
    });
  }

  private result(found: readonly Found[], pass: 'quick' | 'thorough' | 'cancelled'): Child[] {
    const again = pass !== 'thorough' && transmitButton('search-plus', t('scan.thorough'), () => this.start(true));
    if (again) again.title ||= t('scan.thoroughHint');
    const all = this.options.several && found.length > 1 && button('list', t('scan.useAll'), () => this.pick(found));
    const summary = t(pass === 'cancelled' ? 'scan.cancelled' : 'scan.finished', { found: found.length });
    return [
      line(el('span', 'loopbus-progress', summary), all, again),
      found.length > 0 ? this.list(found) : pass !== 'cancelled' && note('warning', t('scan.nothing')),
    ];
  }

  private list(found: readonly Found[]): HTMLElement {
    if (this.options.onFound) {
      const names = found.map((one) => {
        const model = nameOfFound(one) + (one.numbering === 'jbus' ? ' (JBUS)' : '');
        return t('find.instrument', { address: one.address, model });
      });
      return hint(t('scan.added', { instruments: names.join(', ') }));
    }
    const rows = found.map((one) => el('div', {}, this.entry(one), this.describeButton(one)));
    return el('div', 'loopbus-box loopbus-found', ...rows);
  }

  private entry(found: Found): HTMLElement {
    const { pick, nameOf, objection } = this.options;
    const model = modelById(found.model);
    const reason = objection?.(found);
    const name = nameOf?.(found);
    const content = [
      el('b', {}, String(found.address)),
      name && el('strong', {}, name),
      el('span', {}, nameOfFound(found)),
      el('small', {}, model?.modelFile ? t('scan.byFile') : model?.family.name !== model?.name && model?.family.name),
      found.numbering === 'jbus' && badge('JBUS'),
      reason && badge(t('scan.unsuitable'), reason, 'warning'),
    ];
    if (pick) return el('button', { type: 'button', onclick: () => this.pick([found]) }, ...content);
    return el('span', {}, ...content);
  }

  private describeButton(found: Found): Child {
    if (!found.foreign || found.model !== null) return null;
    const describe = button('pencil', t('scan.describe'), () =>
      describeDevice({
        target: { bus: this.options.bus(), address: found.address },
        onSaved: (model) => this.options.pick && this.pick([{ ...found, model }]),
      }),
    );
    describe.classList.add('red-ui-button-small');
    return describe;
  }

  private pick(chosen: readonly Found[]): void {
    this.clear();
    this.options.pick?.(chosen);
  }
}
