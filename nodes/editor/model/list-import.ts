// A register list on its way into the model dialog: how it was read, what it leaves open, and what it did not give.
import { MEANINGS } from '../../../lib/models/register-list/columns';
import type { ImportedList } from '../../../lib/models/register-list/import';
import type { Question } from '../../../lib/models/register-list/questions';
import type { Upload } from '../../admin/api';
import { button, type Child, el, line, note, table, tableRow } from '../dom';
import { dropDown, hint } from '../form/controls';
import { ask } from '../server';
import { modelText as t } from '../text';
import type { Task } from '../widgets/task';
import type catalogue from '../../locales/en-US/model.json';
import { type WriteTarget, writeTicks } from './write-ticks';

export interface ListTarget extends WriteTarget {
  names(): string[];
  /** False if the user is asked something first. */
  add(values: ImportedList['values']): boolean;
}

type Choice = keyof (typeof catalogue)['import']['choices'];

const MOST_NAMED = 10;

function skippedRows({ skipped }: ImportedList): Child[] {
  if (skipped.length === 0) return [];
  const rows = skipped.map(({ row, name, reason }) => tableRow(String(row), name, reason));
  const headings = [t('import.row'), t('import.name'), t('import.reason')];
  return [note('warning', t('import.skipped', { count: skipped.length })), table('loopbus-skipped', headings, rows)];
}

function unusedParts({ unused: { columns, sheets, remarks } }: ImportedList, isOpen: boolean): Child[] {
  return [
    remarks.length > 0 && note('warning', t('import.unusedRemarks', { text: remarks.join(' · ') })),
    !isOpen && columns.length > 0 && note('warning', t('import.unusedColumns', { names: columns.join(', ') })),
    !isOpen && sheets.length > 0 && note('warning', t('import.unusedSheets', { names: sheets.join(', ') })),
  ];
}

export class ListImport {
  private answers: Record<string, string> = {};
  private columns: string[] = [];

  constructor(
    private readonly task: Task,
    private readonly target: ListTarget,
    private readonly content: Promise<Upload>,
  ) {}

  read(): void {
    const { answers, columns } = this;
    const work = async (signal: AbortSignal): Promise<Child[]> =>
      this.view(await ask('POST model/import', { ...(await this.content), answers, columns }, signal));
    this.task.run(t('import.reading'), work, t('import.unfinished'));
  }

  private view(list: ImportedList): Child[] {
    const { task, target } = this;
    const { values, questions, renamed, columns, preview, overlaps } = list;
    const isOpen = questions.some(({ answer }) => answer === undefined);
    const lacksAddresses = columns.length > 0 && !columns.some(({ meaning }) => meaning === 'address');
    const count = Object.keys(values).length;
    const clashes = target.names().filter((name) => Object.hasOwn(values, name));
    const add = button('plus', t('import.add'), () => {
      if (!target.add(values)) return;
      task.show(note('good', t('import.added', { count })), ...writeTicks(list, target), ...skippedRows(list));
    });
    add.disabled = count === 0;
    return [
      lacksAddresses && note('warning', t('import.noAddresses')),
      ...questions.filter(({ about }) => about === 'sheet').map((question) => this.question(question)),
      columns.length > 0 && el('div', 'loopbus-read-as', el('b', {}, t('import.columns')), this.columnTable(list)),
      ...columns
        .filter(({ doubt }) => doubt)
        .slice(0, MOST_NAMED)
        .map(({ heading, place }) =>
          note(
            'warning',
            t('import.doubt', {
              column: heading || t('import.place', { number: place }),
            }),
          ),
        ),
      ...unusedParts(list, isOpen),
      ...questions.filter(({ about }) => about !== 'sheet' && about !== 'column').map((each) => this.question(each)),
      isOpen && columns.length > 0 && hint(t('import.open')),
      !isOpen && !lacksAddresses && note('info', t('import.ready', { count })),
      preview.length > 0 && el('ul', 'loopbus-preview', ...preview.map((text) => el('li', {}, text))),
      overlaps.length > 0 &&
        note(
          'warning',
          t('import.overlaps', {
            count: overlaps.length,
            names: overlaps
              .slice(0, MOST_NAMED)
              .map((pair) => pair.join(' / '))
              .join(', '),
          }),
        ),
      ...renamed.slice(0, MOST_NAMED).map((each) => note('info', t('import.renamed', each))),
      renamed.length > MOST_NAMED && note('info', t('import.moreRenamed', { count: renamed.length - MOST_NAMED })),
      clashes.length > 0 &&
        note(
          'warning',
          t('import.clash', {
            names: clashes.slice(0, MOST_NAMED).join(', ') + (clashes.length > MOST_NAMED ? ' …' : ''),
          }),
        ),
      ...skippedRows(list),
      line(
        add,
        button('times', t('import.cancel'), () => task.clear()),
      ),
    ];
  }

  private question({ name, about, choices, example, row, answer = '', isAssumed }: Question): HTMLElement {
    const labelOf = (value: string): string => {
      const [type = '', divisor] = value.split('/');
      if (about === 'sheet' || (/^(u?int|float)\d/.test(value) && !divisor)) return value;
      return divisor ? t('import.divided', { type, divisor }) : t(`import.choices.${value as Choice}`, { example });
    };
    const list = dropDown([
      { value: '', label: t('dialog.choose') },
      ...choices.map((value) => ({ value, label: labelOf(value) })),
    ]);
    list.value = answer;
    list.classList.toggle('input-error', answer === '');
    list.onchange = () => {
      // What held for one sheet need not hold for the next.
      if (about === 'sheet') [this.answers, this.columns] = [{}, []];
      this.answers[name] = list.value;
      this.read();
    };
    const text = [
      row && t('import.fromRow', { row }),
      t(`import.questions.${about}`, { example }),
      isAssumed && t('import.assumed'),
    ];
    return el('div', 'loopbus-line loopbus-fields', el('label', {}, text.filter(Boolean).join(' '), list));
  }

  private columnTable({ columns }: ImportedList): HTMLElement {
    const options = (['none', ...MEANINGS] as const).map((value) => ({ value, label: t(`import.meanings.${value}`) }));
    const hasSeveral = columns[0]?.row !== columns.at(-1)?.row;
    const rows = columns.flatMap(({ heading, meaning = 'none', doubt, samples, row, place }, index) => {
      const title = heading || t('import.place', { number: place });
      const column = hasSeveral ? t('import.inTable', { column: title, row }) : title;
      const list = dropDown(doubt ? [{ value: '', label: t('dialog.choose') }, ...options] : options);
      Object.assign(list, { value: doubt ? '' : meaning, ariaLabel: t('import.meaningOf', { column }) });
      list.classList.toggle('input-error', doubt !== undefined);
      list.onchange = () => {
        const isTaken = (at: number): boolean =>
          this.columns[at] === list.value && list.value !== 'none' && columns[at]?.row === row;
        this.columns = columns.map((_, at) =>
          at === index ? list.value : isTaken(at) ? '' : (this.columns[at] ?? ''),
        );
        this.read();
      };
      return samples.length > 0 ? tableRow(column, el('small', {}, samples.join(' · ')), list) : [];
    });
    return table('loopbus-columns', [t('import.column'), t('import.cells'), t('import.readAs')], rows);
  }
}
