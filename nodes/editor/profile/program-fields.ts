// The fields of the whole program: its name, units, cycles and limits.
import type { TimeUnit } from '../../../lib/api';
import { asScale, PROGRAM_FIELDS, type TemperatureScale, TIME_UNITS } from '../../../lib/api/browser';
import { messageOf } from '../../../lib/errors';
import { button, el, fill, line, note } from '../dom';
import { dropDown, hint, plainOptions } from '../form/controls';
import { asText, profileText as t } from '../text';
import { changeTimeUnit, converted, type Draft, timeUnitOf } from './draft';
import { moreFields, otherNames } from './more-fields';
import { LIMITS, type SegmentTable } from './segment-table';

const SHOWN = [
  'format',
  'name',
  'unit',
  'timeUnit',
  'cycles',
  'start',
  'end',
  'segments',
  'atStart',
  'atEnd',
  'otherScale',
  'convertTo',
  ...LIMITS,
];

interface FieldEvents {
  edited(): void;
  /** The table must be drawn again. */
  replace(draft: Draft): void;
}

function limitFields(draft: Draft, table: SegmentTable): HTMLElement {
  const unit = asText(draft.unit);
  const units = {
    deviation: unit,
    tolerance: unit,
    minimumSoak: '%',
    maxWait: t(`table.symbols.${timeUnitOf(draft)}`),
  };
  const fields = LIMITS.map((name) => {
    const label = t(`table.${name}`) + (units[name] && ` (${units[name]})`);
    return el(
      'div',
      {},
      el('label', {}, label, table.programCell(name, t(`table.blank.${name}`))),
      hint(t(`table.hints.${name}`)),
    );
  });
  return el('div', 'loopbus-limits', ...fields);
}

function otherFields(draft: Draft, table: SegmentTable, events: FieldEvents): HTMLElement {
  const fields = moreFields({
    record: draft,
    fields: PROGRAM_FIELDS,
    shown: SHOWN,
    cell: (name, label) => table.cell(draft, 'program', name, label),
    edited: () => events.edited(),
  });
  const summary = el('summary', 'loopbus-hint', t('table.programMore'));
  return el('details', { open: otherNames({ record: draft, shown: SHOWN }).length > 0 }, summary, fields);
}

export function programFields(draft: Draft, table: SegmentTable, events: FieldEvents): HTMLElement {
  const question = el('div');
  const name = el('input', { type: 'text', value: asText(draft.name) });
  name.oninput = () => {
    if (name.value === '') delete draft.name;
    else draft.name = name.value;
    events.edited();
  };

  const timeUnit = dropDown(TIME_UNITS.map((value) => ({ value, label: t(`table.units.${value}`) })));
  timeUnit.value = timeUnitOf(draft);
  timeUnit.onchange = () => {
    changeTimeUnit(draft, timeUnit.value as TimeUnit);
    events.replace(draft);
  };

  const own = asText(draft.unit);
  const scale = asScale(own);
  const other: TemperatureScale = scale === '°C' ? '°F' : '°C';
  const convert = (): HTMLElement =>
    button('exchange', t('table.convert', { unit: other }), () => {
      try {
        events.replace(converted(draft, other));
      } catch (error) {
        fill(question, note('error', messageOf(error)));
      }
    });
  const unit = dropDown(plainOptions(['', '°C', '°F', own], t('table.unitBlank')));
  unit.value = own;
  const relabel = (to: string): void => {
    if (to === '') delete draft.unit;
    else draft.unit = to;
    events.replace(draft);
  };
  unit.onchange = () => {
    if (!scale || unit.value !== other) return relabel(unit.value);
    // 1832 °F under another name would be 1832 °C.
    unit.value = own;
    const choices = line(
      convert(),
      button('tag', t('table.relabel', { unit: other }), () => relabel(other)),
    );
    fill(
      question,
      el('div', 'loopbus-output', note('warning', t('table.convertQuestion', { from: own, to: other })), choices),
    );
  };

  const fields = el(
    'div',
    'loopbus-line loopbus-fields',
    el('label', {}, t('table.name'), name),
    el('label', {}, t('table.unit'), unit),
    el('label', {}, t('table.timeUnit'), timeUnit),
    el('label', {}, t('table.cycles'), table.programCell('cycles', '1')),
    scale && convert(),
  );
  return el('div', {}, fields, question, limitFields(draft, table), otherFields(draft, table, events));
}
