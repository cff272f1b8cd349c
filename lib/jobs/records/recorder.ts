// Records one address of a line. It outlives deploys, and all the nodes that name the address share it.
import { setMaxListeners } from 'node:events';
import { relative } from 'node:path';
import { within } from '../../clock';
import { hasCode, isLineFault, LoopbusError, messageOf } from '../../errors';
import {
  type InstrumentHandle,
  type InstrumentRegistry,
  type ProgramStatus,
  repeat,
  type Section,
} from '../../instrument';
import { newSoakState, type SoakReading, type SoakState } from '../../instrument/program/soaks';
import type { RunListener, RunTracker, TrackedRun } from '../../instrument/program/tracker';
import type { Notice } from '../../notices';
import { newRecordId, type RecordFolder } from '../../records/folder';
import { scanRecord } from '../../records/read';
import { RECORD_FORMAT, type RecordSummary } from '../../records/record';
import { SENSOR_FAULT } from '../../supervision/findings';
import { lacksProgrammer } from '../programs/actions';
import { noteProcess, readStatus } from '../programs/status';
import { findingsOf } from '../supervision/watch';
import { checkLoad, type ProcessReading, readProcess, readSetup, readSource } from './readings';
import { KEPT_RECORD, type KeptRecord, Recording, type RecordingHost, type RunState } from './recording';
import type { Batch } from './request';
import type { Source } from './settings';

export type RecordEventName = 'started' | 'ended';

/** A node, or a caller of the library. It watches until its handle's signal aborts. */
export interface Watcher {
  readonly handle: InstrumentHandle;
  readonly interval: number;
  readonly sources: readonly { readonly source: Source; readonly handle: InstrumentHandle }[];
  /** False for one that is there only for a batch. */
  readonly recordsPrograms: boolean;
  changed(event: RecordEventName, summary: RecordSummary): void;
  failed(error: unknown): void;
}

const KINDS = ['program', 'batch'] as const;
type Kind = (typeof KINDS)[number];

/** In ms. Node-RED waits 15 s for a bus to close, and its instruments may need most of that. */
const CLOSING_TIME = 3000;
/** In ms. A deploy that keeps the readings away for longer than this beyond their interval leaves a gap in a batch. */
const DEPLOY_TIME = 2000;
const MOST_EARLY_NOTICES = 20;

const keptRecords = ({ line }: InstrumentRegistry): Section<KeptRecord> => line.state.section('records', KEPT_RECORD);

/** The addresses at which the node with that id has a batch open. */
export function batchesOf(registry: InstrumentRegistry, id: string | undefined): number[] {
  const kept = keptRecords(registry).entries();
  return kept.flatMap(([, { run, user, start }]) => (run === undefined && user === id ? start.address : []));
}

export class Recorder implements RunListener {
  private readonly tracker: RunTracker;
  private readonly section: Section<KeptRecord>;
  private readonly host: RecordingHost;
  private readonly watchers = new Set<Watcher>();
  private readonly recordings = new Map<Kind, Recording>();
  /** Those that have ended, until the disk has all of them. */
  private readonly unwritten = new Set<Recording>();
  /** Resolves when the records that were open before a restart are so again. */
  private readonly ready: Promise<void>;
  /** The notices that came before then. Undefined once it is ready. */
  private early: Notice[] | undefined;
  /** The run of the open record, once it is over. The tracker may have gone on to the next. */
  private finished: RunState | undefined;
  private polling: AbortController | undefined;
  private polls: Promise<unknown> = Promise.resolve();
  /** Keeps the end of one record ahead of the start of the next. */
  private announcing = Promise.resolve();
  /** What waits for the first poll of a watcher, since there was none to tell. */
  private readonly unheard: (() => void)[] = [];
  private interval = 0;
  private polledAt = Infinity;
  /** The failures that have been reported, and still stood at the last poll. */
  private failures: string[] = [];

  /** `handle` is the first watcher's, or else the last that there was. */
  private constructor(
    private handle: InstrumentHandle,
    private readonly folder: RecordFolder,
  ) {
    const { registry, address } = handle;
    this.tracker = registry.instrument(address).tracker;
    this.section = keptRecords(registry);
    this.host = {
      clock: registry.master.clock,
      folder,
      speed: () => this.handle.registry.speed,
      interval: () => this.interval,
      runState: (id) => this.runState(id),
      keep: () => this.recordings.size > 0 && this.hasBus && this.section.touch(),
      synced: () => this.leaveIfUnused(),
      notStored: (error) => this.fail(error),
    };
    this.early = KINDS.some((kind) => this.kept(kind)) ? [] : undefined;
    this.ready = this.early ? folder.inTurn(() => this.takeUp()).catch((error) => this.fail(error)) : Promise.resolve();
  }

  static at(handle: InstrumentHandle, folder: RecordFolder): Recorder {
    const { tracker, where } = handle.registry.instrument(handle.address);
    const recorder = tracker.recorder instanceof Recorder ? tracker.recorder : new Recorder(handle, folder);
    tracker.recorder = recorder;
    if (recorder.folder === folder) return recorder;
    throw new LoopbusError('BAD_CONFIG', `The instrument at ${where} is already recorded in ${recorder.folder.path}.`);
  }

  /** Of the records that are open. */
  get batches(): (string | null)[] {
    const kept = KINDS.flatMap((kind) => (this.early ? this.kept(kind) : this.recordings.get(kind)?.kept) ?? []);
    return kept.map(({ start }) => start.batch);
  }

  watch(watcher: Watcher): void {
    const { signal } = watcher.handle;
    if (signal.aborted) return;
    this.watchers.add(watcher);
    signal.addEventListener('abort', () => {
      this.watchers.delete(watcher);
      this.restartPolls();
      if (this.watchers.size > 0) return;
      if (this.recordings.size > 0) this.section.touch();
      void this.save();
    });
    this.restartPolls();
    if (this.host.clock.now() - this.polledAt > this.interval + DEPLOY_TIME && this.watchers.size === 1)
      this.recordings.get('batch')?.interrupt('not recorded');
  }

  /** `asker` is not told of the event, since it has the answer. */
  async start({ batch, fields, soak }: Batch, asker: Watcher): Promise<RecordSummary> {
    await this.ready;
    const { view } = await readProcess(asker.handle);
    const [open] = this.recordings.values();
    if (open) {
      const remedy = open.isBatch ? 'Send "stop" first.' : 'It ends with its program.';
      throw new LoopbusError('BUSY', `A record of ${view.label} is already open. ${remedy}`, {
        id: open.kept.start.id,
      });
    }
    const planned = soak ? [{ setpoint: soak.setpoint, wanted: soak.time * 60 }] : [];
    const judged = newSoakState(planned, soak ?? {}, view.unit, soak?.setpoint);
    const recording = this.begin('batch', judged, { batch, fields }, asker.handle.settings.user.id);
    return this.announce('started', recording, asker);
  }

  async stop(asker: Watcher): Promise<RecordSummary> {
    await this.ready;
    if (this.recordings.has('batch')) await this.pollNow();
    const recording = this.recordings.get('batch');
    if (recording) return this.end('batch', recording, 'The batch was stopped', asker);
    const remedy = this.recordings.size > 0 ? 'The record of a program ends with the program.' : 'Send "start" first.';
    throw new LoopbusError('BAD_INPUT', `No batch is open at ${this.where}. ${remedy}`, { sent: false });
  }

  /** It is on the disk when this resolves. */
  async note(text: string): Promise<RecordSummary> {
    await this.ready;
    const logs = [...this.recordings.values()].map(({ log }) => log);
    const [first] = logs;
    if (!first) throw new LoopbusError('BAD_INPUT', `No record is open at ${this.where}, so the note was not kept.`);
    for (const log of logs) log.event('note', text);
    await Promise.all(logs.map((log) => log.flush()));
    return first.summary();
  }

  runChanged(): void {
    const { run, openRun } = this.tracker;
    if (run && !openRun && run.id === this.kept('program')?.run) this.finished = { run, soaks: this.tracker.soaks() };
    if (this.early) return;
    const recording = this.recordings.get('program');
    if (recording && recording.kept.run === openRun?.id && openRun) return recording.setPlan(openRun);
    if (recording) {
      const outcome = this.runState(recording.kept.run)?.run.outcome;
      const how = !outcome ? 'ended while it was not recorded' : outcome === 'reset' ? 'was reset' : 'came to its end';
      void this.end('program', recording, `The program ${how}`);
    }
    if (openRun && [...this.watchers].some(({ recordsPrograms }) => recordsPrograms)) this.beginRun(openRun);
  }

  measured(reading: SoakReading | undefined): void {
    if (this.watchers.size === 0) return;
    this.recordings.get('program')?.measured(reading, reading ? '' : this.whyUnmeasured());
    const status = this.handle.registry.instrument(this.handle.address).setpoint.activeRun?.status();
    if (status) this.observed(status);
  }

  observed(status: ProgramStatus): void {
    for (const { events } of this.recordings.values()) events.status(status);
  }

  noticed(notice: Notice): void {
    if (this.early && this.early.length < MOST_EARLY_NOTICES) this.early.push(notice);
    for (const { events } of this.recordings.values()) events.notice(notice, this.host.clock.now());
  }

  async save(): Promise<void> {
    const saved = [...this.recordings.values(), ...this.unwritten].map(({ log }) => log.save());
    if (saved.length > 0) await within(this.host.clock, CLOSING_TIME, Promise.all(saved));
  }

  private get where(): string {
    return this.handle.registry.instrument(this.handle.address).where;
  }

  /** Without one, the state file may by now be another connection's. */
  private get hasBus(): boolean {
    return this.handle.registry.line.buses.length > 0;
  }

  /** No bus has come back to the line, so its records are left as a restart leaves them. */
  private leaveIfUnused(): void {
    const logs = [...this.recordings.values(), ...this.unwritten].map(({ log }) => log);
    if (this.hasBus || !logs.every(({ isStored }) => isStored)) return;
    for (const log of logs) log.leave();
    if (this.tracker.recorder === this) this.tracker.recorder = undefined;
  }

  private kept(kind: Kind): KeptRecord | undefined {
    return this.section.get(`${this.handle.address}:${kind}`);
  }

  private runState(id: string | undefined): RunState | undefined {
    const { finished, tracker } = this;
    if (finished?.run.id === id) return finished;
    return tracker.run && tracker.run.id === id ? { run: tracker.run, soaks: tracker.soaks() } : undefined;
  }

  private async takeUp(): Promise<void> {
    const { folder } = this;
    for (const kind of KINDS) {
      const kept = this.kept(kind);
      if (!kept) continue;
      const { id } = kept.start;
      const found = await scanRecord(folder.fileOf(id), id).catch(() => undefined);
      if (found?.contents.end) {
        const told = this.tell('ended', found.contents.summary());
        void told.then(() => this.forget(kind, kept));
        continue;
      }
      const recording = new Recording(this.host, kept, found);
      recording.interrupt('restart');
      this.recordings.set(kind, recording);
      void recording.log.save();
    }
    const early = this.early ?? [];
    this.early = undefined;
    for (const notice of early) this.noticed(notice);
    this.runChanged();
    void this.pollNow();
  }

  private beginRun(run: TrackedRun): void {
    // What was soaked before now was not seen with the loads.
    const judged = structuredClone(run.judged);
    for (const tally of [...judged.soaks, ...(judged.plateau ? [judged.plateau] : [])]) tally.inBand = 0;
    const recording = this.begin('program', judged, run);
    recording.setPlan(run);
    if (run.hasGaps || run.course) recording.log.event('program', 'The program was already under way.');
    void this.announce('started', recording);
  }

  private begin(
    kind: Kind,
    judged: SoakState,
    { id: run, runIn, batch, fields }: Partial<Pick<TrackedRun, 'id' | 'runIn'>> & Batch,
    user?: string,
  ): Recording {
    const { registry, address } = this.handle;
    const { master, name, speed, line } = registry;
    const started = master.clock.wallTime();
    const start = {
      format: RECORD_FORMAT,
      id: newRecordId(started),
      instrument: master.nameOf(address) ?? this.where,
      bus: master.name,
      address,
      batch: batch ?? null,
      fields: { ...fields },
      started,
      runIn: runIn ?? null,
      isSimulated: name.port.startsWith('simulated '),
      speed,
      timeZone: Intl.DateTimeFormat().resolvedOptions().timeZone ?? 'UTC',
      stateFile: line.state.file && relative(this.folder.path, line.state.file),
    } as const;
    const kept = { start, run, user, judged, seen: { elapsed: 0, time: started } };
    const recording = new Recording(this.host, kept);
    this.recordings.set(kind, recording);
    this.section.set(`${address}:${kind}`, kept);
    void this.section.save();
    void this.pollNow();
    return recording;
  }

  private end(kind: Kind, recording: Recording, why: string, asker?: Watcher): Promise<RecordSummary> {
    recording.end(why);
    this.recordings.delete(kind);
    this.unwritten.add(recording);
    const written = recording.log.finished.then(() => this.unwritten.delete(recording));
    const told = this.announce('ended', recording, asker);
    // What a restart keeps from being written or told is made up for after it.
    void Promise.all([written, told]).then(() => this.forget(kind, recording.kept));
    return told;
  }

  private forget(kind: Kind, kept: KeptRecord): void {
    if (this.kept(kind) !== kept) return;
    this.section.delete(`${this.handle.address}:${kind}`);
    void this.section.save();
  }

  /** Tells of it once the disk has it, so that a flow can ask for the report at once. It never rejects. */
  private async announce(event: RecordEventName, { log }: Recording, asker?: Watcher): Promise<RecordSummary> {
    const summary = log.summary();
    await (this.announcing = Promise.all([this.announcing, log.save()]).then(() => {}));
    await this.tell(event, summary, asker);
    return summary;
  }

  private async tell(event: RecordEventName, summary: RecordSummary, asker?: Watcher): Promise<void> {
    const mustWait = this.watchers.size === 0 || this.early !== undefined || this.unheard.length > 0;
    if (mustWait && !asker) await new Promise<void>((resolve) => this.unheard.push(resolve));
    for (const watcher of this.watchers) if (watcher !== asker) watcher.changed(event, structuredClone(summary));
  }

  private fail(error: unknown): void {
    if (this.watchers.size === 0) this.handle.registry.user.warn({ code: 'NOT_STORED', text: messageOf(error) });
    for (const watcher of this.watchers) watcher.failed(error);
  }

  private whyUnmeasured(): string {
    const { registry, address } = this.handle;
    if (registry.master.health(address).state !== 'online') return 'no reply';
    return findingsOf(this.handle).some(({ name }) => name === SENSOR_FAULT) ? 'sensor fault' : 'no reading';
  }

  /** One series of polls serves all watchers, at the shortest of their intervals. */
  private restartPolls(): void {
    this.polling?.abort();
    const [first] = this.watchers;
    if (!first) return;
    const { signal } = (this.polling = new AbortController());
    setMaxListeners(0, signal);
    this.handle = { ...first.handle, signal };
    this.interval = Math.min(...[...this.watchers].map(({ interval }) => interval));
    this.failures = [];
    this.handle.registry.demand.declare(signal, this.interval);
    const poll = (): Promise<void> => {
      this.runChanged();
      return this.pollNow();
    };
    repeat(this.host.clock, this.interval, signal, poll, (error) => this.fail(error));
  }

  /** It never rejects. */
  private pollNow(): Promise<void> {
    return (this.polls = this.polls.then(() => this.poll()).catch((error) => this.fail(error)));
  }

  /** Notices a program that is started at the panel. A model without a programmer is asked nothing for it. */
  private async lookForProgram(handle: InstrumentHandle): Promise<void> {
    const { registry, address } = handle;
    if (registry.instrument(address).setpoint.activeRun) return;
    await readStatus(handle, 'poll', { timeBase: this.tracker.openRun?.timeBase, speed: registry.speed }).catch(
      (error) => {
        if (!lacksProgrammer(error)) throw error;
      },
    );
  }

  private async poll(): Promise<void> {
    const { handle } = this;
    const { signal, registry } = handle;
    if (signal.aborted || registry.signal.aborted) return;
    const recordings = [...this.recordings.values()];
    const wanted = recordings.length > 0 ? [...this.watchers].flatMap(({ sources }) => sources) : [];
    const sources = new Map(wanted.map((each) => [`${each.source.role} ${each.source.name}`, each]));
    const errors: unknown[] = [];
    const noted = (error: unknown): undefined => void errors.push(error);
    const [process, , ...read] = await Promise.all([
      recordings.length > 0 ? readProcess(handle).catch(noted) : undefined,
      this.lookForProgram(handle).catch(noted),
      ...[...sources.values()].map((each) => readSource({ ...each.handle, signal }, each.source)),
    ]);
    // A port that a deploy closes is no outage.
    if (signal.aborted || registry.signal.aborted) return;
    this.polledAt = this.host.clock.now();
    for (const hear of this.unheard.splice(0)) hear();
    const readings = read.map((reading) => (process ? checkLoad(reading, process.view) : reading));
    const open = recordings.filter(({ log }) => !log.contents.end);
    for (const recording of open) {
      recording.polled(process, readings);
      this.noteProcess(recording, process);
    }
    const unknown = open.filter(({ log }) => !log.contents.facts.identity);
    const setup = process && unknown.length > 0 ? await readSetup(handle).catch(noted) : undefined;
    if (setup) for (const { log } of unknown) log.state(setup);
    if (!signal.aborted) this.report([...errors, ...readings.flatMap(({ error }) => error ?? [])]);
  }

  private noteProcess(recording: Recording, process: ProcessReading | undefined): void {
    const { pv } = process?.view ?? {};
    if (process) recording.events.process(process, this.tracker.openRun !== undefined);
    // What is a gap in the record must not count for the run either.
    if (!recording.isBatch) return void (pv === undefined && noteProcess(this.handle));
    const setpoint = recording.kept.judged.soaks[0]?.setpoint ?? 0;
    if (pv === undefined) recording.measured(undefined, this.whyUnmeasured());
    else recording.measured({ setpoint, values: [pv], isTiming: false }, '');
  }

  /** Each failure once, for as long as it lasts. The bus tells of a silence, and the record has its gap. */
  private report(errors: readonly unknown[]): void {
    const passes = (error: unknown): boolean => isLineFault(error) || hasCode(error, 'BUSY', 'EXPIRED');
    const lasting = new Map(errors.filter((error) => !passes(error)).map((error) => [messageOf(error), error]));
    for (const [text, error] of lasting) if (!this.failures.includes(text)) this.fail(error);
    this.failures = [...new Set([...lasting.keys(), ...(errors.some(passes) ? this.failures : [])])];
  }
}
