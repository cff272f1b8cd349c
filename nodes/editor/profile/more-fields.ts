// The fields of a profile that have no place of their own, such as outputs, events and PID groups.
import type { Fields } from '../../../lib/api/browser';
import type { RawSettings } from '../../admin/api';
import type catalogue from '../../locales/en-US/program-run.json';
import { el } from '../dom';
import { dropDown, plainOptions } from '../form/controls';
import { asText, profileText as t } from '../text';

/** `event12` is labelled as `event`, with its number. */
export function fieldLabel(name: string, fields: Fields): string {
  const key = name.replace(/\d+/, '') as keyof (typeof catalogue)['fields'];
  // The output that has no number is a percentage.
  return fields.has(name) ? t(`fields.${key}`, { number: /\d+/.exec(name)?.[0] ?? '(%)' }) : name;
}

/** Undefined for a field that is typed. */
function choicesOf(name: string, fields: Fields): unknown[] | undefined {
  const { notation, schema } = fields.get(name) ?? {};
  if (notation === 'flag') return [true, false];
  return schema && 'options' in schema && notation === 'word' ? (schema.options as unknown[]) : undefined;
}

interface MoreFields {
  readonly record: RawSettings;
  /** All that the record may have. One that it has beyond these is shown too, so that it can be removed. */
  readonly fields: Fields;
  /** Those that are edited elsewhere. */
  readonly shown: readonly string[];
  cell(this: void, name: string, label: string): HTMLElement;
  edited(this: void): void;
}

export function otherNames({ record, shown }: Pick<MoreFields, 'record' | 'shown'>): string[] {
  return Object.keys(record).filter((name) => !shown.includes(name));
}

/** A control for each field that the record has, and a list from which to add another. A blank one is removed. */
export function moreFields(more: MoreFields): HTMLElement {
  const { record, fields, shown, cell, edited } = more;
  const control = (name: string): HTMLElement => {
    const choices = choicesOf(name, fields);
    if (!choices) return cell(name, fieldLabel(name, fields));
    const list = dropDown(plainOptions(['', ...choices.map(asText), asText(record[name])]));
    Object.assign(list, { value: asText(record[name]), ariaLabel: fieldLabel(name, fields) });
    list.onchange = () => {
      if (list.value === '') delete record[name];
      else record[name] = choices.find((choice) => asText(choice) === list.value) ?? list.value;
      edited();
    };
    return list;
  };
  const labelled = (name: string): HTMLElement => el('label', {}, fieldLabel(name, fields), control(name));

  const present = otherNames(more);
  const absent = [...fields.keys()].filter((name) => !shown.includes(name) && !present.includes(name));
  const adder = dropDown([
    { value: '', label: t('table.addField') },
    ...absent.map((value) => ({ value, label: fieldLabel(value, fields) })),
  ]);
  adder.ariaLabel = t('table.addField');
  adder.onchange = () => {
    const added = labelled(adder.value);
    adder.selectedOptions[0]?.remove();
    adder.value = '';
    adder.before(added);
    added.querySelector<HTMLElement>('input, select')?.focus();
  };
  return el('div', 'loopbus-more', ...present.map(labelled), adder);
}
