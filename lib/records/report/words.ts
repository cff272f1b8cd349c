// How the report and the CSV word a record.
import { isLinked, type Profile, SECONDS_IN } from '../../recipes/format';
import type { RecordColumn, RecordEvent, RecordTime, RunRecord } from '../record';

export const withUnit = (value: string | number | boolean, unit: string | null | undefined): string =>
  `${typeof value === 'number' ? Number(value.toPrecision(15)) : value} ${unit ?? ''}`.trim();

/** "2 h 5 min": in no more than so many `units`, rounded down. */
export function duration(seconds: number, units = 2): string {
  const whole = Math.floor(seconds + 0.01);
  const parts = [
    [Math.floor(whole / 86_400), 'd'],
    [Math.floor(whole / 3600) % 24, 'h'],
    [Math.floor(whole / 60) % 60, 'min'],
    [whole % 60, 's'],
  ] as const;
  const first = parts.findIndex(([count]) => count > 0);
  const shown = first < 0 ? parts.slice(-1) : parts.slice(first, first + units).filter(([count]) => count > 0);
  return shown.map((part) => part.join(' ')).join(' ');
}

export function columnName({ role, name }: RecordColumn): string {
  return { pv: 'Measured', setpoint: 'Setpoint', output: 'Output', load: `Load ${name}`, also: name }[role];
}

/** What tells one run from another, with its labels. */
export function namesOf({ batch, instrument, name, program }: RunRecord): [string, string][] {
  return [
    ['Batch', batch ?? 'none given'],
    ['Furnace', instrument],
    ['Recipe', name ?? (program === null ? 'none named' : `program ${program}`)],
  ];
}

/** A step of the recipe each, such as "to 800 °C at 150 °C/h". */
export function stepsOf(recipe: Profile, processUnit: string | null): string[] {
  const repeats = recipe.cycles === 1 ? [] : [recipe.cycles === 'forever' ? 'for ever' : `${recipe.cycles} cycles`];
  if (isLinked(recipe)) return [`programs ${recipe.links.join(', ')}`, ...repeats];
  const { start, segments, end, timeUnit, unit = processUnit ?? '' } = recipe;
  const steps = segments.map(({ setpoint, time, gradient }, index) => {
    const [target, length] = [withUnit(setpoint, unit), duration((time ?? 0) * SECONDS_IN[timeUnit], Infinity)];
    if (typeof gradient === 'number') return `to ${target} at ${withUnit(Math.abs(gradient), unit)}/h`;
    if (!time) return `step to ${target}`;
    return setpoint === (segments[index - 1]?.setpoint ?? start) ? `soak ${length}` : `to ${target} in ${length}`;
  });
  const wait = recipe.atStart?.time;
  if (wait) steps.unshift(`wait ${duration(wait * SECONDS_IN[timeUnit], Infinity)}`);
  const ends = { off: 'heat down', 'power-off': 'power off', 'fixed-output': 'a fixed output' };
  const last = typeof end === 'number' ? `stay at ${withUnit(end, unit)}` : ends[end];
  return [...(start === 'measured' ? [] : [`from ${withUnit(start, unit)}`]), ...steps, ...repeats, last];
}

export interface Happening extends RecordTime {
  readonly kind: RecordEvent['kind'] | 'gap';
  readonly text: string;
}

/** The events and the gaps, in order. */
export function happeningsOf({ events, gaps }: RunRecord): Happening[] {
  const ofGaps = gaps.map(({ from, fromElapsed, toElapsed, why }): Happening => {
    return {
      kind: 'gap',
      time: from,
      elapsed: fromElapsed,
      text: `Gap of ${duration(toElapsed - fromElapsed)}: ${why}.`,
    };
  });
  return [...events, ...ofGaps].sort((a, b) => a.elapsed - b.elapsed);
}
