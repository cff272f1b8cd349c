// Asks before a dialog closes on work that would be lost. Node-RED has no hook that can keep a dialog open.
import { el } from '../dom';
import { t } from '../text';
import type { Form } from './form';

const ID = 'loopbus-question';

/** Runs `proceed` at once if there is no `loss`, and otherwise only if the user agrees to it. */
export function confirmLoss(loss: string | undefined, proceed: () => void): void {
  if (loss === undefined) return proceed();
  if (document.getElementById(ID)) return;
  const focused = document.activeElement;
  const text = el('p', { id: ID }, loss);
  // Node-RED's shade stops only the mouse. If a key closed this dialog, the answer would go to the one beneath it.
  const trays = $('.red-ui-tray').prop('inert', true);
  const answer = (next: () => void) => (): void => {
    // The notification takes a moment to slide away.
    if (text.id === '') return;
    text.id = '';
    document.removeEventListener('keydown', onKey);
    trays.prop('inert', false);
    question.close();
    next();
  };
  const stay = answer(() => focused instanceof HTMLElement && focused.focus());
  const onKey = ({ key, ctrlKey }: KeyboardEvent): void => void (key === 'Escape' && !ctrlKey && stay());
  const buttons = [
    { text: t('unsaved.discard'), click: answer(proceed) },
    { text: t('unsaved.stay'), class: 'primary', click: stay },
  ];
  const question = RED.notify(text, { type: 'warning', modal: true, fixed: true, buttons });
  question.role = 'alertdialog';
  document.addEventListener('keydown', onKey);
  question.querySelector<HTMLElement>('.primary')?.focus({ preventScroll: true });
}

/** Node-RED's shortcuts call a button's jQuery handlers directly, so those are what is wrapped. Returns the original. */
function guardButton(button: JQuery, loss: () => string | undefined): () => void {
  const original = button.clone(true);
  const proceed = (): void => void original.triggerHandler('click');
  button.off('click').on('click', () => confirmLoss(loss(), proceed));
  return proceed;
}

/** What Node-RED saves itself: the keys, the description, the appearance, the scope and the Enabled switch. */
function otherInputs({ node }: Form, tray: JQuery, dialog: HTMLElement): string {
  const values = tray
    .find<HTMLInputElement>('input, select')
    .toArray()
    .filter((input) => (input.type === 'password' || !dialog.contains(input)) && !input.closest('.node-text-editor'))
    .map(({ value, checked }) => [value, checked]);
  return JSON.stringify([node.infoEditor?.getValue(), values]);
}

/** Done would lose only what is unfinished. Cancel, and leaving the page, would lose the edits too. */
export function guardUnsavedWork(form: Form, dialog: HTMLElement): void {
  const { signal } = form;
  const tray = $(dialog).closest('.red-ui-tray');
  const buttonOf = (name: string): JQuery => tray.find(`#node-dialog-${name}, #node-config-dialog-${name}`);
  const opened = form.snapshot();

  // Node-RED fills in its own inputs just after this.
  let others = '';
  queueMicrotask(() => (others = otherInputs(form, tray, dialog)));
  const isEdited = (): boolean => form.snapshot() !== opened || otherInputs(form, tray, dialog) !== others;
  const anyLoss = (): string | undefined => (isEdited() ? t('unsaved.edits') : form.unfinished());

  const done = guardButton(buttonOf('ok'), () => form.unfinished());
  guardButton(buttonOf('cancel'), anyLoss);
  buttonOf('delete').on('click', () => form.close());

  // Node-RED 5 takes a click beside the dialog for Done, and goes round the button.
  const onClick = (event: MouseEvent): void => {
    const isShade = event.target instanceof Element && event.target.id === 'red-ui-editor-shade';
    if (!isShade || !dialog.isConnected || form.unfinished() === undefined) return;
    event.stopPropagation();
    confirmLoss(form.unfinished(), done);
  };
  document.addEventListener('click', onClick, { capture: true, signal });
  window.addEventListener('beforeunload', (event) => anyLoss() !== undefined && event.preventDefault(), { signal });
}
