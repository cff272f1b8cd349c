import type { RecipeReport } from '../../../lib/api';
import { AS_FAST_AS_POSSIBLE, OPTION_FIELDS, SECONDS_IN, SEGMENT_FIELDS } from '../../../lib/api/browser';
import { isRecord } from '../../../lib/text/input';
import type { RawSettings } from '../../admin/api';
import { button, el, fill, iconButton, line, table, tableRow } from '../dom';
import { hint } from '../form/controls';
import { asText, asValue, profileText as t } from '../text';
import { type Draft, timeUnitOf } from './draft';
import { fieldLabel, moreFields, otherNames } from './more-fields';

interface TableEvents {
  edited(): void;
  /** Called before a change that would be hard to take back by hand. */
  offerUndo(text: string): void;
  /** Cells of several columns were pasted. */
  pasted(text: string): void;
}

const COLUMNS = ['setpoint', 'gradient', 'time', 'hold'] as const;
type Column = (typeof COLUMNS)[number] | 'deviation';

/** What a run is held to. */
export const LIMITS = ['deviation', 'tolerance', 'minimumSoak', 'maxWait'] as const;

const ARROWS = { up: '↗', down: '↘', soak: '→' };
const HALF_AN_HOUR = 1800;

/** A row has a rate or a time, so typing one takes the other away. */
const ALTERNATIVES: Readonly<Record<string, string>> = { gradient: 'time', time: 'gradient' };

function setCell(record: RawSettings, name: string, typed: string): void {
  const value = name === 'gradient' && AS_FAST_AS_POSSIBLE.test(typed.trim()) ? 'max' : asValue(typed);
  if (value === '') delete record[name];
  else record[name] = value;
  const alternative = ALTERNATIVES[name];
  if (value !== '' && alternative) delete record[alternative];
}

function cellText(value: unknown): string {
  if (Array.isArray(value)) return value.join(', ') || 'none';
  return value === 'max' ? 'AFAP' : value === 'measured' ? '' : asText(value);
}

/** Edits `draft` in place. */
export class SegmentTable {
  readonly element = el('div');
  /** By where a fault names them, as in "segment 2 time". */
  private readonly inputs = new Map<string, HTMLInputElement>();
  private kinds: HTMLElement[] = [];
  /** Segments have a column for their own bands only where one came with the profile. */
  private readonly columns: readonly Column[];

  constructor(
    private readonly draft: Draft,
    private readonly events: TableEvents,
  ) {
    const hasBands = draft.segments.some(({ deviation }) => deviation !== undefined);
    this.columns = hasBands ? [...COLUMNS, 'deviation'] : COLUMNS;
    this.render();
  }

  /** A cell for a value of the whole program. */
  programCell(name: 'start' | 'end' | 'cycles' | (typeof LIMITS)[number], placeholder: string): HTMLInputElement {
    return this.cell(this.draft, 'program', name, t(`table.${name}`), placeholder);
  }

  /** Returns the faults in the words of the table's labels, unless one of them is in no cell. */
  markFaults(faults: NonNullable<RecipeReport['refusal']>['faults']): string | undefined {
    for (const [place, input] of this.inputs) {
      const fault = faults.find(({ where, field }) => `${where} ${field}` === place);
      input.classList.toggle('input-error', fault !== undefined);
      input.ariaInvalid = String(fault !== undefined);
      input.title = fault ? `${input.ariaLabel} ${fault.problem}` : '';
    }
    const sentences = faults.map(({ where, field }) => this.inputs.get(`${where} ${field}`)?.title);
    return sentences.every(Boolean) ? sentences.map((text) => text?.replace(/[^.?]$/, '$&.')).join('\n') : undefined;
  }

  private render(): void {
    const { draft } = this;
    for (const place of this.inputs.keys()) if (!place.startsWith('program')) this.inputs.delete(place);
    this.kinds = draft.segments.map(() => el('small'));
    const limit = (name: 'start' | 'end', part: 'atStart' | 'atEnd', remark = ''): HTMLElement => {
      const options = isRecord(draft[part]) ? draft[part] : {};
      const keep = (): void => {
        if (Object.keys(options).length > 0) draft[part] = options;
        else delete draft[part];
      };
      const row = tableRow(t(`table.${name}`), this.programCell(name, t(`table.${name}Blank`)));
      const more = this.moreButton(options, name, t(`table.moreOf.${name}`), keep);
      row.append(el('td', { colSpan: this.columns.length - 1 }, el('small', {}, remark)), el('td', {}, more));
      return row;
    };
    const [unit, time] = [asText(draft.unit), t(`table.symbols.${timeUnitOf(draft)}`)];
    const units = { setpoint: unit, gradient: `${unit || '°'}/h`, time, hold: time, deviation: unit };
    const headings = this.columns.map((name) => t(`table.${name}`) + (units[name] && ` (${units[name]})`));
    const rows = [
      limit('start', 'atStart'),
      ...draft.segments.map((segment, index) => this.segmentRow(segment, index)),
      limit('end', 'atEnd', t('table.endHint')),
    ];
    fill(
      this.element,
      table('loopbus-segments', ['', ...headings, ''], rows),
      line(
        button('plus', t('table.add'), () => this.add()),
        hint(t('table.hint')),
      ),
    );
    this.showWhatFollows();
  }

  private rowsChanged(): void {
    this.render();
    this.events.edited();
  }

  private segmentRow(segment: RawSettings, index: number): HTMLElement {
    const number = index + 1;
    const move = (symbol: 'up' | 'down', to: number): HTMLElement =>
      Object.assign(
        iconButton(`arrow-${symbol}`, t(`table.${symbol}`, { number }), () => this.move(index, to)),
        { disabled: !this.draft.segments[to] },
      );
    const remove = (): void => {
      this.events.offerUndo(t('table.deleted', { number }));
      this.move(index);
    };
    const cells = this.columns.map((name) => {
      const input = this.cell(segment, `segment ${number}`, name, t(`table.of.${name}`, { number }));
      input.onpaste = (event) => this.paste(event, index, name);
      return input;
    });
    return tableRow(
      el('span', {}, String(number), this.kinds[index]),
      ...cells,
      el(
        'span',
        {},
        this.moreButton(segment, `segment ${number}`, t('table.moreOf.segment', { number })),
        move('up', index - 1),
        move('down', index + 1),
        iconButton('trash-o', t('table.delete', { number }), remove),
      ),
    );
  }

  /** Unfolds, beneath its row, the fields that have no column. `keep` puts a changed `record` into the draft. */
  private moreButton(record: RawSettings, where: string, title: string, keep = (): void => {}): HTMLElement {
    const isSegment = where.startsWith('segment');
    const [fields, shown] = isSegment ? [SEGMENT_FIELDS, this.columns] : [OPTION_FIELDS, []];
    const count = el('span');
    const changed = (): void => {
      const names = otherNames({ record, shown });
      fill(count, names.length > 0 && t('table.more', { number: names.length }));
      toggle.title = [title, ...names.map((name) => `${fieldLabel(name, fields)}: ${cellText(record[name])}`)].join(
        '\n',
      );
    };
    const edited = (): void => {
      keep();
      changed();
      this.events.edited();
    };
    let unfolded: HTMLElement | undefined;
    const toggle = iconButton('sliders', title, () => {
      const cell = (name: string, label: string): HTMLElement => this.cell(record, where, name, label, '', edited);
      const content = (): HTMLElement => moreFields({ record, fields, shown, cell, edited });
      unfolded ??= el('tr', {}, el('td', { colSpan: this.columns.length + 2 }, content()));
      if (unfolded.isConnected) unfolded.remove();
      else toggle.closest('tr')?.after(unfolded);
      toggle.ariaPressed = String(unfolded.isConnected);
    });
    toggle.append(count);
    changed();
    return toggle;
  }

  /** `where` is as a fault names it. */
  cell(
    record: RawSettings,
    where: string,
    name: string,
    ariaLabel: string,
    placeholder = '',
    edited = (): void => this.events.edited(),
  ): HTMLInputElement {
    const input = el('input', { type: 'text', value: cellText(record[name]), ariaLabel, placeholder });
    const alternative = ALTERNATIVES[name];
    let displaced: unknown;
    input.oninput = () => {
      if (alternative) displaced = record[alternative] ?? displaced;
      setCell(record, name, input.value);
      // A slip of the finger in the wrong cell must not cost the value beside it.
      if (alternative && record[name] === undefined && displaced !== undefined) record[alternative] = displaced;
      this.showWhatFollows();
      edited();
    };
    this.inputs.set(`${where} ${name}`, input);
    return input;
  }

  /** One column is filled downwards. Several could be in any order, so they go the way of an import. */
  private paste(event: ClipboardEvent, index: number, name: Column): void {
    const text = event.clipboardData?.getData('text/plain') ?? '';
    if (!/[\t\n]/.test(text.trim())) return;
    event.preventDefault();
    const lines = text.trimEnd().split(/\r?\n/, 1000);
    if (/[\t;]|,.*,/.test(lines[0] ?? '') || text.includes('\t') || /^\p{L}.*,/u.test(lines[0] ?? ''))
      return this.events.pasted(text);
    this.events.offerUndo(t('table.filled'));
    for (const [offset, line] of lines.entries()) setCell((this.draft.segments[index + offset] ??= {}), name, line);
    this.rowsChanged();
  }

  /** With no `to`, the segment is deleted. */
  private move(from: number, to?: number): void {
    const moved = this.draft.segments.splice(from, 1);
    if (to !== undefined) this.draft.segments.splice(to, 0, ...moved);
    this.rowsChanged();
  }

  private add(): void {
    const { segments } = this.draft;
    segments.push({
      setpoint: segments.at(-1)?.setpoint ?? 100,
      time: HALF_AN_HOUR / SECONDS_IN[timeUnitOf(this.draft)],
    });
    this.rowsChanged();
    this.inputs.get(`segment ${segments.length} setpoint`)?.select();
  }

  /** Each row's direction, and in grey the time that its rate takes or the rate that its time makes. */
  private showWhatFollows(): void {
    const { segments, start } = this.draft;
    const hours = SECONDS_IN[timeUnitOf(this.draft)] / SECONDS_IN.hour;
    for (const [index, segment] of segments.entries()) {
      const rise = Number(segment.setpoint) - Number(index > 0 ? segments[index - 1]?.setpoint : start);
      const kind = rise > 0 ? 'up' : rise < 0 ? 'down' : rise === 0 ? 'soak' : undefined;
      Object.assign(this.kinds[index] ?? {}, {
        textContent: kind ? ARROWS[kind] : '',
        title: kind ? t(`table.kinds.${kind}`) : '',
      });
      for (const [name, other] of Object.entries(ALTERNATIVES)) {
        const input = this.inputs.get(`segment ${index + 1} ${name}`);
        const follows = Math.abs(rise / Number(segment[other]) / hours);
        if (!input) continue;
        input.placeholder = follows > 0 && follows < Infinity ? String(Number(follows.toFixed(1))) : '';
        if (input !== document.activeElement) input.value = cellText(segment[name]);
      }
    }
  }
}
