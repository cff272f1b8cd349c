// A file or pasted rows on their way into the profile editor.
import type { Profile, RampProfile, RecipeReport } from '../../../lib/api';
import type { Upload } from '../../admin/api';
import { button, type Child, el, line, note, noticeNotes, table, tableRow } from '../dom';
import { dropDown, plainOptions } from '../form/controls';
import { ask } from '../server';
import { profileText as t } from '../text';
import type { Task } from '../widgets/task';
import { chartOf } from './plot';

type Column = NonNullable<RecipeReport['columns']>[number];

const TIMES = ['s', 'min', 'h', 'h:mm', 'm:ss', 'h.mm'];
const UNITS = {
  segment: [],
  setpoint: ['°C', '°F'],
  from: ['°C', '°F'],
  rate: ['°', '°C', '°F'].flatMap((degrees) => ['h', 'min', 's'].map((per) => `${degrees}/${per}`)),
  duration: TIMES,
  elapsed: TIMES,
  hold: TIMES,
  note: [],
} satisfies Record<string, string[]>;
type Meaning = keyof typeof UNITS;

const MEANINGS = Object.keys(UNITS) as Meaning[];
const AS_HEADED: Readonly<Record<string, string>> = {
  gradient: 'rate',
  time: 'duration',
  type: 'segment',
  unknown: '',
};
const SHORT: Readonly<Record<string, string>> = { second: 's', minute: 'min', hour: 'h' };

function unitOf({ unit, scales, per, time }: Column): string {
  if (time) return SHORT[time] ?? time;
  const degrees = scales?.join('/') ?? unit;
  return per ? `${degrees ?? '°'}/${SHORT[per]}` : (degrees ?? '');
}

function columnRow(column: Column, index: number, onChosen: (index: number, heading: string) => void): HTMLElement {
  const { name = 'unknown', samples, isUnsettled } = column;
  const title = column.heading || t('import.place', { number: index + 1 });
  const readAs = isUnsettled ? '' : (AS_HEADED[name] ?? name);
  const known = MEANINGS.find((each) => each === readAs);
  const meaning = dropDown([
    ...(known ? [] : [{ value: readAs, label: readAs || t('import.choose') }]),
    ...MEANINGS.map((value) => ({ value, label: t(`import.meanings.${value}`) })),
  ]);
  const units: string[] = known ? UNITS[known] : [];
  const unit = dropDown(plainOptions(['', ...units, unitOf(column)], t('import.unitBlank')));
  Object.assign(meaning, { value: readAs, ariaLabel: t('import.meaningOf', { column: title }) });
  Object.assign(unit, {
    value: unitOf(column),
    ariaLabel: t('import.unitOf', { column: title }),
    hidden: units.length === 0,
  });
  meaning.classList.toggle('input-error', readAs === '');
  meaning.onchange = unit.onchange = () => {
    const fitting: string[] = UNITS[meaning.value as Meaning] ?? [];
    onChosen(index, fitting.includes(unit.value) ? `${meaning.value} (${unit.value})` : meaning.value);
  };
  return tableRow(title, el('small', {}, samples.join(' · ')), meaning, unit);
}

/** Shows how each column was read. A choice made here stands in for the column's heading. */
function columnTable(columns: readonly Column[], onChosen: (index: number, heading: string) => void): HTMLElement {
  const rows = columns.flatMap((column, index) =>
    column.samples.length > 0 ? columnRow(column, index, onChosen) : [],
  );
  return table(
    'loopbus-columns',
    (['column', 'cells', 'readAs', 'unit'] as const).map((key) => t(`import.${key}`)),
    rows,
  );
}

export interface ImportTarget {
  /** Whether using the import would overwrite the user's work. An unedited result of the same import is none. */
  wouldLoseWork(source: RecipeImport): boolean;
  use(profile: Profile, source: RecipeImport): void;
  /** Returns the function that appends the profile's segments to the table; undefined if they cannot be appended. */
  appender(profile: RampProfile): (() => void) | undefined;
}

/** The usual orders of columns, offered for rows that have no headings. */
const USUAL_HEADINGS: Readonly<Record<number, string[]>> = {
  2: ['setpoint', 'duration'],
  3: ['rate', 'setpoint', 'hold'],
  4: ['segment', 'rate', 'setpoint', 'hold'],
};

export class RecipeImport {
  private headings: string[] = [];
  private sheet = '';
  private isGuessed = false;

  constructor(
    private readonly task: Task,
    private readonly target: ImportTarget,
    private readonly name: string,
    private readonly content: Promise<Upload>,
  ) {}

  read(): void {
    const work = async (signal: AbortSignal): Promise<Child[]> => {
      const content = await this.content;
      const report = async (): Promise<RecipeReport> =>
        ask('POST profile/report', { ...content, headings: this.headings, sheet: this.sheet }, signal);
      const first = await report();
      const { columns = [] } = first;
      const hasNoHeadings =
        !first.profile && this.headings.length === 0 && columns.every(({ heading }) => heading === '');
      const usual = hasNoHeadings ? USUAL_HEADINGS[columns.length] : undefined;
      // A file that is refused as it stands is still on the disk, and the user has chosen nothing yet.
      const isSettled = !columns.some(({ isUnsettled }) => isUnsettled) && this.headings.length === 0;
      if (!first.profile && !usual && isSettled && 'file' in content && !signal.aborted)
        this.task.unfinished = undefined;
      if (!usual) return this.view(first);
      [this.headings, this.isGuessed] = [[...usual], true];
      return this.view(await report());
    };
    this.task.run(t('import.reading'), work, t('import.unfinished'));
  }

  private view({ profile, refusal, notices, columns, sheets = [] }: RecipeReport): Child[] {
    const { task, target, name: source } = this;
    const choose = (index: number, heading: string): void => {
      this.headings = Array.from({ length: columns?.length ?? 0 }, (_, at) =>
        at === index ? heading : (this.headings[at] ?? ''),
      );
      this.read();
    };
    const reading = [
      sheets.length > 1 && this.sheetChoice(sheets),
      this.isGuessed && note('warning', t('import.guessed')),
      columns && columnTable(columns, choose),
    ];
    const close = (label: string): HTMLElement => button('times', label, () => task.clear());
    if (!profile) return [note('error', refusal?.message), ...reading, line(close(t('import.cancel')))];

    const losesWork = target.wouldLoseWork(this);
    if (!losesWork && !this.isGuessed) {
      target.use(profile, this);
      task.unfinished = undefined;
      // The editor itself says when a program ends hot.
      const aboutTheFile = noticeNotes(notices.filter(({ code }) => code !== 'ENDS_HOT'));
      const done = note('good', t(columns ? 'import.done' : 'import.doneWhole', { source }));
      return [line(done, close(t('import.close'))), ...reading, ...aboutTheFile];
    }
    const ramps = 'links' in profile ? undefined : profile;
    const append = ramps && target.appender(ramps);
    const use = button('check', t(losesWork ? 'profile.replace' : 'import.use'), () => {
      task.clear();
      target.use(profile, this);
    });
    return [
      note('info', t('import.review', { source })),
      ...reading,
      ramps && el('div', 'loopbus-review', ...chartOf(ramps)),
      ...noticeNotes(notices),
      line(use, append && button('plus', t('import.append'), append), close(t('import.cancel'))),
    ];
  }

  private sheetChoice(sheets: readonly string[]): HTMLElement {
    const list = dropDown(plainOptions(['', ...sheets], t('import.choose')));
    list.value = this.sheet;
    list.onchange = () => {
      [this.sheet, this.headings, this.isGuessed] = [list.value, [], false];
      this.read();
    };
    return el('div', 'loopbus-line loopbus-fields', el('label', {}, t('import.sheet'), list));
  }
}
