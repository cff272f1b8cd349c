// The Records widget: the runs, and the report and CSV of each.
import * as v from 'valibot';
import type { RecordSummary } from '../../lib/api';
import { MOST_RECORDS, type RecordsView, type RecordView } from '../views';
import { type Content, type Kind, question, TEXT } from './content';
import type { Message, Wiring } from './wiring';

/** In ms. A record may come from a node that is not wired to it, and files may be moved away. */
const LONGEST_KEPT = 30_000;

function rowOf({ id, batch, instrument, recipe, started, outcome, isSimulated }: RecordSummary): RecordView {
  return { id, batch, instrument, recipe: recipe?.name ?? null, started, outcome, isSimulated };
}

class Records implements Content {
  private list: { readonly rows: Promise<RecordView[]>; readonly at: number } | undefined;

  readonly actions = {
    view: question({ search: TEXT, count: v.pipe(v.number(), v.minValue(1), v.maxValue(MOST_RECORDS)) }, (request) =>
      this.view(request.search, request.count),
    ),
    open: question({ id: TEXT, as: v.picklist(['report', 'csv']) }, async ({ id, as }) => {
      if (!(await this.rows()).some((row) => row.id === id)) throw new Error('There is no such record.');
      return (await this.wiring.ask({ action: as, id })).payload;
    }),
  };

  constructor(private readonly wiring: Wiring) {}

  refresh(): void {
    this.list = undefined;
    this.wiring.greet();
  }

  receive({ event }: Message): void {
    if (event === 'started' || event === 'ended') this.list = undefined;
  }

  /** All pages share one list. */
  private rows(): Promise<RecordView[]> {
    const { wiring } = this;
    const at = wiring.host.now();
    if (!wiring.nodeFor()) return Promise.resolve([]);
    if (!this.list || at - this.list.at > LONGEST_KEPT)
      this.list = { at, rows: wiring.ask('list').then(({ payload }) => (payload as RecordSummary[]).map(rowOf)) };
    return this.list.rows;
  }

  private async view(search: string, count: number): Promise<RecordsView> {
    const wanted = search.trim().toLowerCase();
    const rows = await this.rows();
    const has = (text: string | null): boolean => text?.toLowerCase().includes(wanted) ?? false;
    const found = wanted ? rows.filter((row) => has(row.batch) || has(row.instrument) || has(row.recipe)) : rows;
    return { records: found.slice(0, count), total: found.length };
  }
}

export const RECORDS: Kind = {
  nodeTypes: ['loopbus-run-record'],
  isPolled: false,
  create: (wiring) => new Records(wiring),
};
