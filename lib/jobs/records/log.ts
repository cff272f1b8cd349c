// One record while it is written: its time, its gaps, and when its lines go to the disk.
import { isDeepStrictEqual } from 'node:util';
import { type Cancel, type Clock, within } from '../../clock';
import type { LoopbusError } from '../../errors';
import type { Contents } from '../../records/contents';
import { RecordFile } from '../../records/file';
import type { OpenRecord, RecordFolder } from '../../records/folder';
import type { Facts, Line } from '../../records/lines';
import type { RecordEvent, RecordSample, RecordSummary, RecordTime } from '../../records/record';

/** In ms. It spares an SD card, and loses less than a minute in a power cut. */
const SYNC_PERIOD = 55_000;
/** A disk that hangs is given up after so many ms. */
const LONGEST_WRITE = 10_000;
/** In ms. A clock that is being slewed moves far less between two readings. */
const CLOCK_STEP = 2000;

export interface LogHost {
  readonly clock: Clock;
  readonly folder: RecordFolder;
  /** Of a simulated line. */
  speed(): number;
  /** Adds the lines of the soaks that have changed, which are worked out only when they are asked for. */
  addSoaks(): void;
  /** The file is about to be written, so what is kept of it elsewhere should be too. */
  keep(): void;
  /** Told after each write that the timer has made. */
  synced(): void;
  /** Told once, until a write succeeds. */
  notStored(error: LoopbusError): void;
}

export class RecordLog implements OpenRecord {
  private finish = (): void => {};
  /** Resolves when its end is on the disk. */
  readonly finished = new Promise<void>((resolve) => (this.finish = resolve));
  private readonly file: RecordFile;
  private base: { readonly at: number; readonly offset: number; readonly elapsed: number };
  /** Why there are no readings, by what lacks them. A gap lasts until none is left. */
  private readonly troubles = new Set<string>();
  private cancelSync: Cancel | undefined;
  private hasFailed = false;
  /** For a file that is deleted while it is open, and must be begun again. */
  private flushed: { readonly facts: Facts; readonly last: RecordTime } | undefined;

  /** `since` is the last time that is known of it. Only the computer's clock can tell how long ago that was. */
  constructor(
    private readonly host: LogHost,
    readonly contents: Contents,
    since: RecordTime,
    private readonly isResumed: boolean,
  ) {
    const { clock, folder } = host;
    const { start } = contents;
    this.flushed = isResumed ? { facts: contents.facts, last: contents.last } : undefined;
    this.file = new RecordFile(folder.fileOf(start.id), () => [start, ...this.inPlaceOfLost()], isResumed);
    const [at, away] = [clock.now(), clock.wallTime() - since.time];
    const elapsed = since.elapsed + (Math.max(0, away) / 1000) * host.speed();
    this.base = { at, offset: clock.wallTime() - at, elapsed };
    if (away < -CLOCK_STEP) this.noteStep(away);
    folder.open.set(start.id, this);
  }

  /** The time of this moment or, with `at`, of a recent one on the monotonic clock. */
  now(at?: number): RecordTime {
    const { host, base } = this;
    const now = host.clock.now();
    const elapsedAt = (moment: number): number => base.elapsed + ((moment - base.at) / 1000) * host.speed();
    const offset = host.clock.wallTime() - now;
    this.base = { at: now, offset, elapsed: elapsedAt(now) };
    if (Math.abs(offset - base.offset) > CLOCK_STEP) this.noteStep(offset - base.offset);
    const elapsed = Math.max(0, Math.round(elapsedAt(at ?? now) * 1000) / 1000);
    return { elapsed, time: Math.round((at ?? now) + offset) };
  }

  add(line: Line): void {
    if (this.contents.end) return;
    this.contents.add(line);
    this.file.add(line);
  }

  /** Writes those that have changed. */
  state(facts: Partial<Facts>): void {
    const known: Record<string, unknown> = this.contents.facts;
    const changed = Object.entries(facts).filter(([name, value]) => !isDeepStrictEqual(known[name], value));
    if (changed.length > 0) this.add({ type: 'facts', ...Object.fromEntries(changed) });
  }

  event(kind: RecordEvent['kind'], text: string): void {
    if (kind === 'note' || !this.file.isFull) this.add({ type: 'event', ...this.now(), kind, text });
  }

  sample(at: RecordTime, values: RecordSample['values']): void {
    if (this.file.isFull) return this.lose('disk', at, 'the disk took no more');
    this.regain('disk', at);
    this.contents.reach(at);
    this.file.add([at.elapsed, at.time, ...values]);
  }

  /** `what` has had no reading since `from`. */
  lose(what: string, from: RecordTime, why: string): void {
    this.troubles.add(what);
    if (!this.contents.openGap) this.add({ type: 'gap', ...this.contents.afterGaps(from), why });
  }

  regain(what: string, at: RecordTime): void {
    if (this.troubles.delete(what) && this.troubles.size === 0) this.add({ type: 'gap-end', ...at });
  }

  summary(): RecordSummary {
    this.bringUpToDate();
    return this.contents.summary();
  }

  /** It rejects with DISK_FAULT, and tries again by itself. */
  async flush(): Promise<void> {
    const { host, file } = this;
    this.bringUpToDate();
    host.keep();
    this.cancelSync?.();
    this.cancelSync = host.clock.after(SYNC_PERIOD, () => void this.save().then(() => host.synced()), {
      background: true,
    });
    const { end, facts, last } = this.contents;
    if (!(await within(host.clock, LONGEST_WRITE, file.flush()))) throw file.notStored('the disk does not answer');
    this.hasFailed = false;
    this.flushed = { facts, last };
    if (!end) return;
    this.cancelSync();
    this.finish();
    if (host.folder.open.delete(this.contents.start.id)) void host.folder.index([this.contents.summary()]);
  }

  /** The same, but it tells the host in place of rejecting. */
  save(): Promise<void> {
    return this.flush().catch((error: LoopbusError) => {
      if (!this.hasFailed) this.host.notStored(error);
      this.hasFailed = true;
    });
  }

  /** Whether the disk had all of it at the last try. */
  get isStored(): boolean {
    return !this.hasFailed;
  }

  /** It stays open on the disk, but this process writes it no more. */
  leave(): void {
    const { open } = this.host.folder;
    this.cancelSync?.();
    if (open.get(this.contents.start.id) === this) open.delete(this.contents.start.id);
  }

  private inPlaceOfLost(): Line[] {
    if (!this.flushed) return [];
    return [
      { type: 'facts', ...this.flushed.facts },
      { type: 'gap', elapsed: 0, time: this.contents.start.started, why: "the record's file was deleted" },
      { type: 'gap-end', ...this.flushed.last },
    ];
  }

  private bringUpToDate(): void {
    if (!this.contents.end && !this.file.isFull) this.host.addSoaks();
  }

  private noteStep(step: number): void {
    const how = `${step > 0 ? 'forward' : 'back'} by ${Math.round(Math.abs(step) / 1000)} s`;
    const effect = this.isResumed
      ? 'The length of the restart was taken from that clock, and may be wrong. No soak is changed by that.'
      : 'No length in this record is changed by that.';
    this.event('clock', `The computer's clock was set ${how}. ${effect}`);
  }
}
