// How far one program has come. It knows the time, and nothing of the line.
import {
  advance,
  durationOf,
  hasEnded,
  lastRate,
  type Position,
  READINGS_TO_CONFIRM,
  type Schedule,
  setpointAt,
  slopeOf,
  waitAt,
} from './schedule';
import { IDLE, type PauseReason, type ProgramStatus } from './status';

/** Keeps a timer from falling due a rounding error before the change that it waits for, in seconds. */
const JUST_AFTER = 1e-4;

export class Progress {
  /** The setpoint on its way from the measured value back to the program's. */
  private recovery: number | undefined;
  /** With no rate to ramp back at, the setpoint returns in one step, and the program waits until the process has followed. */
  private mustArrive = false;
  private wait: PauseReason | undefined;
  /** The latest measured values with no break between them, the newest last. */
  private readings: number[] = [];

  constructor(
    readonly schedule: Schedule,
    public position: Position,
  ) {}

  get setpoint(): number {
    return this.recovery ?? setpointAt(this.schedule, this.position);
  }

  get hasEnded(): boolean {
    return hasEnded(this.schedule, this.position);
  }

  /** There is a rate at which to ramp back after a break. */
  get hasRate(): boolean {
    return lastRate(this.schedule, this.position) > 0;
  }

  get isRecovering(): boolean {
    return this.recovery !== undefined;
  }

  /** Why the program's own time stands still. */
  get reason(): PauseReason | undefined {
    return this.isRecovering ? 'recovering' : this.wait;
  }

  /** Bands are judged at each measurement and at the start of each step, so never against an old measurement on a ramp. */
  measure(pv: number): void {
    this.readings = [...this.readings, pv].slice(-READINGS_TO_CONFIRM);
    const { schedule, position, readings, setpoint } = this;
    this.mustArrive &&=
      readings.length < READINGS_TO_CONFIRM || Math.min(...readings) < setpoint - schedule.arrivalBand;
    this.wait = this.mustArrive ? 'arriving' : waitAt(schedule, position, readings, this.wait !== undefined);
  }

  /** The instrument has been silent, or had no measured value. */
  forgetReadings(): void {
    this.readings = [];
  }

  moveTo(position: Position): void {
    this.position = position;
    this.recovery = undefined;
    this.mustArrive = false;
    this.wait = waitAt(this.schedule, position, this.readings);
  }

  /** Ramps from the measured value at the program's last rate, before the program goes on. False until that is confirmed. */
  recover(lowest: number): boolean {
    const { schedule, readings } = this;
    const [, pv] = readings.toSorted((a, b) => a - b);
    if (pv === undefined || readings.length < READINGS_TO_CONFIRM) return false;
    // The program's own setpoints have been checked against the limits, and the measured value has not.
    const setpoints = [schedule.start, ...schedule.steps.map(({ setpoint }) => setpoint)];
    const from = Math.min(Math.max(pv, lowest), Math.max(...setpoints));
    this.recovery = this.hasRate ? from : undefined;
    this.mustArrive = !this.hasRate && pv < this.setpoint - schedule.arrivalBand;
    if (this.mustArrive) this.wait = 'arriving';
    return true;
  }

  pass(seconds: number): void {
    const { schedule, position, recovery } = this;
    if (recovery !== undefined) {
      const [distance, most] = [setpointAt(schedule, position) - recovery, lastRate(schedule, position) * seconds];
      this.recovery = Math.abs(distance) <= most ? undefined : recovery + Math.sign(distance) * most;
    } else if (!this.wait) {
      const next = (this.position = advance(schedule, position, seconds, this.readings));
      if (next.index !== position.index || next.cycle !== position.cycle) this.moveTo(next);
    }
  }

  /** The seconds until the step is over, and until the setpoint, rounded to `digit`, is another. */
  untilChange(digit: number): { step: number; setpoint: number } {
    const { schedule, position, setpoint, isRecovering, wait } = this;
    if (isRecovering) return { step: Infinity, setpoint: digit / lastRate(schedule, position) };
    if (wait) return { step: Infinity, setpoint: Infinity };
    const slope = slopeOf(schedule, position);
    const threshold = (Math.round(setpoint / digit) + Math.sign(slope) / 2) * digit;
    return {
      step: durationOf(schedule, position) - position.elapsed + JUST_AFTER,
      setpoint: slope === 0 ? Infinity : (threshold - setpoint) / slope + JUST_AFTER,
    };
  }

  /** The fields of the status that tell the place. */
  place(): ProgramStatus {
    const { schedule, position } = this;
    const { steps, cycles } = schedule;
    const segments = steps.at(-1)?.number ?? 0;
    const step = steps[position.index];
    if (!step) return { ...IDLE, segments, cycles };
    return {
      ...IDLE,
      segment: step.number,
      segments,
      remaining:
        step.gradient === 'max' ? null : Math.ceil(durationOf(schedule, position) - position.elapsed - JUST_AFTER) || 0,
      cycle: position.cycle,
      cycles,
      cyclesRemaining: cycles === 'forever' ? cycles : cycles - position.cycle + 1,
    };
  }
}
