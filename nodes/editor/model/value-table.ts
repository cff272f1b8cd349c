import type { ModelFault } from '../../../lib/models/file/faults';
import { type ModelFile, TABLES } from '../../../lib/models/file/format';
import { VALUE_TYPES } from '../../../lib/models/words';
import { isRecord } from '../../../lib/text/input';
import type { RawSettings } from '../../admin/api';
import { badge, button, type Child, el, fill, iconButton, line, table, tableRow } from '../dom';
import { dropDown, hint, type Option, plainOptions, undoLine } from '../form/controls';
import { asText, asValue, modelText as t } from '../text';
import { type FileDraft, wirePlace } from './definition';

interface ValueEvents {
  edited(): void;
  tried(name: string): void;
}

const FIELDS = ['table', 'address', 'type', 'decimals', 'unit', 'access'] as const;
type Field = (typeof FIELDS)[number] | 'length';

/** A string has its length where a number has its decimals. */
function fieldsOf({ type }: RawSettings): Field[] {
  return FIELDS.map((field) => (field === 'decimals' && type === 'string' ? 'length' : field));
}

/** Names the fields that have no cell, and are edited in the JSON. */
function otherFields(entry: RawSettings, shown: readonly string[]): Child {
  const others = Object.entries(entry).filter(([name]) => !shown.includes(name));
  const details = others.map(([name, value]) => `${name}: ${asText(value)}`);
  return others.length > 0 && badge(`+${others.length}`, [t('values.others'), ...details].join('\n'));
}

/** More rows of inputs make the dialog slow. */
const MOST_SHOWN = 100;

/** The first is what a file means by leaving the field out. */
function optionsOf(field: Field): Option[] | undefined {
  if (field === 'table') return TABLES.map((value) => ({ value, label: t(`tables.${value}`) }));
  if (field === 'access') return (['r', 'rw', 'w'] as const).map((value) => ({ value, label: t(`access.${value}`) }));
  return field === 'type' ? plainOptions(VALUE_TYPES) : undefined;
}

/** Edits the values of `file` in place. */
export class ValueTable {
  readonly element: HTMLElement;
  private readonly rows = el('div');
  private readonly undo = el('div', 'loopbus-output');
  private readonly filter = el('input', {
    type: 'text',
    placeholder: t('values.filter'),
    ariaLabel: t('values.filter'),
  });
  private controls = new Map<RawSettings, Map<string, HTMLElement>>();
  private readonly setAside = new WeakMap<RawSettings, RawSettings>();
  private faults: readonly ModelFault[] = [];

  constructor(
    private readonly file: FileDraft,
    private readonly events: ValueEvents,
  ) {
    this.filter.oninput = () => this.render();
    const notation = (['from-1', 'five-digit', 'six-digit'] satisfies ModelFile['addressNotation'][]).find(
      (each) => each === file.addressNotation,
    );
    const tools = line(
      button('plus', t('values.add'), () => this.add()),
      this.filter,
    );
    this.element = el('div', {}, this.rows, hint(t(`values.notations.${notation ?? 'wire'}`)), tools, this.undo);
    this.render();
  }

  markFaults(faults = this.faults): void {
    this.faults = faults;
    for (const [name, entry] of Object.entries(this.file.values)) {
      for (const [field, control] of this.controls.get(entry) ?? []) {
        const fault = faults.find((each) => each.value === name && each.field === field);
        control.classList.toggle('input-error', fault !== undefined);
        Object.assign(control, { ariaInvalid: String(fault !== undefined), title: fault?.text ?? '' });
      }
    }
  }

  render(): void {
    const sought = this.filter.value.trim().toLowerCase();
    const all = Object.entries(this.file.values);
    const found = all.filter(([name, { label, address }]) =>
      `${name} ${asText(label)} ${asText(address)}`.toLowerCase().includes(sought),
    );
    this.controls = new Map();
    this.filter.hidden = all.length < 10 && sought === '';
    const hasText = found.some(([, { type }]) => type === 'string');
    const columns = (['name', ...FIELDS] as const).map((field) =>
      field === 'decimals' && hasText ? 'decimalsOrLength' : field,
    );
    const headings = [...columns.map((column) => t(`values.${column}`)), ''];
    const scrolled = this.rows.firstElementChild?.scrollTop ?? 0;
    fill(
      this.rows,
      table(
        'loopbus-model-values',
        headings,
        found.slice(0, MOST_SHOWN).map(([name, entry]) => this.row(name, entry)),
      ),
      found.length > MOST_SHOWN && hint(t('values.shown', { shown: MOST_SHOWN, count: found.length })),
    );
    this.rows.firstElementChild?.scrollTo(0, scrolled);
    this.markFaults();
  }

  private row(first: string, entry: RawSettings): HTMLElement {
    let name = first;
    const nameInput = el('input', { type: 'text', value: name, spellcheck: false });
    const controls = new Map<string, HTMLElement>([
      ['', nameInput],
      ...fieldsOf(entry).map((field) => [field, this.control(entry, field)] as const),
    ]);
    const tryIt = iconButton('play', '', () => this.events.tried(name));
    const remove = iconButton('trash-o', '', () => this.remove(name));
    const label = (): void => {
      for (const [field, control] of controls)
        control.ariaLabel = t('values.of', { field: t(`values.${(field || 'name') as Field}`), name });
      tryIt.title = tryIt.ariaLabel = t('values.try', { name });
      remove.title = remove.ariaLabel = t('values.delete', { name });
    };
    nameInput.oninput = () => {
      const typed = nameInput.value.trim();
      // The value keeps its last free name meanwhile, so that it does not overwrite the other.
      if (typed !== name && Object.hasOwn(this.file.values, typed)) {
        nameInput.classList.add('input-error');
        nameInput.title = t('values.nameTaken');
        return;
      }
      this.file.values = Object.fromEntries(
        Object.entries(this.file.values).map(([key, each]) => [key === name ? typed : key, each]),
      );
      name = typed;
      label();
      this.edited();
    };
    nameInput.onblur = () => {
      nameInput.value = name;
      this.markFaults();
    };
    label();
    this.controls.set(entry, controls);
    return tableRow(...controls.values(), el('span', {}, otherFields(entry, fieldsOf(entry)), tryIt, remove));
  }

  private control(entry: RawSettings, field: Field): HTMLElement {
    const options = optionsOf(field);
    const set = (value: unknown): void => {
      if (value === '') delete entry[field];
      else entry[field] = value;
      this.edited();
    };
    if (options) {
      const implied =
        field === 'table'
          ? wirePlace(this.file, entry)?.table
          : field === 'access' && entry.command !== undefined
            ? 'w'
            : undefined;
      const list = Object.assign(dropDown(options), { value: asText(entry[field] ?? implied ?? options[0]?.value) });
      list.onchange = () => {
        const before = fieldsOf(entry);
        set(list.selectedIndex === 0 ? '' : list.value);
        const gone = before.find((each) => !fieldsOf(entry).includes(each));
        if (!gone) return;
        // The decimals of a number come back if it becomes one again, and so does the length of a string.
        const { [gone]: value } = entry;
        delete entry[gone];
        Object.assign(entry, this.setAside.get(entry));
        this.setAside.set(entry, value === undefined ? {} : { [gone]: value });
        this.render();
        this.edited();
        this.controls.get(entry)?.get(field)?.focus();
      };
      return list;
    }
    if (isRecord(entry[field])) return el('input', { type: 'text', disabled: true, placeholder: t('values.inJson') });
    const input = el('input', { type: 'text', value: asText(entry[field]), spellcheck: false });
    if (field === 'length') input.placeholder = t('values.registers');
    if (field === 'decimals' && entry.scaleFactor !== undefined) input.placeholder = t('values.inJson');
    input.oninput = () => set(field === 'unit' ? input.value.trim() : asValue(input.value));
    return input;
  }

  private edited(): void {
    fill(this.undo);
    this.events.edited();
  }

  private add(): void {
    const { values } = this.file;
    let number = Object.keys(values).length + 1;
    while (`value${number}` in values) number++;
    const entry = (values[`value${number}`] = {});
    this.filter.value = Object.keys(values).length > MOST_SHOWN ? `value${number}` : '';
    this.render();
    this.edited();
    (this.controls.get(entry)?.get('') as HTMLInputElement | undefined)?.select();
  }

  private remove(name: string): void {
    const change = (values: FileDraft['values']): void => {
      this.file.values = values;
      this.render();
      this.edited();
    };
    const before = this.file.values;
    change(Object.fromEntries(Object.entries(before).filter(([key]) => key !== name)));
    const undo = (): void => change({ ...before, ...this.file.values });
    fill(this.undo, undoLine(t('values.deleted', { name }), undo));
  }
}
