// The records that the demo opens with. Each is of a batch that is fired on the simulator, in virtual time.
import { createLine, RecipeBook } from '../lib/api';
import { diskAtRest, VirtualClock } from './virtual-clock';

const MINUTE = 60_000;
const HOUR = 60 * MINUTE;
/** In ms. It is shorter than the time that a record allows its disk. */
const STEP = 5000;
/** That of the demo's own plant. */
const SPEED = 60;
const LONGEST_BATCH = HOUR;

const FURNACES = [
  { address: 1, name: 'Furnace 1', model: 'm400', runIn: 'flow' },
  { address: 2, name: 'Furnace 2', model: 'x5000', runIn: 'instrument' },
  { address: 3, name: 'Furnace 3', model: 'cn2120', runIn: 'instrument' },
] as const;

const RECIPES = Object.entries({
  'Stress relief': [{ setpoint: 600, gradient: 300, hold: 60 }],
  Anneal: [
    { setpoint: 800, gradient: 400, hold: 30 },
    { setpoint: 500, gradient: 200 },
  ],
  Temper: [{ setpoint: 250, gradient: 300, hold: 45 }],
}).map(([name, segments]) => ({ name, profile: { unit: '°C', timeUnit: 'minute', segments, end: 'off' } }));

interface DemoBatch {
  readonly batch: string;
  readonly furnace: (typeof FURNACES)[number];
  readonly recipe: string;
  readonly hoursAgo: number;
  /** In ms of the process, from its start. */
  readonly heaterBreaksAt?: number;
}

const BATCHES: readonly DemoBatch[] = [
  { batch: '1038', furnace: FURNACES[2], recipe: 'Anneal', hoursAgo: 70.4 },
  { batch: '1039', furnace: FURNACES[0], recipe: 'Temper', hoursAgo: 49.7 },
  { batch: '1040', furnace: FURNACES[1], recipe: 'Stress relief', hoursAgo: 27.2, heaterBreaksAt: 140 * MINUTE },
  { batch: '1041', furnace: FURNACES[1], recipe: 'Temper', hoursAgo: 5.5 },
];

async function fire(
  { batch, furnace, recipe, hoursAgo, heaterBreaksAt }: DemoBatch,
  folder: string,
  now: number,
): Promise<void> {
  const { address, name, model, runIn } = furnace;
  const clock = new VirtualClock(now - hoursAgo * HOUR);
  const line = createLine(
    {
      name: 'Line 1',
      transport: 'simulated',
      speed: SPEED,
      devices: `${address}:${model}:setpoint=20:pv=20`,
      instruments: [{ address, name }],
    },
    { clock, recipes: new RecipeBook(RECIPES) },
  );
  const until = async <T>(work: Promise<T>): Promise<T> => {
    let isSettled = false;
    work.finally(() => (isSettled = true)).catch(() => {});
    while (!isSettled) {
      if (clock.now() > LONGEST_BATCH) throw new Error(`The demo's batch ${batch} does not end.`);
      await clock.advance(STEP);
      await diskAtRest();
    }
    return work;
  };
  const ended = new Promise<void>((resolve, onError) => {
    line.records({
      folder,
      address,
      interval: MINUTE / SPEED,
      onEvent: (event) => event === 'ended' && resolve(),
      onError,
    });
  });
  if (heaterBreaksAt) clock.after(heaterBreaksAt / SPEED, () => line.simulator?.instrument(address).setHeater('open'));
  const started = line.bus
    .open()
    .then(() => line.instrument(address, { runIn }).program({ action: 'run', recipe, batch }));
  await until(Promise.all([started, ended]));
  await until(line.close());
}

/** Leaves four records in `folder`, from the three days before `now`. In one of them the heater breaks. */
export async function makeDemoRecords(folder: string, now = Date.now()): Promise<void> {
  for (const batch of BATCHES) await fire(batch, folder, now);
}
