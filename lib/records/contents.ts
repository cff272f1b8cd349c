// What a record's lines add up to. The writer and the reader both use it, so an open record says what its file will.
import type { Soak } from '../instrument/program/soaks';
import type { Facts, Line, Start } from './lines';
import type { RecordGap, RecordSummary, RecordTime } from './record';

/** It keeps no samples and no events, so it does not grow with the run's length. */
export class Contents {
  facts: Facts = {
    recipe: null,
    name: null,
    program: null,
    tolerance: 0,
    minimumSoak: 0,
    identity: null,
    settings: [],
    columns: (['pv', 'setpoint', 'output'] as const).map((name) => ({ role: name, name, unit: null })),
  };
  soaks: Soak[] = [];
  openGap: (RecordTime & { why: string }) | undefined;
  end: Extract<Line, { type: 'end' }> | undefined;
  /** The latest time that any line has. */
  last: RecordTime;
  private readonly closedGaps: RecordGap[] = [];

  constructor(readonly start: Start) {
    this.last = { elapsed: 0, time: start.started };
  }

  get gaps(): RecordGap[] {
    return [...this.closedGaps, ...this.gapUntil(this.last)];
  }

  /** `from`, or the end of the last gap if that is later. Gaps do not overlap. */
  afterGaps(from: RecordTime): RecordTime {
    const gap = this.closedGaps.at(-1);
    return gap && gap.toElapsed > from.elapsed ? { elapsed: gap.toElapsed, time: gap.to } : from;
  }

  reach({ elapsed, time }: RecordTime): void {
    if (elapsed >= this.last.elapsed) this.last = { elapsed, time };
  }

  add(line: Line): void {
    if ('elapsed' in line) this.reach(line);
    if (line.type === 'facts') {
      const stated = Object.entries(line).filter(([name, value]) => name !== 'type' && value !== undefined);
      this.facts = { ...this.facts, ...Object.fromEntries(stated) };
    } else if (line.type === 'soak') {
      const { index, setpoint, wanted, inBand, min, max, met } = line;
      if (index <= this.soaks.length) this.soaks[index] = { setpoint, wanted, inBand, min, max, met };
    } else if (line.type === 'gap') this.openGap ??= line;
    else if (line.type === 'gap-end') {
      this.closedGaps.push(...this.gapUntil(line));
      this.openGap = undefined;
    } else if (line.type === 'end') [this.end, this.soaks] = [line, line.soaks];
  }

  /** A copy, which a flow may change. */
  summary(): RecordSummary {
    const { start, facts, end, soaks } = this;
    const { id, instrument, batch, fields, started, isSimulated } = start;
    const gaps = this.gaps.map(({ from, to }) => ({ from, to }));
    const [ended, outcome] = [end?.time ?? null, end?.outcome ?? null];
    return structuredClone({
      id,
      instrument,
      batch,
      fields,
      recipe: facts.recipe,
      started,
      ended,
      outcome,
      soaks,
      gaps,
      isSimulated,
    });
  }

  private gapUntil({ elapsed, time }: RecordTime): RecordGap[] {
    const { openGap: gap } = this;
    if (!gap) return [];
    return [
      { from: gap.time, to: time, fromElapsed: gap.elapsed, toElapsed: Math.max(elapsed, gap.elapsed), why: gap.why },
    ];
  }
}
