// One instrument's latest run, wherever it runs and whoever started it: what it is, and how it ended.
import { createHash, randomUUID } from 'node:crypto';
import * as v from 'valibot';
import type { Clock } from '../../clock';
import type { Notice } from '../../notices';
import { type Profile, TIME_UNITS } from '../../recipes/format';
import { STORED_USER } from '../line/users';
import type { Writer } from '../setpoint/keeper';
import type { Section, StoredState } from '../stored/stored-state';
import { EndDetector, isSamePlace } from './end-detector';
import { COURSE, courseAfter, shortfallOf } from './outcome';
import type { FlowRun } from './run';
import { shownLength, type Soak, SOAK_STATE, SoakJudge, type SoakReading } from './soaks';
import { isActive, type Outcome, OUTCOMES, type ProgramStatus, RUN_IN } from './status';

const NUMBER = v.pipe(v.number(), v.finite());

/** What is known of a run when it begins. */
const RUN_PLAN = v.object({
  runIn: v.picklist(RUN_IN),
  program: v.nullable(NUMBER),
  name: v.optional(v.string()),
  batch: v.optional(v.string()),
  fields: v.optional(v.record(v.string(), v.string())),
  /** As it is run. Left out if it is not known. */
  recipe: v.optional(v.custom<Profile>((recipe) => typeof recipe === 'object')),
  /** The node whose profile it is, and a digest of that as it was deployed. */
  source: v.optional(v.object({ id: v.string(), digest: v.string() })),
  judged: SOAK_STATE,
  top: v.optional(NUMBER),
  /** The one in force before an instrument's own program, where that may have been a volatile one. */
  formerSetpoint: v.optional(NUMBER),
  /** In seconds, without waits. Left out if it is not known, or has no end. */
  length: v.optional(NUMBER),
  maxWait: v.optional(NUMBER),
  timeBase: v.optional(v.picklist(TIME_UNITS)),
  label: v.string(),
  unit: v.optional(v.string()),
  user: STORED_USER,
});

const TRACKED_RUN = v.object({
  ...RUN_PLAN.entries,
  id: v.string(),
  /** In ms since 1970, like `seenAt` and `ended`. */
  started: NUMBER,
  seenAt: NUMBER,
  ended: v.optional(NUMBER),
  /** It was under way before Loopbus looked, or could not be heard for a while. */
  hasGaps: v.boolean(),
  course: v.optional(COURSE),
  /** Its cycle, its segment and the negated time left in that, as last seen. They only ever grow. */
  place: v.optional(v.array(v.nullable(NUMBER))),
  placeAt: v.optional(NUMBER),
  outcome: v.nullable(v.picklist(OUTCOMES)),
  /** Why it was not completed, as a sentence. */
  why: v.optional(v.string()),
});

export type RunPlan = v.InferOutput<typeof RUN_PLAN>;
export type TrackedRun = v.InferOutput<typeof TRACKED_RUN>;

export interface TrackerHost {
  readonly clock: Clock;
  readonly state: StoredState;
  /** Something is to be said of the run or, without a notice, it has begun or ended. */
  runChanged(tracker: RunTracker, notice?: Notice): void;
}

/** What records an address's runs. It lies in the layer above, and none of its methods throws. */
export interface RunListener {
  /** A run has begun or ended, or its recipe has been read. */
  runChanged(): void;
  /** Each reading by which the open run is judged. Undefined if there was no measured value. */
  measured(reading: SoakReading | undefined): void;
  observed(status: ProgramStatus): void;
  noticed(notice: Notice): void;
  /** Resolves, in bounded time, when all is on the disk or cannot be. */
  save(): Promise<void>;
}

/** Readings further apart than this, in ms, have a gap between them. */
export const LONGEST_INTERVAL = 60_000;
/** In ms. A run in the flow is stored with its keeper instead. */
const CHECKPOINT = 30_000;
/** In seconds. */
const LONG_WAIT = 1800;

export const digestOf = (profile: Profile): string =>
  createHash('sha256').update(JSON.stringify(profile)).digest('hex');

export class RunTracker {
  readonly endDetector = new EndDetector();
  /** That of a run which has been commanded, until it is seen. */
  expected: { readonly plan: RunPlan; readonly at: number } | undefined;
  /** Whoever began it, for as long as the process lives. */
  writer: Writer | undefined;
  recorder: RunListener | undefined;
  /** When the process was last read for it. */
  measuredAt = -Infinity;
  private readonly section: Section<TrackedRun>;
  private judge: SoakJudge | undefined;
  private last: { readonly status: ProgramStatus; readonly at: number } | undefined;
  private reading: SoakReading | undefined;
  private storedAt = -Infinity;
  /** For how many seconds an instrument's own program has stood still. */
  private stalled = 0;
  private findings: string[] = [];
  /** By their codes. */
  private readonly standing = new Map<string, Notice>();

  constructor(
    private readonly host: TrackerHost,
    readonly address: number,
  ) {
    this.section = trackedRuns(host.state);
    this.judge = this.run && new SoakJudge(this.run.judged);
  }

  /** It stays after its end, until the next one begins. */
  get run(): TrackedRun | undefined {
    return this.section.get(this.address);
  }

  get openRun(): TrackedRun | undefined {
    return this.run?.outcome === null ? this.run : undefined;
  }

  get recentReading(): SoakReading | undefined {
    return this.host.clock.now() - this.measuredAt <= LONGEST_INTERVAL ? this.reading : undefined;
  }

  soaks(): Soak[] {
    return this.judge?.soaks() ?? [];
  }

  /** What holds for the run now, to go with each status. */
  notices(): Notice[] {
    const { why, outcome } = this.run ?? {};
    if (!outcome) return [...this.standing.values()];
    return why ? [{ code: outcome === 'timed-out' ? 'TIMED_OUT' : 'NOT_COMPLETED', text: why }] : [];
  }

  /** Gives a notice when it arises, and keeps it until it is left out. */
  private setNotice(code: Notice['code'], text: string | undefined): void {
    const isNew = !this.standing.has(code);
    if (text === undefined) return void this.standing.delete(code);
    this.standing.set(code, { code, text });
    if (isNew) this.host.runChanged(this, { code, text });
  }

  begin(plan: RunPlan, isSeenFromStart: boolean, writer?: Writer): void {
    if (this.openRun) this.endUnseen();
    this.writer = writer;
    const now = this.host.clock.wallTime();
    const run = { ...plan, id: randomUUID(), started: now, seenAt: now, hasGaps: !isSeenFromStart, outcome: null };
    this.section.set(this.address, run);
    this.judge = new SoakJudge(run.judged);
    this.expected = this.reading = undefined;
    this.measuredAt = -Infinity;
    this.last &&= { ...this.last, at: this.host.clock.now() };
    this.stalled = 0;
    this.findings = [];
    this.standing.clear();
    this.recorder?.runChanged();
    this.host.runChanged(this);
    void this.section.save();
  }

  /** The recipe of a run that was started at the panel has been read. */
  setPlan(plan: RunPlan): void {
    const { openRun: run } = this;
    if (!run) return;
    const { plateau, soaks } = run.judged;
    const judged = Object.assign(run.judged, { ...plan.judged, plateau, ...(!plan.judged.isPlanned && { soaks }) });
    this.section.set(this.address, { ...run, ...plan, judged });
    this.recorder?.runChanged();
  }

  /** Leave `reading` out if there is no measured value, or no reply. `speed` is that of a simulated line. */
  measure(reading: Omit<SoakReading, 'at'> | undefined, speed: number): void {
    const { openRun: run, judge, host } = this;
    const now = host.clock.now();
    const former = this.recentReading;
    this.measuredAt = now;
    this.reading = reading && { ...reading, at: (now / 1000) * speed };
    if (!run || !judge) return;
    this.recorder?.measured(this.reading);
    if (!former || !reading) judge.interrupt();
    if (!this.reading) return;
    // An instrument's own program goes on unseen.
    judge.add(this.reading, former || run.runIn === 'flow' ? 0 : this.secondsSince(run.seenAt, speed));
    if (former) run.course = courseAfter(run.course, former, this.reading, run.judged.tolerance);
    run.seenAt = host.clock.wallTime();
    if (run.runIn === 'flow' || !reading?.isTiming || now - this.storedAt < CHECKPOINT) return;
    this.storedAt = now;
    this.section.touch();
  }

  /** Takes each status of the instrument's own programmer. `unknown` gives the plan of a run that nobody has announced. */
  observe(status: ProgramStatus, speed: number, unknown: () => RunPlan): void {
    const { last, expected, host } = this;
    const now = host.clock.now();
    const isUnbroken = last !== undefined && now - last.at <= LONGEST_INTERVAL;
    this.last = { status, at: now };
    if (this.openRun?.runIn === 'flow') return;
    if (this.openRun && this.mustBeAnother(this.openRun, status, isUnbroken, speed)) this.endUnseen();
    const { openRun: run } = this;
    if (!run) {
      const plan = expected && now - expected.at <= LONGEST_INTERVAL ? expected.plan : undefined;
      if (isActive(status)) this.begin(plan ?? unknown(), plan !== undefined || (isUnbroken && !isActive(last.status)));
      return;
    }
    this.recorder?.observed(status);
    run.hasGaps ||= !isUnbroken;
    if (status.state === 'ended') return this.end();
    if (status.state === 'idle') return isUnbroken ? this.endByReset(run) : this.endUnseen();
    run.place = placeOf(status);
    run.placeAt = host.clock.wallTime();
    if (!isUnbroken) return;
    // An XS, XP or QP does not show that it waits.
    const standsStill = status.remaining !== null && status.remaining === last.status.remaining;
    const waits =
      status.state === 'waiting' || (status.state === 'running' && standsStill && isSamePlace(status, last.status));
    this.stalled = waits ? this.stalled + ((now - last.at) / 1000) * speed : 0;
    this.noteWait(this.stalled - (run.timeBase === 'hour' ? 3600 : 0));
  }

  /** Takes each change of the program that runs in the flow. */
  followFlow(flowRun: FlowRun | undefined): void {
    const { openRun: run, reading } = this;
    if (run?.runIn !== 'flow') return;
    if (!flowRun) return this.finish('reset');
    const { waited = 0, isTimedOut, schedule, speed } = flowRun.state;
    if (flowRun.isActive) return this.noteWait(waited);
    if (!isTimedOut) {
      this.measure(reading, speed);
      return this.end();
    }
    const [pv, end] = [reading?.values[0], schedule.end].map((value) => `${value} ${run.unit ?? ''}`.trim());
    const text = `The program of ${run.label} has timed out: it waited over ${shownLength(run.maxWait ?? 0)} for the process${reading ? `, which was at ${pv}` : ''}. Its setpoint is now ${end}.`;
    this.finish('timed-out', text);
  }

  /** `id` is that of a node or recipe that has just been deployed with `profile`, or with none that can be run. */
  checkRecipe(id: string, profile: Profile | undefined): void {
    const { source, label } = this.openRun ?? {};
    if (source?.id !== id) return;
    const text = `The recipe has changed, but the program that is under way on ${label} keeps the one that it began with. The new one counts from the next "run".`;
    this.setNotice('RECIPE_KEPT', profile && source.digest === digestOf(profile) ? undefined : text);
  }

  /** Its findings replace those that stood. Each is said when it arises, unless it is one of `saidElsewhere`. */
  setFindings(findings: readonly Notice[], saidElsewhere: readonly string[]): void {
    const isNew = ({ code }: Notice): boolean => ![...saidElsewhere, ...this.findings].includes(code);
    const news = this.openRun ? findings.filter(isNew) : [];
    const { course } = this.openRun ?? {};
    if (course && findings.some(({ code }) => code === 'NOT_HEATING')) course.notHeatedTo ??= this.reading?.setpoint;
    this.findings = findings.map(({ code }) => code);
    for (const notice of news) this.host.runChanged(this, notice);
  }

  /** `seconds` is how long the run has been waiting for the process. */
  private noteWait(seconds: number): void {
    const { openRun: run, reading } = this;
    if (!run) return;
    const { label, maxWait = Infinity, runIn, unit = '' } = run;
    const long = Math.min(LONG_WAIT, Math.max(maxWait / 2, runIn === 'flow' ? 0 : 120));
    if (seconds < long) return this.setNotice('LONG_WAIT', undefined);
    const at = reading
      ? `: it is at ${`${reading.values[0]} ${unit}`.trim()}, and is to be at ${Number(reading.setpoint.toPrecision(5))}`
      : '';
    const outlook =
      runIn === 'flow' && maxWait < Infinity
        ? `After ${shownLength(maxWait)} it ends, and the setpoint is turned down.`
        : 'It waits without limit, with the heat on. Check the furnace, and send "reset" if it cannot get there.';
    const text = `The program of ${label} has waited over ${shownLength(long)} for the process${at}. ${outlook}`;
    if (!this.standing.has('LONG_WAIT')) this.setNotice('LONG_WAIT', text);
  }

  /** The program has come to its end. */
  private end(): void {
    const { openRun: run } = this;
    const why = run && shortfallOf(run, this.soaks());
    this.finish(why ? 'soak-missed' : 'completed', why && `The program of ${run.label} has ended, but ${why}.`);
  }

  private finish(outcome: Outcome, why?: string): void {
    const { openRun: run, host } = this;
    if (!run) return;
    this.section.set(this.address, { ...run, outcome, why, ended: host.clock.wallTime() });
    this.recorder?.runChanged();
    host.runChanged(this, this.notices()[0]);
    void this.section.save();
  }

  /** The port is being closed in good order. */
  close(): void {
    if (this.openRun) this.section.touch();
  }

  private endByReset({ label, unit = '' }: TrackedRun): void {
    const setpoint = this.reading ? ` It now controls to ${`${this.reading.setpoint} ${unit}`.trim()}.` : '';
    const text = `The program of ${label} has stopped before its end. It was reset at its panel or by another master, or lost in a power cut.${setpoint}`;
    this.finish('reset', this.endDetector.isCommanding ? undefined : text);
  }

  /** Nobody saw whether it came to its end or was reset. */
  private endUnseen(): void {
    const { openRun: run } = this;
    const why = run && shortfallOf(run, this.soaks());
    const text = `The program of ${run?.label} stopped while Loopbus could not see it${why ? `, and ${why}` : ''}.`;
    this.finish(why ? 'soak-missed' : 'reset', text);
  }

  /** One load's batch must not go to the next, which was started while Loopbus was away. */
  private mustBeAnother(run: TrackedRun, status: ProgramStatus, isUnbroken: boolean, speed: number): boolean {
    if (!isActive(status)) return false;
    if (run.program !== null && (status.program ?? run.program) !== run.program) return true;
    const steps = placeOf(status).map((now, at) => (now ?? NaN) - (run.place?.[at] ?? NaN));
    const hasGoneBack = status.member === null && (steps.find((step) => step) ?? 0) < 0;
    if (isUnbroken) {
      // From the last moments of a segment to the first one is more than "previous" does.
      const [, segment, untilEnd] = run.place ?? [];
      const isFar = Number(segment) > 2 || (segment === 2 && -Number(untilEnd) * 1000 <= LONGEST_INTERVAL);
      return hasGoneBack && isFar && Number(status.segment) <= 1 && !status.fast && !this.endDetector.isCommanding;
    }
    const standsStill = status.state !== 'running' || steps.at(-1) === 0;
    const left = Math.max((run.length ?? Infinity) - (run.course?.timed ?? 0), (LONGEST_INTERVAL / 1000) * speed);
    return hasGoneBack || (!standsStill && this.secondsSince(run.placeAt ?? run.seenAt, speed) > left);
  }

  /** By the computer's clock, which is all that is known across a restart. */
  secondsSince(moment: number, speed: number): number {
    return Math.max(0, ((this.host.clock.wallTime() - moment) / 1000) * speed);
  }
}

const placeOf = ({ cycle, segment, remaining }: ProgramStatus): (number | null)[] => [
  cycle,
  segment,
  remaining && -remaining,
];

/** By address. The judge changes an entry in place, so that a reading alone is no reason to write to the disk. */
export function trackedRuns(state: StoredState): Section<TrackedRun> {
  return state.section('runs', TRACKED_RUN);
}
