// When one control loop's readings are cause for an alarm. docs/developers/supervision.md says the same in words.

/** `time` is in seconds, and the others are in the unit of the process value. */
export interface Thresholds {
  readonly time: number;
  readonly rise: number;
  readonly over: number;
}

export interface Reading {
  /** In seconds, from any start. */
  readonly time: number;
  readonly pv: number;
  readonly setpoint: number;
  /** In percent. It is left out where it does not tell the heater's power. */
  readonly output?: number;
  /** The instrument's own upper limit. The default is 100. */
  readonly outputHigh?: number;
  /** The default is `automatic`. */
  readonly mode?: 'automatic' | 'manual' | 'tuning' | 'standby';
}

type Point = Pick<Reading, 'time' | 'pv' | 'output'>;

export const RULES = ['notHeating', 'heatingWithOutputOff', 'tooHot'] as const;
export type Rule = (typeof RULES)[number];

/** True raises the alarm and false ends it. Undefined leaves it as it is. */
export type Verdict = boolean | undefined;

/** `time` is cut into so many parts, and the median of each evens out noise and stray readings. */
const PARTS = 5;
const MOST_READINGS = 600;
const TOO_HOT_SECONDS = 20;
/** A noisy sensor makes an output flicker, so this share of the limit counts as full. */
const NEARLY_FULL = 0.95;

const median = (values: number[]): number => new Float64Array(values).sort()[values.length >> 1] ?? NaN;
const levelOf = (readings: readonly Point[]): number => median(readings.map(({ pv }) => pv));

/** Near its top, a sound kiln creeps up to its setpoint at full power. */
export function isWellBelow(pv: number, setpoint: number, rise: number): boolean {
  return setpoint - pv > Math.max(5 * rise, 0.02 * setpoint);
}

export class LoopRules {
  /** The seconds that it has watched. Little of a gap counts. */
  private now = 0;
  private last: Reading | undefined;
  /** The longest of late, so that slow or uneven readings are not all taken for gaps. One long gap raises it only a little. */
  private usualInterval = 0;
  /** Those of the last `time`, with `now` as their time. */
  private readings: Point[] = [];
  private fullPower: { began: number; gained: number; from: number; lowest: number; fell?: number } | undefined;
  private offSince: number | undefined;
  private hotSince: number | undefined;
  /** What `over` counts from: the setpoint or, after that was lowered, the process on its way down. */
  private expected = -Infinity;

  /** `peak` is the process value at which a `heatingWithOutputOff` was raised that still stands. */
  constructor(private peak = -Infinity) {}

  judge(reading: Reading, thresholds: Thresholds): Record<Rule, Verdict> {
    this.add(reading, thresholds);
    return {
      notHeating: this.notHeating(reading, thresholds),
      heatingWithOutputOff: this.heatingWithOutputOff(reading, thresholds),
      tooHot: this.tooHot(reading, thresholds),
    };
  }

  private notHeating(reading: Reading, { time, rise }: Thresholds): Verdict {
    const { pv, setpoint, output, outputHigh = 100, mode = 'automatic' } = reading;
    const { now } = this;
    const recent = this.since(now - time / PARTS, 3);
    const level = levelOf(recent);
    const outputs = recent
      .filter((each) => each.time >= (this.fullPower?.began ?? now))
      .map((each) => each.output ?? 0);
    const mean = outputs.reduce((sum, each) => sum + each, 0) / outputs.length;
    const isFull = output !== undefined && outputHigh > 0 && (output >= outputHigh || mean >= NEARLY_FULL * outputHigh);
    const isBelow = isWellBelow(Math.min(pv, level), setpoint, rise);
    if (!isFull || !isBelow || mode !== 'automatic') {
      this.fullPower = undefined;
      return false;
    }
    const power = (this.fullPower ??= { began: now, gained: now, from: level, lowest: level });
    // The gain counts from the lowest point, so a furnace that recovers from an open door is heating.
    power.lowest = Math.min(power.lowest, level);
    if (level >= power.lowest + rise) {
      this.fullPower = { began: power.began, gained: now, from: level, lowest: level };
      return false;
    }
    // A fall that has only just begun may be a door, and gets time to turn.
    if (Math.max(...recent.slice(-2).map(({ pv }) => pv)) < power.from - rise) power.fell ??= now;
    return (now - power.gained >= time && now - (power.fell ?? -Infinity) >= time / 2) || undefined;
  }

  private heatingWithOutputOff({ pv, setpoint, output, mode }: Reading, { time, rise }: Thresholds): Verdict {
    const { now } = this;
    const level = levelOf(this.since(now - time / PARTS, 3));
    const isOff = output !== undefined && output <= 0 && mode !== 'tuning';
    const isAbove = Math.max(pv, level) > setpoint;
    this.offSince = isOff && isAbove ? (this.offSince ?? now) : undefined;
    if (this.offSince !== undefined && now - this.offSince >= time && this.keptRising(time, rise)) {
      this.peak = level;
      return true;
    }
    // A furnace that has reached its top is still being heated, so only a fall ends the alarm.
    if (this.peak > -Infinity && isAbove && level > this.peak - rise - 3 * this.noise()) {
      this.peak = Math.max(this.peak, level);
      return undefined;
    }
    this.peak = -Infinity;
    return false;
  }

  /** In every part of `time`, and not dying away as an overshoot does. */
  private keptRising(time: number, rise: number): boolean {
    const levelAt = (part: number): number => {
      const end = this.now - (part * time) / PARTS;
      return levelOf(this.since(end - time / PARTS).filter((reading) => reading.time <= end));
    };
    for (let part = 1; part < PARTS; part++) if (!(levelAt(part - 1) > levelAt(part))) return false;
    const total = ((levelAt(0) - levelAt(PARTS - 1)) * PARTS) / (PARTS - 1);
    return levelAt(0) - levelAt(1) >= Math.min(rise, total / 8) && total >= rise + 4 * this.noise();
  }

  private tooHot({ pv, setpoint, output, mode }: Reading, { time, rise, over }: Thresholds): Verdict {
    const { now } = this;
    const isMeant = mode === 'tuning' || (mode === 'manual' && (output ?? 100) > 0);
    // It follows a fall late, because the heat comes back when a door is shut.
    const highest = this.readings.reduce((most, each) => Math.max(most, each.pv), pv);
    if (isMeant || (highest < this.expected && this.readings.length > 2)) this.expected = highest;
    this.expected = Math.max(this.expected, setpoint);
    this.hotSince = pv > this.expected + over ? (this.hotSince ?? now) : undefined;
    if (this.hotSince !== undefined && now - this.hotSince >= Math.min(TOO_HOT_SECONDS, time)) return true;
    const isOver = ({ pv: value }: Point): boolean => value > setpoint + over - Math.min(rise, over / 2);
    return this.since(now - Math.min(TOO_HOT_SECONDS, time), 2).some(isOver) ? undefined : false;
  }

  private add(reading: Reading, { time, over }: Thresholds): void {
    const { last } = this;
    const interval = last ? reading.time - last.time : Infinity;
    // Anything may have happened in a gap, so the waits begin again.
    if (interval > Math.max(time / PARTS, 3 * this.usualInterval)) {
      this.fullPower = this.offSince = this.hotSince = undefined;
      this.expected = Math.max(this.expected, reading.pv);
    }
    // The setpoint may have gone on rising after the last reading, before it dropped.
    if (last && reading.setpoint < last.setpoint - over) this.expected = Math.max(this.expected, reading.pv);
    if (interval < time / MOST_READINGS && reading.setpoint >= (last?.setpoint ?? 0) - over) return;
    this.last = reading;
    const believed = Math.min(interval, Math.max(time, 3 * this.usualInterval));
    this.usualInterval = last ? Math.max(believed, 0.8 * this.usualInterval) : 0;
    this.now += Math.min(Math.max(0, interval), time / PARTS);
    this.readings = this.since(this.now - time);
    this.readings.push({ time: this.now, pv: reading.pv, output: reading.output });
  }

  /** The readings after `time`, but no fewer than `least`. */
  private since(time: number, least = 0): Point[] {
    const { readings } = this;
    const earlier = readings.findLastIndex((reading) => reading.time <= time);
    return readings.slice(Math.max(0, Math.min(earlier + 1, readings.length - least)));
  }

  /** How far a reading usually lies from the middle of its neighbours. */
  private noise(): number {
    const values = this.readings.map(({ pv }) => pv);
    const offsets = values.slice(2).map((next, i) => Math.abs((values[i + 1] ?? 0) - ((values[i] ?? 0) + next) / 2));
    return offsets.reduce((sum, offset) => sum + offset, 0) / Math.max(1, offsets.length);
  }
}
