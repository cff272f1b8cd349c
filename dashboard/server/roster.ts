// The instruments that a widget shows, and whether what it knows of each is still true.
import * as v from 'valibot';
import { lengthInWords } from '../../lib/recipes/timeline';
import type { Condition, InstrumentView } from '../views';
import type { Message, Target, Wiring } from './wiring';

/** In ms. What is older than three of its usual intervals is old. */
const PATIENCE = { intervals: 3, least: 5000, atFirst: 15_000, most: 180_000 };
const MOST_INSTRUMENTS = 1000;

const CONTROLLER = v.object({ bus: v.string(), address: v.number(), name: v.optional(v.string()) });

const keyOf = ({ address, bus }: Target): string => `${address}@${bus}`;

export const notShown = (): Error => new Error('Nothing was sent: this screen does not show that instrument.');

export class Entry<State> implements Target {
  name: string | undefined;
  isListed = true;
  /** A node has said that it is set to it. */
  isGreeted = false;
  /** That node's, in ms. */
  interval = 0;
  quality: unknown;
  /** Why its polls fail. */
  error = '';
  private heardAt: number | undefined;
  private intervals: number[] = [];

  constructor(
    readonly key: string,
    readonly bus: string,
    readonly address: number,
    readonly isSimulated: boolean,
    public state: State,
  ) {}

  private get patience(): number {
    // The second longest, so that one pause is not taken for the rule.
    const [, usual = 0] = this.intervals.toSorted((a, b) => b - a);
    const least = this.intervals.length < 5 ? PATIENCE.atFirst : PATIENCE.least;
    return Math.max(least, this.interval * PATIENCE.intervals, Math.min(usual * PATIENCE.intervals, PATIENCE.most));
  }

  age(now: number): number {
    return now - (this.heardAt ?? -Infinity);
  }

  isOld(now: number): boolean {
    return this.age(now) > this.patience;
  }

  heard(now: number): void {
    const age = this.age(now);
    if (age < Infinity) this.intervals = [...this.intervals.slice(-7), age];
    this.heardAt = now;
  }
}

export class Roster<State> {
  private readonly entries = new Map<string, Entry<State>>();

  constructor(
    private readonly wiring: Wiring,
    private readonly newState: () => State,
  ) {}

  /** By bus and address. */
  list(): Entry<State>[] {
    const listed = [...this.entries.values()].filter(({ isListed }) => isListed);
    return listed.sort((a, b) => a.bus.localeCompare(b.bus) || a.address - b.address);
  }

  /** Throws unless the widget shows it. */
  get(key: string): Entry<State> {
    const entry = this.entries.get(key);
    if (!entry?.isListed) throw notShown();
    return entry;
  }

  /** Unless it is old. */
  find(controller: unknown): Entry<State> | undefined {
    const entry = v.is(CONTROLLER, controller) ? this.entries.get(keyOf(controller)) : undefined;
    return entry?.isOld(this.wiring.host.now()) ? undefined : entry;
  }

  /** Finds the nodes after a deploy. An instrument that they no longer name leaves the screen, but keeps its trend for now. */
  refresh(hasRestarted: boolean, polled: (msg: Message) => void): void {
    for (const entry of this.entries.values()) {
      if (!entry.isListed) this.entries.delete(entry.key);
      entry.isListed = !hasRestarted && !entry.isGreeted;
      entry.isGreeted = false;
    }
    this.wiring.greet(({ instruments = [], interval }) => {
      for (const controller of instruments) {
        const entry = this.enter(controller);
        if (entry) Object.assign(entry, { isGreeted: true, interval });
      }
    }, polled);
  }

  /** Notes that `msg` has come. `wasOld` if there was a pause before it. */
  hear(msg: Message): { entry: Entry<State>; wasOld: boolean } | undefined {
    const entry = this.enter(msg.controller);
    if (!entry) return undefined;
    const now = this.wiring.host.now();
    const wasOld = entry.isOld(now);
    entry.heard(now);
    entry.quality = msg.quality;
    entry.error = typeof msg.error === 'string' ? msg.error : '';
    return { entry, wasOld };
  }

  viewOf(entry: Entry<State>): InstrumentView {
    const { key, bus, address, name = `Instrument ${address}`, isSimulated } = entry;
    const hasOtherBus = [...this.entries.values()].some((other) => other.isListed && other.bus !== bus);
    const [condition, trouble] = this.conditionOf(entry);
    return { key, label: hasOtherBus ? `${name} on ${bus}` : name, condition, trouble, isSimulated };
  }

  private conditionOf(entry: Entry<State>): [Condition, string] {
    const now = this.wiring.host.now();
    const age = entry.age(now);
    if (this.wiring.isAmbiguous(entry.bus)) return ['old', 'Two buses have its name'];
    if (this.wiring.isReportedTwice(entry)) return ['old', 'Two nodes report it'];
    if (entry.quality === 'offline') return ['offline', 'No reply'];
    if (entry.isOld(now)) return ['old', age < Infinity ? `Not read for ${lengthInWords(age / 1000)}` : 'Not read yet'];
    return entry.quality === 'good' ? ['live', ''] : ['fault', 'Cannot be read'];
  }

  private enter(controller: unknown): Entry<State> | undefined {
    if (!v.is(CONTROLLER, controller)) return undefined;
    const { bus, address, name } = controller;
    const key = keyOf(controller);
    const isSimulated = this.wiring.isSimulated(bus);
    let entry = this.entries.get(key);
    if (!entry && this.entries.size >= MOST_INSTRUMENTS) return undefined;
    // The past of a simulator, or of another furnace, must not pass for this one's.
    if (entry?.isSimulated !== isSimulated || entry.name !== name)
      this.entries.set(key, (entry = new Entry(key, bus, address, isSimulated, this.newState())));
    return Object.assign(entry, { name, isListed: true });
  }
}
