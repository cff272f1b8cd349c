// The course of one control loop, in bounded memory. Thinning keeps its peaks and its gaps.
import type { Point } from '../views';

const MOST_SLOTS = 300;

/** A stretch of time, as its lowest and its highest reading. */
interface Slot {
  readonly number: number;
  low: Point;
  high: Point;
  /** The first moment in it that had no measured value. */
  gap?: Point;
}

export class History {
  private slots: Slot[] = [];
  private width: number;
  private latest: Point | undefined;

  /** It keeps the last `span` seconds. Without one it keeps everything, ever more thinly. */
  constructor(private readonly span?: number) {
    this.width = (span ?? MOST_SLOTS) / MOST_SLOTS;
  }

  /** The time of the latest point. */
  get end(): number {
    return this.latest?.[0] ?? -Infinity;
  }

  add(point: Point): void {
    // The clock has been set back.
    if (point[0] < this.end) this.replace(this.points().filter(([time]) => time < point[0]));
    this.put(point);
    while (this.slots.length > MOST_SLOTS) {
      if (this.span !== undefined) this.slots.shift();
      else {
        this.width *= 2;
        this.replace(this.points());
      }
    }
  }

  /** Nothing was heard after the latest point. */
  interrupt(): void {
    if (this.latest) this.put([this.latest[0] + 0.001, null, null, null]);
  }

  /** Oldest first. */
  points(): Point[] {
    const kept = this.slots.flatMap(({ low, high, gap = low }) => [low, high, gap]);
    return [...new Set(this.latest ? [...kept, this.latest] : [])].sort(([a], [b]) => a - b);
  }

  private replace(points: readonly Point[]): void {
    this.slots = [];
    for (const point of points) this.put(point);
  }

  private put(point: Point): void {
    const [time, pv] = (this.latest = point);
    const number = Math.floor(time / this.width);
    let slot = this.slots.at(-1);
    if (slot?.number !== number) this.slots.push((slot = { number, low: point, high: point }));
    if (pv === null) slot.gap ??= point;
    else {
      if (pv < (slot.low[1] ?? Infinity)) slot.low = point;
      if (pv > (slot.high[1] ?? -Infinity)) slot.high = point;
    }
  }
}
