// The controls of a dialog, and the rows and sections that hold them.
import { button, type Child, el, fill, icon, iconButton, line, note } from '../dom';
import { asText, t } from '../text';
import type { Form } from './form';

export interface Option {
  readonly value: string;
  readonly label: string;
  readonly group?: string;
}

/** Makes `control` that of a setting, for its label and its row to find. */
function bind<Control extends HTMLElement>(form: Form, name: string, control: Control): Control {
  control.id = form.idOf(name);
  control.dataset.setting = name;
  return control;
}

export function textInput(form: Form, name: string, placeholder = '', show = asText): HTMLInputElement {
  const input = bind(form, name, el('input', { type: 'text', placeholder, autocomplete: 'off', spellcheck: false }));
  input.oninput = () => form.set(name, input.value);
  form.watch([name], () => {
    if (input.value !== form.values[name]) input.value = show(form.values[name]);
  });
  return input;
}

/** A short input with its unit behind it. */
export function numberInput(form: Form, name: string, placeholder = '', unit = ''): HTMLElement {
  return el('span', 'loopbus-number', textInput(form, name, placeholder), unit);
}

/** Each value is its own label. `blank` is that of the empty one. */
export function plainOptions(values: Iterable<string>, blank = ''): Option[] {
  return [...new Set(values)].map((value) => ({ value, label: value || blank }));
}

export function dropDown(options: readonly Option[]): HTMLSelectElement {
  const groups = new Map<string, HTMLElement>();
  const list = el('select');
  for (const { value, label, group } of options) {
    if (group && !groups.has(group)) groups.set(group, list.appendChild(el('optgroup', { label: group })));
    (groups.get(group ?? '') ?? list).append(el('option', { value }, label));
  }
  return list;
}

/**
 * Only a text input can hold a variable, or a value that this version does not know. It stands in for `control` while
 * `show` cannot show the setting, or the user asks for it.
 */
function orText(form: Form, name: string, control: HTMLElement, show: () => boolean, caption = ''): HTMLElement {
  const input = textInput(form, name, '${VARIABLE}');
  const typed = el('label', 'loopbus-typed', caption, input);
  const holder = el('span', 'loopbus-switchable');
  /** What the control could not show. It comes back with the text input. */
  let setAside: unknown;
  const toggle = iconButton('usd', t('form.variable'), () => {
    const wasTyping = holder.contains(input);
    if (wasTyping && !show()) {
      setAside = form.values[name];
      form.set(name, '');
    } else if (!wasTyping && setAside !== undefined && form.text(name) === '') form.set(name, setAside);
    use(!wasTyping);
    if (!wasTyping) input.select();
  });
  const use = (typing: boolean): void => {
    toggle.ariaPressed = String(typing);
    if (!holder.contains(typing ? typed : control)) fill(holder, typing ? typed : control, toggle);
  };
  form.watch([name], () => use(!show() || document.activeElement === input));
  return holder;
}

/** `fallback` is what the runtime takes a blank setting for. */
export function select(form: Form, name: string, options: readonly Option[], fallback = ''): HTMLElement {
  const list = bind(form, name, dropDown(options));
  list.onchange = () => form.set(name, list.value);
  return orText(form, name, list, () => {
    const chosen = form.text(name).toLowerCase() || fallback;
    list.selectedIndex = [...list.options].findIndex(({ value }) => value.toLowerCase() === chosen);
    return list.selectedIndex >= 0;
  });
}

function checkbox(form: Form, name: string, label: string): HTMLElement {
  const box = bind(form, name, el('input', { type: 'checkbox' }));
  box.onchange = () => form.set(name, box.checked);
  const show = (): boolean => {
    box.checked = form.flag(name) === true;
    return form.flag(name) !== undefined;
  };
  return orText(form, name, el('label', 'loopbus-check', box, label), show, label);
}

interface Row {
  readonly icon?: string;
  readonly label?: string;
  readonly hint?: string;
  readonly below?: Child | Child[];
}

export function problems(form: Form, names: readonly string[]): HTMLElement {
  let shown = '';
  const list = el('div');
  form.watch('all', () => {
    const reasons = names.flatMap((name) => form.problem(name) ?? []);
    if (reasons.join() !== shown) fill(list, ...reasons.map((reason) => note('error', reason)));
    shown = reasons.join();
  });
  return list;
}

/** The problems of the settings that `controls` edit are shown beneath. The label belongs to the first. */
export function row(form: Form, { label, below, ...more }: Row, ...controls: Child[]): HTMLElement {
  const holder = line(...controls);
  const names = [...holder.querySelectorAll<HTMLElement>('[data-setting]')].flatMap(
    ({ dataset }) => dataset.setting ?? [],
  );
  form.watch('all', () => {
    for (const name of names) {
      holder.querySelector(`#${form.idOf(name)}`)?.classList.toggle('input-error', form.problem(name) !== undefined);
    }
  });
  const htmlFor = holder.querySelector('input, select')?.id ?? '';
  return el(
    'div',
    'form-row loopbus-row',
    label ? el('label', { htmlFor }, more.icon && icon(more.icon), ` ${label}`) : el('span'),
    el('div', {}, holder, problems(form, names), more.hint && hint(more.hint), ...[below].flat()),
  );
}

export function nameRow(form: Form): HTMLElement {
  return row(form, { icon: 'tag', label: t('form.name') }, textInput(form, 'name', t('form.name')));
}

export function checkboxRow(form: Form, name: string, label: string, remark?: string): HTMLElement {
  return row(form, { hint: remark }, checkbox(form, name, label));
}

export function hint(text: string): HTMLElement {
  return el('div', 'loopbus-hint', text);
}

/** Says what has just been removed, and offers it back. */
export function undoLine(text: string, undo: () => void): HTMLElement {
  return line(note('info', text), button('undo', t('form.undo'), undo));
}

/** Content that is worked out again whenever one of `names` changes. */
export function live(form: Form, names: readonly string[], content: () => Child | Child[]): HTMLElement {
  const holder = el('div');
  form.watch(names, () => fill(holder, ...[content()].flat()));
  return holder;
}

export function section(title: string, ...content: Child[]): HTMLElement {
  return el('section', 'loopbus-section', el('h4', {}, title), ...content);
}

/** Folded away, unless one of its settings is in use. */
export function advanced(form: Form, names: readonly string[], ...content: Child[]): HTMLElement {
  const open = names.some((name) => !['', 'auto', 'off', 'false', '{}'].includes(form.text(name)));
  return el('details', { className: 'loopbus-section', open }, el('summary', {}, t('form.advanced')), ...content);
}
