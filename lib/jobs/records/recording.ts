// One open record: it takes the readings, and judges the soaks with the loads.
import { isDeepStrictEqual } from 'node:util';
import * as v from 'valibot';
import type { Outcome } from '../../instrument';
import { type Course, COURSE, courseAfter, wentTooHigh } from '../../instrument/program/outcome';
import { describeSoak, type Soak, SOAK_STATE, SoakJudge, type SoakReading } from '../../instrument/program/soaks';
import { LONGEST_INTERVAL, type TrackedRun } from '../../instrument/program/tracker';
import { Contents } from '../../records/contents';
import { START, TIME } from '../../records/lines';
import type { RecordColumn, RecordTime } from '../../records/record';
import { EventWatch } from './events';
import { type LogHost, RecordLog } from './log';
import type { ProcessReading, SourceReading } from './readings';

/** What the line's state file holds of an open record. It is changed in place. */
export const KEPT_RECORD = v.object({
  start: START,
  /** The id of the tracker's run. A batch has none. */
  run: v.optional(v.string()),
  /** The id of the node that started a batch. */
  user: v.optional(v.string()),
  /** With the loads. */
  judged: SOAK_STATE,
  /** Of a batch. A program's is its tracker's. */
  course: v.optional(COURSE),
  /** That of the hottest load. */
  loadCourse: v.optional(COURSE),
  /** Of a batch's soak, up to its last reading that was not below the band. The cooling that follows is no part of it. */
  lowest: v.optional(v.number()),
  /** The last measured value. Soaks are counted up to here, so a gap after a power cut begins here. */
  seen: TIME,
});

export type KeptRecord = v.InferOutput<typeof KEPT_RECORD>;

/** A run as its tracker has judged it. */
export interface RunState {
  readonly run: TrackedRun;
  readonly soaks: readonly Soak[];
}

export interface RecordingHost extends Omit<LogHost, 'addSoaks'> {
  /** In ms. */
  interval(): number;
  /** Undefined if the tracker has no run with that id. */
  runState(id: string): RunState | undefined;
}

/** Readings that wait for the next one of the loads. There are so many only if that never comes. */
const MOST_UNJUDGED = 1000;

/** The lesser of two judgements of one soak. */
function stricter(soak: Soak, other: Soak | undefined): Soak {
  const { inBand = 0, met = false, min = null, max = null } = other?.setpoint === soak.setpoint ? other : {};
  const seen = [soak.min, soak.max, min, max].filter((value) => value !== null);
  const range = seen.length > 0 && { min: Math.min(...seen), max: Math.max(...seen) };
  return { ...soak, ...range, inBand: Math.min(soak.inBand, inBand), met: soak.met && met };
}

function loadNamesIn(columns: readonly Pick<RecordColumn, 'role' | 'name'>[]): string {
  const names = columns.flatMap(({ role, name }) => (role === 'load' ? name : []));
  return names.sort().join(', ') || 'none';
}

export class Recording {
  readonly log: RecordLog;
  readonly events = new EventWatch((kind, text) => this.log.event(kind, text));
  private readonly judge: SoakJudge;
  /** Undefined marks a break. */
  private unjudged: { readonly elapsed: number; readonly reading: SoakReading | undefined }[] = [];
  /** Their last reading, if it had them all. */
  private loads: { readonly elapsed: number; readonly values: number[] } | undefined;
  private loadsSeen: RecordTime;
  /** At the last poll. */
  private loadNames: string | undefined;
  /** The `elapsed` of the last reading that was judged, and whether the next one follows it with no break. */
  private lastJudged: { readonly elapsed: number; readonly isUnbroken?: boolean };
  /** The last measured value and the last of the hottest load, unless a gap has followed. */
  private readonly lastValues: { course?: SoakReading; loadCourse?: SoakReading } = {};

  /** `found` is what its file holds after a restart. */
  constructor(
    private readonly host: RecordingHost,
    readonly kept: KeptRecord,
    found?: { readonly contents: Contents; readonly lastSample?: RecordTime },
  ) {
    const contents = found?.contents ?? new Contents(kept.start);
    const since = kept.seen.elapsed > contents.last.elapsed ? kept.seen : contents.last;
    this.log = new RecordLog({ ...host, addSoaks: () => this.noteSoaks() }, contents, since, found !== undefined);
    this.judge = new SoakJudge(kept.judged);
    // The file may be a minute behind the state. If it is further behind, its samples were lost.
    const { elapsed, time } = found?.lastSample ?? { elapsed: 0, time: kept.start.started };
    const lead = ((kept.seen.elapsed - elapsed) * 1000) / host.speed();
    if (lead < 0 || lead > 2 * LONGEST_INTERVAL) kept.seen = { elapsed, time };
    this.loadsSeen = kept.seen;
    if (found?.lastSample) this.loadNames = loadNamesIn(contents.facts.columns);
    this.lastJudged = { elapsed: kept.seen.elapsed };
    const { tolerance, minimumSoak } = kept.judged;
    this.log.state({ tolerance, minimumSoak });
  }

  get isBatch(): boolean {
    return this.kept.run === undefined;
  }

  /** Nothing is known from the last readings to the next. */
  interrupt(why: string): void {
    this.measured(undefined, why);
    this.follow('loadCourse', []);
    if (this.hasLoads) this.log.lose('loads', this.loadsSeen, why);
  }

  /** The recipe of a run that was started at the panel comes a moment after its beginning. */
  setPlan({ recipe, name, program, judged }: TrackedRun): void {
    const own = this.kept.judged;
    const { tolerance, minimumSoak, isPlanned } = judged;
    if (isPlanned && !own.isPlanned) own.soaks = judged.soaks.map((soak) => ({ ...soak, inBand: 0 }));
    Object.assign(own, { tolerance, minimumSoak, isPlanned });
    const asWritten = JSON.parse(JSON.stringify(recipe ?? null)) as NonNullable<typeof recipe> | null;
    this.log.state({ recipe: asWritten, name: name ?? null, program, tolerance, minimumSoak });
  }

  /** A program's come from its tracker, so that the record has a gap just where the run's soaks have one. */
  measured(reading: Omit<SoakReading, 'at'> | undefined, why: string): void {
    const { log, kept } = this;
    const now = log.now();
    if (this.unjudged.length >= MOST_UNJUDGED) this.unjudged = [{ elapsed: now.elapsed, reading: undefined }];
    if (!reading || this.isLongAfter(kept.seen, now)) {
      log.lose('process', kept.seen, reading ? 'not recorded' : why);
      this.unjudged.push({ elapsed: now.elapsed, reading: undefined });
      this.follow('course', []);
    }
    if (!reading) return;
    if (this.isBatch) this.follow('course', reading.values);
    log.regain('process', now);
    kept.seen = now;
    this.unjudged.push({ elapsed: now.elapsed, reading: { ...reading, at: now.elapsed } });
  }

  /** One poll. `process` is left out if the instrument did not answer. */
  polled(process: ProcessReading | undefined, sources: readonly SourceReading[]): void {
    const { log } = this;
    const at = log.now(process?.at);
    const { pv, setpoint, output, unit, sample } = process?.view ?? {};
    const outputUnit = output === undefined ? undefined : sample?.scale('output')?.unit;
    const cells = [
      { role: 'pv', name: 'pv', value: pv, unit },
      { role: 'setpoint', name: 'setpoint', value: setpoint, unit },
      { role: 'output', name: 'output', value: output, unit: outputUnit },
      ...sources.map(({ source: { role, name }, value, unit }) => ({ role, name, value, unit })),
    ] as const;
    // Columns are only ever added, so that earlier samples keep their meaning.
    const columns: RecordColumn[] = [...log.contents.facts.columns];
    const values = new Map<number, (typeof cells)[number]['value']>();
    for (const { role, name, value, unit = null } of cells) {
      const found = columns.findIndex((column) => column.role === role && column.name === name);
      const index = found < 0 ? columns.length : found;
      const known = columns[index]?.unit ?? unit;
      if (unit !== null && unit !== known)
        log.event('notice', `The unit of ${name} has changed from ${known} to ${unit}.`);
      columns[index] = { role, name, unit: unit ?? known };
      values.set(index, value);
    }
    log.state({ columns });
    const [former, names] = [this.loadNames, loadNamesIn(cells)];
    if (former !== undefined && former !== names)
      log.event('notice', `The loads that are judged were changed from ${former} to ${names}.`);
    this.loadNames = names;
    this.loadsPolled(
      at,
      sources.filter(({ source }) => source.role === 'load'),
    );
    const row = columns.map((_, index) => values.get(index) ?? null);
    if (row.some((value) => value !== null)) log.sample(at, row);
  }

  /** Ends it as its run has ended, or else as its own soaks stand. */
  end(why: string): void {
    const { log, kept } = this;
    const now = log.now();
    if (this.isLongAfter(kept.seen, now)) log.lose('process', kept.seen, 'not recorded');
    this.judgeUntil(this.loads && !this.isLongAfter(this.loadsSeen, now) ? this.loads : undefined);
    const state = this.runState();
    const soaks = this.soaks();
    const missed = soaks.find(({ met }) => !met);
    let outcome: Outcome = state?.run.outcome ?? (this.isBatch ? 'completed' : 'reset');
    let text = state?.run.why ?? `${why}.`;
    const { course, loadCourse, judged } = kept;
    const unit = log.contents.facts.columns[0]?.unit ?? '';
    const top = state ? (state.run.top ?? state.run.course?.highestSetpoint) : soaks[0]?.setpoint;
    const isTooHot = (each?: Course): boolean =>
      !!each && top !== undefined && wentTooHigh(each, top, judged.tolerance, unit);
    const tooHot = [course, loadCourse].find(isTooHot);
    if (missed && (outcome === 'completed' || !state)) {
      const soak = describeSoak(missed, judged.tolerance, unit);
      outcome = 'soak-missed';
      text = `${why}, but ${this.hasLoads ? 'with its loads ' : ''}a soak had only ${soak}.`;
    } else if (tooHot && outcome === 'completed') {
      outcome = 'soak-missed';
      text = `${why}, but ${tooHot === course ? 'it' : 'a load'} went up to ${`${tooHot.highestValue} ${unit}`.trim()}, far above ${`${top} ${unit}`.trim()}.`;
    }
    if (log.contents.openGap) log.add({ type: 'gap-end', ...now });
    log.add({ type: 'end', ...now, outcome, why: text, soaks });
  }

  private get hasLoads(): boolean {
    return this.log.contents.facts.columns.some(({ role }) => role === 'load');
  }

  private runState(): RunState | undefined {
    return this.kept.run === undefined ? undefined : this.host.runState(this.kept.run);
  }

  private isLongAfter(from: RecordTime, to: RecordTime): boolean {
    return ((to.elapsed - from.elapsed) * 1000) / this.host.speed() > LONGEST_INTERVAL + this.host.interval();
  }

  /** Too much heat spoils a load whenever it comes, so this goes on where the soak is not judged. No value is a gap. */
  private follow(name: keyof Recording['lastValues'], values: readonly number[]): void {
    const { kept, lastValues } = this;
    const former = lastValues[name];
    const next = values.length > 0 ? { at: 0, setpoint: 0, isTiming: false, values: [Math.max(...values)] } : undefined;
    if (former && next) kept[name] = courseAfter(kept[name], former, next, kept.judged.tolerance);
    lastValues[name] = next;
  }

  private loadsPolled(at: RecordTime, loads: readonly SourceReading[]): void {
    const { log } = this;
    this.follow(
      'loadCourse',
      loads.flatMap(({ value }) => (typeof value === 'number' ? value : [])),
    );
    const lacking = loads.find(({ value }) => typeof value !== 'number');
    const isLate = loads.length > 0 && this.isLongAfter(this.loadsSeen, at);
    if (lacking || isLate) {
      log.lose(
        'loads',
        this.loadsSeen,
        lacking ? `${lacking.source.name}: ${lacking.why ?? 'no value'}` : 'not recorded',
      );
      this.loads = undefined;
    }
    const next = lacking ? undefined : { elapsed: at.elapsed, values: loads.map(({ value }) => Number(value)) };
    this.judgeUntil(next);
    this.loads = next;
    if (!next) return;
    log.regain('loads', at);
    this.loadsSeen = at;
  }

  /** Each reading is judged with the nearer reading of the loads, and only if they were read on both sides of it. */
  private judgeUntil(next: Recording['loads']): void {
    const { judge, kept, loads: former } = this;
    for (const { elapsed, reading } of this.unjudged.splice(0)) {
      const nearer = former && next && (elapsed - former.elapsed < next.elapsed - elapsed ? former : next);
      // A batch's soak is over when it has had its time.
      if (this.isBatch && judge.soaks().every(({ inBand, wanted, met }) => met && inBand >= wanted)) return;
      const { lastJudged: last } = this;
      // A program in the flow stands still without a measured value, but no program waits for a load.
      const stoodStill = !reading && kept.start.runIn !== 'instrument';
      if (!reading || (!nearer && this.hasLoads)) {
        judge.interrupt();
        this.lastJudged = { elapsed: stoodStill ? elapsed : last.elapsed };
        continue;
      }
      const values = [...reading.values, ...(nearer?.values ?? [])];
      judge.add({ ...reading, values }, last.isUnbroken ? 0 : elapsed - last.elapsed);
      const isCold = Math.min(...values) < reading.setpoint - kept.judged.tolerance;
      const { hasBegun, min } = kept.judged.plateau ?? {};
      if (this.isBatch && hasBegun && !isCold) kept.lowest = min ?? undefined;
      this.lastJudged = { elapsed, isUnbroken: true };
    }
  }

  private soaks(): Soak[] {
    const own = this.judge.soaks();
    const tracked = this.runState()?.soaks;
    // In a soak that fell short, the fall is what the reader must see.
    if (!tracked) return own.map((soak) => (soak.met ? { ...soak, min: this.kept.lowest ?? soak.min } : soak));
    return this.hasLoads ? tracked.map((soak, index) => stricter(soak, own[index])) : [...tracked];
  }

  private noteSoaks(): void {
    const { log } = this;
    for (const [index, soak] of this.soaks().entries())
      if (!isDeepStrictEqual(soak, log.contents.soaks[index])) log.add({ type: 'soak', index, ...soak });
  }
}
