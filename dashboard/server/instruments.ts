// The Instruments widget: a tile and a trend for each control loop, and its setpoint.
import * as v from 'valibot';
import { isRecord } from '../../lib/text/input';
import { type InstrumentsView, type Point, SPANS, type TileView } from '../views';
import { command, type Content, isUnderProgram, type Kind, numberOrNull, question, TEXT, textOrNull } from './content';
import { History } from './history';
import { type Entry, notShown, Roster } from './roster';
import type { Message, Wiring } from './wiring';
import { inWords, noticesIn, withUnit } from './words';

/** The ending of a loop's names, as in `pv2`. */
type Loop = '' | '2';

/** In seconds. A young trend fills its chart. */
const SHORTEST_TREND = 120;
const MOST_DETAILS = 4;
const MOST_DECIMALS = 4;

interface Trend {
  unit: string | undefined;
  /** The most that its values have shown, so that 200.0 does not turn into 200. */
  decimals: number;
  readonly bySpan: ReadonlyMap<number, History>;
}

interface Readings {
  values: Message;
  units: Message;
  faults: Message;
  /** That of the wiring when they came. A deploy may change which values are read. */
  epoch?: number;
  readonly trends: Map<Loop, Trend>;
}

const loopsOf = ({ values }: Readings): Loop[] => ('setpoint2' in values && 'pv2' in values ? ['', '2'] : ['']);

/** A meter has no `pv`, so its first value stands in for that. */
const mainName = ({ values }: Readings, loop: Loop): string =>
  `pv${loop}` in values ? `pv${loop}` : (Object.keys(values)[0] ?? 'pv');

const decimalsOf = (value: number | null): number => Math.min(MOST_DECIMALS, `${value}`.split('.')[1]?.length ?? 0);

function extendTrend(readings: Readings, loop: Loop, time: number, wasOld: boolean): void {
  const { values, units, trends } = readings;
  const main = mainName(readings, loop);
  const point: Point = [
    time,
    numberOrNull(values[main]),
    numberOrNull(values[`setpoint${loop}`]),
    numberOrNull(values[`output${loop}`]),
  ];
  let trend = trends.get(loop);
  const unit = textOrNull(units[main]) ?? trend?.unit;
  // One axis cannot show two units.
  if (!trend || (trend.unit ?? unit) !== unit) {
    const bySpan = new Map(Object.values(SPANS).map((span) => [span, new History(span)]));
    trends.set(loop, (trend = { unit, decimals: 0, bySpan }));
  }
  trend.unit = unit;
  trend.decimals = Math.max(trend.decimals, decimalsOf(point[1]), decimalsOf(point[2]));
  for (const history of trend.bySpan.values()) {
    if (wasOld) history.interrupt();
    history.add(point);
  }
}

function flagsOf({ values, faults }: Readings, loop: Loop, main: string): TileView['flags'] {
  const fault = textOrNull(faults[main]);
  const isOn = (name: string): boolean => values[name] === true;
  const alarms = Object.keys(values).filter((name) => loop === '' && /^alarm\d+$/.test(name) && isOn(name));
  const modes = [`manual${loop}`, `tuning${loop}`, 'standby', 'outputPowerOff'].filter(isOn);
  if (values.mode === 'manual' && !isOn('manual')) modes.push('manual');
  if (values.running === false) modes.push('stopped');
  return [
    ...(fault ? [{ text: `No value: ${inWords(fault).toLowerCase()}`, isAlarm: true }] : []),
    ...alarms.map((name) => ({ text: inWords(name), isAlarm: true })),
    ...modes.map((name) => ({ text: inWords(name.replace(/2$/, '')), isAlarm: false })),
  ];
}

class Instruments implements Content {
  private readonly roster: Roster<Readings>;

  readonly actions = {
    view: question({ selected: TEXT, span: v.picklist(Object.values(SPANS)) }, ({ selected, span }) =>
      this.view(selected, span),
    ),
    set: command({ key: TEXT, value: TEXT, unit: TEXT }, ({ key, value, unit }) => this.set(key, value, unit)),
  };

  constructor(private readonly wiring: Wiring) {
    this.roster = new Roster(wiring, () => ({ values: {}, units: {}, faults: {}, trends: new Map() }));
  }

  refresh(hasRestarted: boolean): void {
    this.roster.refresh(hasRestarted, (msg) => this.receive(msg));
  }

  receive(msg: Message): void {
    const { payload, units, faults, timestamp } = msg;
    const isReading = isRecord(payload) && isRecord(faults);
    if (!isReading && !(payload === null && 'quality' in msg)) return;
    // Another node may read other values of the same instrument, which say nothing of how old these are.
    const { epoch } = this.wiring;
    const former = this.roster.find(msg.controller)?.state;
    const known = former?.epoch === epoch ? former.values : {};
    if (isReading && ['pv', 'setpoint'].some((name) => name in known && !(name in payload))) return;
    const { entry, wasOld = false } = this.roster.hear(msg) ?? {};
    if (!entry) return;
    const { state } = entry;
    // Copies, since another node on the same wire may change the message.
    if (isReading)
      Object.assign(state, { values: { ...payload }, units: { ...(units as object) }, faults: { ...faults }, epoch });
    else state.values = Object.fromEntries(Object.keys(state.values).map((name) => [name, null]));
    for (const loop of loopsOf(state)) extendTrend(state, loop, (numberOrNull(timestamp) ?? Date.now()) / 1000, wasOld);
  }

  private loops(): { key: string; entry: Entry<Readings>; loop: Loop }[] {
    return this.roster
      .list()
      .flatMap((entry) => loopsOf(entry.state).map((loop) => ({ key: `${loop}/${entry.key}`, entry, loop })));
  }

  private tileOf(key: string, entry: Entry<Readings>, loop: Loop): TileView {
    const { state } = entry;
    const { values, units } = state;
    const { unit = '', decimals = 0 } = state.trends.get(loop) ?? {};
    const main = mainName(state, loop);
    const setpoint = `setpoint${loop}`;
    const shown = (name: string): string | null => {
      const value = values[name];
      if (typeof value !== 'number') return textOrNull(value);
      return name === main || name === setpoint ? value.toFixed(decimals) : String(Number(value.toPrecision(7)));
    };
    const others = Object.keys(values).filter((name) => name !== main && typeof values[name] === 'number');
    const names = setpoint in values ? [setpoint, `output${loop}`].filter((name) => name in values) : others;
    const view = this.roster.viewOf(entry);
    const writer = this.wiring.nodeFor(entry);
    const flags = view.condition === 'live' || view.condition === 'fault' ? flagsOf(state, loop, main) : [];
    const isRead = view.condition === 'fault' && (shown(main) !== null || flags.length > 0);
    const isPresent = view.condition === 'live' || isRead;
    return {
      ...view,
      // A fault in one value leaves the others true.
      ...(isRead && { condition: 'live', trouble: '' }),
      key,
      label: loop ? `${view.label}, loop ${loop}` : main === 'pv' ? view.label : `${view.label}: ${inWords(main)}`,
      pv: isPresent ? shown(main) : null,
      unit,
      details: names.slice(0, MOST_DETAILS).map((name) => {
        const value = isPresent ? shown(name) : null;
        const label = inWords(loop ? name.replace(/2$/, '') : name);
        return [label, value === null ? '–' : withUnit(value, textOrNull(units[name]))];
      }),
      flags,
      canSet: setpoint in values && !writer?.bus?.isReadOnly && writer?.hasSetpoint?.(entry.address, setpoint) === true,
    };
  }

  private view(selected: string, span: number): InstrumentsView {
    const loops = this.loops();
    const tiles = loops.map(({ key, entry, loop }) => this.tileOf(key, entry, loop));
    const shown = loops.find(({ key }) => key === selected) ?? loops[0];
    if (!shown) return { tiles, trend: null };
    const { key, entry, loop } = shown;
    const history = entry.state.trends.get(loop)?.bySpan.get(span);
    const to = history ? history.end + entry.age(this.wiring.host.now()) / 1000 : Date.now() / 1000;
    const points = history?.points().filter(([time]) => time >= to - span) ?? [];
    return { tiles, trend: { key, from: Math.min(points[0]?.[0] ?? to - span, to - SHORTEST_TREND), to, points } };
  }

  /** `value` goes as it was typed, for the node to judge, with the unit that the operator saw. */
  private async set(key: string, value: string, unit: string): Promise<string[]> {
    const { entry, loop } = this.loops().find((each) => each.key === key) ?? {};
    if (!entry) throw notShown();
    // The node takes a point for the decimal mark, as programs do. A person may have meant thousands.
    if (/^\s*[1-9]\d{0,2}\.\d{3}\s*$/.test(value) && (entry.state.trends.get(loop ?? '')?.decimals ?? 0) < 3)
      throw new Error(`Nothing was sent: "${value}" can be read in two ways. Type it with no mark for thousands.`);
    const name = `setpoint${loop}`;
    const msg = { payload: { [name]: value }, units: unit ? { [name]: unit } : {} };
    const answer = await this.wiring.command(msg, entry).catch((error: unknown) => {
      throw isUnderProgram(error) ? new Error('The setpoint was not changed: a program has this furnace.') : error;
    });
    const { payload, units, write } = answer as Record<'payload' | 'units' | 'write', Message>;
    const setpoint = withUnit(String(payload[name]), textOrNull(units[name]));
    const result = write.superseded ? 'A later setpoint has replaced this one.' : `The setpoint is now ${setpoint}.`;
    return [result, ...noticesIn(answer)];
  }
}

export const INSTRUMENTS: Kind = {
  nodeTypes: ['loopbus-controller-read', 'loopbus-setpoint-write'],
  isPolled: false,
  create: (wiring) => new Instruments(wiring),
};
