// What lies ahead of a run, for a screen: the rest of its plan, and what a reset would leave.
import type { Clock } from '../../clock';
import { type InstrumentHandle, isActive, type ProgramStatus, Session, withUnit } from '../../instrument';
import {
  advance,
  BEGINNING,
  durationOf,
  hasEnded,
  nextStep,
  type Position,
  type Schedule,
  targetOf,
} from '../../instrument/program/schedule';
import type { TrackedRun } from '../../instrument/program/tracker';
import type { InstrumentState } from '../../instrument/state';
import { isLinked } from '../../recipes/format';
import { driverFor } from '../driver';
import { scheduleOf } from './run-plan';

const MOST_CORNERS = 200;

/** Lengths are seconds of the process. */
export interface RunProgress {
  /** In ms since 1970. */
  started: number;
  elapsed: number;
  /** Both are null without a recent reading. */
  pv: number | null;
  setpoint: number | null;
  /** How long ago they were read. */
  age: number;
  unit: string | null;
  /** The corners of the plan that are still to come, as [seconds from now, setpoint]. Empty if they are not known. */
  ahead: [number, number][];
  /** Until the end, if the process follows. Null if that is not known, or further off than `ahead` reaches. */
  remaining: number | null;
  canHold: boolean;
}

type Place = readonly [Schedule, Position];

function placeInInstrument({ recipe, course, hasGaps }: TrackedRun, status: ProgramStatus): Place | undefined {
  if (!recipe || isLinked(recipe)) return undefined;
  const schedule = scheduleOf(recipe, course?.firstValue);
  const { segment, remaining, cycle } = status;
  // An Athena shows no segment, so its place is the time for which its clock has been seen to run.
  if (segment === null) return hasGaps ? undefined : [schedule, advance(schedule, BEGINNING, course?.timed ?? 0)];
  const start = { cycle: cycle ?? 1, index: Math.max(0, segment - 1), elapsed: 0 };
  const duration = segment === 0 ? 0 : durationOf(schedule, start);
  return [schedule, { ...start, elapsed: duration - (remaining ?? duration) }];
}

function restOf([schedule, from]: Place): Pick<RunProgress, 'ahead' | 'remaining'> {
  const ahead: RunProgress['ahead'] = [];
  let [at, seconds] = [from, 0];
  for (; !hasEnded(schedule, at) && ahead.length < MOST_CORNERS; at = nextStep(schedule, at)) {
    seconds += durationOf(schedule, at) - at.elapsed;
    ahead.push([Math.round(seconds), targetOf(schedule, at)]);
  }
  return { ahead, remaining: hasEnded(schedule, at) ? Math.round(seconds) : null };
}

/** With many programs on a line, a node that polls has a newer one than the run itself. Its `age` is in ms. */
function latestReading(
  { tracker, process }: InstrumentState,
  clock: Clock,
): Pick<RunProgress, 'pv' | 'setpoint' | 'age'> {
  const { recentReading: own, measuredAt } = tracker;
  if (!own) return { pv: null, setpoint: null, age: 0 };
  const age = clock.now() - measuredAt;
  const { pv = null, setpoint = null, timestamp = -Infinity } = process.trend.latest ?? {};
  const polledAge = Math.abs(clock.wallTime() - timestamp);
  if (pv !== null && setpoint !== null && polledAge < age) return { pv, setpoint, age: polledAge };
  return { pv: own.values[0] ?? null, setpoint: Number(own.setpoint.toPrecision(6)), age };
}

/** From what is known already, so it costs no frame. Undefined unless a run is under way. */
export function progressOf({ registry, address }: InstrumentHandle, status: ProgramStatus): RunProgress | undefined {
  const instrument = registry.instrument(address);
  const { tracker, identity, setpoint: keeper } = instrument;
  const { openRun: run } = tracker;
  if (!run || !isActive(status)) return undefined;
  const inFlow = keeper.activeRun?.progress;
  const place = inFlow ? ([inFlow.schedule, inFlow.position] as const) : placeInInstrument(run, status);
  const reading = latestReading(instrument, registry.master.clock);
  const model = identity.lastModel;
  const commands = model && driverFor(registry, model).programmer?.(model)?.commands;
  return {
    canHold: inFlow !== undefined || !commands || Boolean(commands.hold),
    started: run.started,
    elapsed: Math.round(tracker.secondsSince(run.started, registry.speed)),
    ...reading,
    age: Math.round((reading.age / 1000) * registry.speed),
    unit: run.unit ?? null,
    ...(place ? restOf(place) : { ahead: [], remaining: null }),
  };
}

/** As text with its unit, or null if the instrument does not show it. A run in the flow needs no reply for this. */
export async function setpointAfterReset(handle: InstrumentHandle, { runIn }: ProgramStatus): Promise<string | null> {
  const { setpoint: keeper, tracker } = handle.registry.instrument(handle.address);
  if (runIn === 'flow') return keeper.afterReset === undefined ? null : keeper.shown(keeper.afterReset);
  return Session.run(handle, { writes: false }, async (session) => {
    const { parameters, loops } = session.model;
    const selector = parameters.has('selectedSetpoint') ? await session.read(['selectedSetpoint']) : undefined;
    const selected = String(selector?.decode('selectedSetpoint').value).replace('stored', 'storedSetpoint');
    const name = parameters.has(selected) ? selected : loops[0]?.stored;
    if (name === undefined) return null;
    const sample = await session.read([name]);
    const { value } = sample.decode(name);
    if (typeof value !== 'number') return null;
    // No manual says whether a volatile setpoint outlives a program, so a higher one is named too.
    const former = tracker.run?.formerSetpoint ?? value;
    const choices = former > value ? [value, former] : [value];
    return choices.map((each) => withUnit(each, sample.scale(name))).join(' or ');
  });
}
