// For the tests, and for the records that the demo opens with.
import { setImmediate as settle } from 'node:timers/promises';
import type { Cancel, Clock } from '../lib/clock';

/** Virtual time must not run ahead of the real disk. */
export async function diskAtRest(): Promise<void> {
  do await settle();
  while (process.getActiveResourcesInfo().some((kind) => /^(FSReq|CloseReq|FileHandleCloseReq)/.test(kind)));
}

/** Time that moves only when it is told to. */
export class VirtualClock implements Clock {
  private time = 0;
  private readonly timers: { due: number; callback: () => void }[] = [];

  /** `start` is in ms since 1970. */
  constructor(private readonly start = Date.UTC(2026, 0, 5)) {}

  now = (): number => this.time;
  wallTime = (): number => this.start + Math.round(this.time);

  after = (delay: number, callback: () => void): Cancel => {
    const timer = { due: this.time + Math.max(0, delay), callback };
    const later = this.timers.findIndex(({ due }) => due > timer.due);
    this.timers.splice(later < 0 ? this.timers.length : later, 0, timer);
    return () => {
      const index = this.timers.indexOf(timer);
      if (index >= 0) this.timers.splice(index, 1);
    };
  };
  exactlyAfter = this.after;

  async advance(duration: number): Promise<void> {
    const end = this.time + duration;
    await settle();
    while ((this.timers[0]?.due ?? Infinity) <= end) await this.fireNext();
    this.time = end;
  }

  /** Moves time on until `work` settles. */
  async run<T>(work: Promise<T>, limit = 3_600_000): Promise<T> {
    let settled = false;
    const mark = (): boolean => (settled = true);
    work.then(mark, mark);
    const end = this.time + limit;
    await settle();
    while (!settled) {
      // Another `run` may have just fired the last timer.
      if (this.timers.length === 0) await settle();
      if (settled) break;
      if (this.timers.length === 0 || this.time > end) throw new Error('The work never settled');
      await this.fireNext();
    }
    return work;
  }

  private async fireNext(): Promise<void> {
    const timer = this.timers.shift();
    if (!timer) return;
    this.time = timer.due;
    timer.callback();
    await settle();
  }
}
