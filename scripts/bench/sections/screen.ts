import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { SPANS } from '../../../dashboard/views';
import type { Section } from '../figure';
import { Host } from '../host';
import { type PageMemory, ScreenPage, WIDGETS } from '../screen-page';

const MB = 1e6;
const FURNACES = 31;
/** In seconds. */
const [HOUR, DAY] = [3600, 86_400];
/** A day takes 60 s, or longer if the page cannot keep up. */
const SPEED = 1440;
const REDRAWS = 480;
const REDRAWS_PER_CHOICE = 20;
/** In seconds. */
const TIME_TO_COUNT = 15;

/** It takes about 17 hours, and passes the simulator's high alarm. */
const RECIPE = {
  format: 'loopbus-program/1',
  unit: '°C',
  timeUnit: 'minute',
  start: 'measured',
  segments: [
    { setpoint: 1170, gradient: 400, hold: 600 },
    { setpoint: 200, gradient: 200 },
  ],
  end: 200,
};

function flow(): object[] {
  const placed = { z: 'tab', x: 0, y: 0 };
  const all = { ...placed, bus: 'bus', address: `1-${FURNACES}`, model: 'x5000', interval: 1000 };
  const partners = { alarms: 'watch', instruments: 'write', program: 'run', records: 'record' };
  const devices = `1-${FURNACES}:x5000`;
  return [
    { id: 'tab', type: 'tab' },
    {
      id: 'bus',
      type: 'loopbus-bus',
      name: 'Line 1',
      transport: 'simulated',
      baudRate: 115_200,
      devices,
      speed: SPEED,
    },
    { id: 'recipe', type: 'loopbus-recipe', name: 'Firing', profile: JSON.stringify(RECIPE) },
    { ...placed, id: 'probe', type: 'probe', wires: [] },
    { ...placed, id: 'catch', type: 'catch', wires: [['probe']] },
    // The probe passes its readings on to Instruments, with faster timestamps.
    { ...all, id: 'read', type: 'loopbus-controller-read', wires: [['probe']] },
    { ...placed, id: 'write', type: 'loopbus-setpoint-write', bus: 'bus', model: 'x5000', wires: [] },
    { ...all, id: 'watch', type: 'loopbus-alarm-ack', supervise: true, wires: [['alarms']] },
    { ...all, id: 'run', type: 'loopbus-program-run', runIn: 'instrument', wires: [['program', 'probe']] },
    { ...all, id: 'record', type: 'loopbus-run-record', wires: [['records']] },
    { id: 'ui', type: 'ui-base', path: '/dashboard' },
    {
      id: 'theme',
      type: 'ui-theme',
      colors: {
        surface: '#ffffff',
        primary: '#475569',
        bgPage: '#ffffff',
        groupBg: '#ffffff',
        groupOutline: '#dddddd',
      },
    },
    { id: 'page', type: 'ui-page', name: 'Plant', ui: 'ui', path: '/plant', layout: 'grid', theme: 'theme' },
    ...WIDGETS.flatMap((id, order) => [
      { id: `${id}-group`, type: 'ui-group', name: id, page: 'page', width: 6, height: 1, order: -order },
      { ...placed, id, type: `ui-loopbus-${id}`, group: `${id}-group`, width: 0, height: 0, wires: [[partners[id]]] },
    ]),
  ];
}

/** The readings that Instruments gets, by a clock of their own. */
class Readings {
  private readonly start = Date.now();
  private seconds = 0;

  constructor(private readonly host: Host) {}

  /** One every 10 s, but every second in a day's last hour, which fills the shorter trends. */
  async pass(seconds: number): Promise<void> {
    const due = Array.from({ length: seconds }, () => this.seconds++);
    const times = due.filter((time) => time % 10 === 0 || time % DAY >= DAY - HOUR);
    await this.send(times);
  }

  /** Keeps the tiles live while that clock stands still. */
  again(): Promise<void> {
    return this.send([this.seconds - 1]);
  }

  private send(times: number[]): Promise<void> {
    return this.host.call(
      'repeat',
      'instruments',
      times.map((time) => this.start + time * 1000),
    );
  }
}

async function choose({ page }: ScreenPage, furnace: number, span: number): Promise<void> {
  await page.locator('.tile .face').nth(furnace).dispatchEvent('click');
  await page.locator('select[aria-label="Length of the trend"]').selectOption(String(span));
  await page.locator('select[aria-label="Furnace"]').selectOption({ index: furnace });
}

async function startAll(host: Host): Promise<void> {
  for (let address = 1; address <= FURNACES; address++) {
    const [answer] = await host.call('ask', 'run', { address, payload: { action: 'run', recipe: 'Firing' } }, 1);
    if (answer?.error) throw new Error(`The program of ${address} gave ${answer.error}`);
  }
}

async function watchDay(readings: Readings, screen: ScreenPage): Promise<void> {
  const [start, spans] = [Date.now(), Object.values(SPANS)];
  for (let count = 0; count < REDRAWS; count++) {
    const choice = count / REDRAWS_PER_CHOICE;
    if (Number.isInteger(choice)) await choose(screen, choice % FURNACES, spans[choice % spans.length] ?? DAY);
    await Promise.all([readings.pass(DAY / REDRAWS), screen.redraw()]);
    await setTimeout(Math.max(0, start + (count / REDRAWS) * (DAY / SPEED) * 1000 - Date.now()));
  }
}

/** Leaves the page showing the same things each day, so that two days can be compared. Throws if it missed the firings. */
async function endDay(readings: Readings, screen: ScreenPage, day: number): Promise<void> {
  const { page, views } = screen;
  const until = async (isDone: () => unknown): Promise<void> => {
    for (const end = Date.now() + 120_000; !isDone(); await setTimeout(250)) {
      if (Date.now() > end) throw new Error(`Waited in vain for ${isDone.toString()}`);
      await readings.again();
      await screen.redraw();
    }
  };
  const inAlarm = (): number | undefined => views.alarms?.instruments.filter(({ alarms }) => alarms.length).length;
  await until(() => views.program?.furnaces.every(({ state }) => state === 'ended'));
  await until(() => inAlarm() === FURNACES);
  await page.locator('.loopbus-alarms > button').dispatchEvent('click');
  await until(() => inAlarm() === 0);
  await until(() => views.records?.total === day * FURNACES && views.records.records.every(({ outcome }) => outcome));
  await until(() => views.instruments?.tiles.filter(({ condition }) => condition === 'live').length === FURNACES);
  const { from = 0, to = 0, points = [] } = views.instruments?.trend ?? {};
  if (to - from < DAY - HOUR || points.length < 500) throw new Error('The page does not show a full trend of a day.');
}

async function bytesPerSecond(readings: Readings, screen: ScreenPage): Promise<number> {
  const [start, before] = [Date.now(), screen.bytes];
  while (Date.now() - start < TIME_TO_COUNT * 1000) await Promise.all([readings.again(), setTimeout(1000)]);
  return ((screen.bytes - before) * 1000) / (Date.now() - start);
}

export const screen: Section = (report) => {
  const inMb = (what: string, bytes: number, under: number): void =>
    report({ what, value: bytes / MB, unit: ' MB', decimals: 2, target: { under } });
  const counted = (what: string, value: number): void =>
    report({ what, value, unit: '', decimals: 0, target: { under: 10 } });

  async function measure(host: Host): Promise<void> {
    const readings = new Readings(host);
    // The compiler still adds nearly 1 MB of code on the second day.
    const serverHeap = (): Promise<number> => host.call('memory').then(({ heap, code }) => heap - code);
    await host.until(({ latest }) => Object.keys(latest).length === FURNACES);
    const empty = await serverHeap();
    await readings.pass(DAY);
    inMb("A screen of 31 furnaces: the server's heap for full trends", (await serverHeap()) - empty, 10);

    await host.withPage(async (page) => {
      const screen = await ScreenPage.open(page, 'dashboard/plant');
      const after = async (day: number): Promise<PageMemory & { server: number }> => {
        await Promise.all([startAll(host), watchDay(readings, screen)]);
        await endDay(readings, screen, day);
        return { ...(await screen.memory()), server: await serverHeap() };
      };
      const [first, second] = [await after(1), await after(2)];
      inMb("Its growth in a simulated day: the server's heap", second.server - first.server, 1);
      inMb("Its growth in a simulated day: the page's heap", second.heap - first.heap, 0.5);
      counted("Its growth in a simulated day: the page's DOM nodes", second.nodes - first.nodes);
      counted("Its growth in a simulated day: the page's listeners", second.listeners - first.listeners);
      const value = (await bytesPerSecond(readings, screen)) / 1000;
      report({ what: 'Sent to one page of that screen', value, unit: ' kB/s', decimals: 0, target: { under: 100 } });
    });
  }
  return Host.with({ flow: flow() }, measure, [join(__dirname, '../../../dashboard')]);
};
