// The records in one folder. Its index only spares `list` the reading of every file, and is rebuilt when it is lost.
import { randomBytes } from 'node:crypto';
import { appendFile, lstat, readdir } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { hasCode, LoopbusError, messageOf } from '../errors';
import { isRecord, quote } from '../text/input';
import { endAbandoned, isAbandoned } from './abandoned';
import { isMissing } from './file';
import { eachLine, readRecord, scanRecord } from './read';
import type { RecordSummary, RunRecord } from './record';

/** With no dot and no slash, it cannot name a file elsewhere. */
const ID = /^[\w-]{1,100}$/;
const ENDING = '.jsonl';
const INDEX = '.index';

/** A record that this process has yet to finish writing. */
export interface OpenRecord {
  summary(): RecordSummary;
  flush(): Promise<void>;
}

/** A record with no end may still grow, or be abandoned. `size` is that of its file. */
type Entry = RecordSummary & { size?: number; stateFile?: string };

const isEntry = (value: unknown): value is Entry =>
  isRecord(value) && typeof value.id === 'string' && typeof value.started === 'number' && Array.isArray(value.soaks);

/** Such as `20260105-083000-5f3a9c1e`, in UTC. */
export function newRecordId(started: number): string {
  const time = new Date(started).toISOString().slice(0, 19).replace(/[-:]/g, '').replace('T', '-');
  return `${time}-${randomBytes(4).toString('hex')}`;
}

const folders = new Map<string, RecordFolder>();

export class RecordFolder {
  /** By id. */
  readonly open = new Map<string, OpenRecord>();
  private indexing = Promise.resolve();
  private turns: Promise<unknown> = Promise.resolve();

  private constructor(readonly path: string) {}

  /** All lines of a process share one, so that each lists the others' open records. */
  static at(given: string): RecordFolder {
    const path = resolve(given);
    const folder = folders.get(path) ?? new RecordFolder(path);
    folders.set(path, folder);
    return folder;
  }

  fileOf(id: unknown): string {
    if (typeof id === 'string' && ID.test(id)) return join(this.path, id + ENDING);
    throw new LoopbusError('BAD_INPUT', `The id is ${quote(id)}. Use the "id" of a record, as "list" gives it.`);
  }

  async get(id: unknown): Promise<RunRecord> {
    const path = this.fileOf(id);
    await this.open.get(String(id))?.flush();
    try {
      if ((await lstat(path)).isFile()) {
        const record = await readRecord(path, String(id));
        if (record.ended !== null || this.open.has(record.id)) return record;
        const { ended } = await this.summaryOf(record.id, undefined, []);
        return ended === null ? record : await readRecord(path, record.id);
      }
    } catch (error) {
      if (!isMissing(error)) throw this.unreadable(error);
    }
    throw new LoopbusError('BAD_INPUT', `There is no record ${quote(id)}. "list" gives those that there are.`);
  }

  /** Newest first. `passedOver` is told of each file that is no record. */
  async list(passedOver: (error: LoopbusError) => void): Promise<RecordSummary[]> {
    const summaries = new Map([...this.open].map(([id, record]) => [id, record.summary()]));
    const [ids, known] = await Promise.all([this.ids(), this.readIndex()]);
    const found: Entry[] = [];
    for (const id of ids) {
      if (summaries.has(id)) continue;
      const entry = known.get(id);
      try {
        summaries.set(id, entry && entry.ended !== null ? entry : await this.summaryOf(id, entry, found));
      } catch (error) {
        if (!isMissing(error)) passedOver(this.unreadable(error));
      }
    }
    await this.index(found);
    return [...summaries.values()].sort((a, b) => b.started - a.started);
  }

  /** So that a record is either taken up or ended as abandoned, and that once. */
  inTurn<T>(work: () => Promise<T>): Promise<T> {
    const done = this.turns.then(work);
    this.turns = done.catch(() => {});
    return done;
  }

  /** It never rejects, since the files have all that the index has. */
  index(entries: readonly Entry[]): Promise<void> {
    if (entries.length === 0) return this.indexing;
    // The line end comes first, so that a torn line spoils no other.
    const text = entries.map((entry) => `\n${JSON.stringify(entry)}`).join('');
    return (this.indexing = this.indexing.then(() => appendFile(join(this.path, INDEX), text).catch(() => {})));
  }

  /** It ends a record that is abandoned. What the index lacks is added to `found`. */
  private summaryOf(id: string, known: Entry | undefined, found: Entry[]): Promise<RecordSummary> {
    const path = this.fileOf(id);
    const scan = async (size?: number): Promise<Entry> => {
      const { contents } = await scanRecord(path, id);
      const entry = { ...contents.summary(), ...(!contents.end && { size, stateFile: contents.start.stateFile }) };
      found.push(entry);
      return entry;
    };
    return this.inTurn(async () => {
      const { size, mtimeMs } = await lstat(path);
      let entry = known?.size === size ? known : await scan(size);
      if (entry.ended === null && !this.open.has(id) && (await isAbandoned(path, mtimeMs, entry))) {
        // On a disk that takes nothing, it stays open until the next time.
        await endAbandoned(path, await scanRecord(path, id)).catch(() => {});
        entry = await scan();
      }
      const summary = { ...entry };
      delete summary.size;
      delete summary.stateFile;
      return summary;
    });
  }

  private async ids(): Promise<string[]> {
    const files = await readdir(this.path, { withFileTypes: true }).catch((error: unknown) => {
      if (isMissing(error)) return [];
      throw this.unreadable(error);
    });
    const names = files.filter((file) => file.isFile() && file.name.endsWith(ENDING));
    return names.map(({ name }) => name.slice(0, -ENDING.length)).filter((id) => ID.test(id));
  }

  private async readIndex(): Promise<Map<string, Entry>> {
    const known = new Map<string, Entry>();
    await eachLine(join(this.path, INDEX), (entry) => isEntry(entry) && known.set(entry.id, entry)).catch(() => {});
    return known;
  }

  private unreadable(error: unknown): LoopbusError {
    if (hasCode(error)) return error;
    return new LoopbusError('DISK_FAULT', `The records in ${this.path} cannot be read: ${messageOf(error)}.`);
  }
}
