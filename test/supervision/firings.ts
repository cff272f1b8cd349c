// Furnaces with a controller and an imperfect sensor, independent of the simulator. docs/developers/supervision.md has the method.
import { thresholdsFor } from '../../lib/supervision/findings';
import { Supervisor } from '../../lib/supervision/supervisor';

const AMBIENT = 20;
const STEP = 2;

/** Lags are in seconds, ramps in °C an hour, and `top` is where full power would end. */
export const FURNACES = {
  'lab tube': { top: 1500, load: 600, element: 10, highest: 1100, ramp: 1800, band: 60 },
  'drying oven': { top: 400, load: 1800, element: 60, highest: 250, ramp: 300, band: 20 },
  'muffle furnace': { top: 1400, load: 3600, element: 60, highest: 1100, ramp: 600, band: 40 },
  'pottery kiln': { top: 1450, load: 10_800, element: 120, highest: 1280, ramp: 200, band: 25 },
  'slow kiln': { top: 1450, load: 28_800, element: 300, highest: 1250, ramp: 100, band: 25 },
};
export type Furnace = (typeof FURNACES)[keyof typeof FURNACES];

function randomFrom(seed: number) {
  let state = Math.imul(seed + 1, 0x9e3779b1);
  const next = () => {
    state = (state + 0x6d2b79f5) | 0;
    let t = Math.imul(state ^ (state >>> 15), 1 | state);
    t = (t + Math.imul(t ^ (t >>> 7), 61 | t)) ^ t;
    return ((t ^ (t >>> 14)) >>> 0) / 2 ** 32;
  };
  return {
    next,
    between: (low: number, high: number) => low + (high - low) * next(),
    pick: <T>(...choices: T[]) => choices[Math.floor(next() * choices.length)],
    normal: () => Math.sqrt(-2 * Math.log(1 - next())) * Math.cos(2 * Math.PI * next()),
  };
}

/**
 * A ramp, an hour's soak and three hours of free cooling. A fault begins halfway up the ramp (`open`) or at the start
 * of a soak at a third of the highest setpoint (`welded`). Gives the minutes from then, or from the start, to each alarm.
 */
export function fire(furnace: Furnace, seed: number, fault?: 'open' | 'welded'): Record<string, number> {
  const random = randomFrom(seed);
  const target = furnace.highest * (fault === 'welded' ? 1 / 3 : random.pick(1, random.between(0.3, 1)));
  const ramp = (furnace.ramp / 3600) * random.pick(0.5, 1, 1000);
  const control = random.pick('pid', 'relay', 'on-off');
  const limit = target < 0.7 * furnace.highest ? random.pick(100, 80) : 100;
  const noise = random.pick(0, 0.3, 1);
  const resolution = random.pick(0.1, 1);
  const interval = random.pick(5, 10, 30, 60);
  const unit = random.pick('°C', '°C', '°F');
  const shown = (celsius: number) => (unit === '°F' ? celsius * 1.8 + 32 : celsius);
  const loop = { label: 'It', suffix: '', scale: '', unit, thresholds: thresholdsFor(unit) };
  const supervisor = new Supervisor();
  const alarms: Record<string, number> = {};

  let [load, heat, chill, integral, output] = [AMBIENT, 0, 0, 0, 0];
  let [arrived, failed, nextReading, doorShuts] = [Infinity, Infinity, 0, 0];
  for (let time = 0; time < Math.min(arrived + 4 * 3600, failed + 3600); time += STEP) {
    const setpoint = time > arrived + 3600 ? AMBIENT : Math.min(target, AMBIENT + ramp * time);
    const air = load - chill;
    if (air >= target - 5) arrived = Math.min(arrived, time);
    if (fault === 'open' ? air > target / 2 : fault && time >= arrived) failed = Math.min(failed, time);

    const proportional = (100 * (setpoint - air)) / furnace.band;
    if (control === 'on-off') output = Math.abs(setpoint - air) < 1 ? output : setpoint > air ? limit : 0;
    else {
      output = Math.max(0, Math.min(limit, proportional + integral));
      if (output > 0 && output < limit) integral += (proportional * STEP) / (8 * furnace.element + 60);
    }
    const power = time < failed ? output : fault === 'open' ? 0 : 100;
    // About once in three hours, the door is open for two minutes. That chills the air more than the load.
    if (!fault && random.next() < STEP / 10_800) doorShuts = time + 120;
    const isOpen = time < doorShuts;
    heat += ((power - heat) * STEP) / furnace.element;
    load += (((heat / 100) * (furnace.top - AMBIENT) - (load - AMBIENT) * (isOpen ? 2 : 1)) * STEP) / furnace.load;
    chill += (((isOpen ? 0.1 * (load - AMBIENT) : 0) - chill) * STEP) / 60;

    if (time < nextReading) continue;
    const isGap = !fault && random.next() < interval / 14_400;
    nextReading = time + (isGap ? random.between(120, 1800) : interval * random.between(0.5, 1.5));
    const stray = random.next() < 0.001 ? random.pick(-200, 200) : 0;
    const pv = Math.round(shown(air + noise * random.normal() + stray) / resolution) * resolution;
    const isRelay = control === 'relay' && limit === 100;
    const outputShown = isRelay ? (100 * random.next() < output ? 100 : 0) : output;
    supervisor.observe(loop, { time, pv, setpoint: shown(setpoint), output: outputShown, outputHigh: limit });
    for (const { name } of supervisor.findings) alarms[name] ??= (time - (fault ? failed : 0)) / 60;
  }
  return alarms;
}
