import { mkdtempSync, readFileSync, rmSync, utimesSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createLine, RedeployMemory } from '../../../lib/api';
import { PhysicalLine } from '../../../lib/instrument/line/physical-line';
import { RecordFolder } from '../../../lib/records/folder';
import { diskAtRest, VirtualClock } from '../../../scripts/virtual-clock';
import { MemoryDisk } from '../../support/power-cut';

/** A simulated plant in virtual time, and a box with a real folder of records that can be redeployed or switched off. */
export async function recordBench(devices: string, settings: object = {}, bus: object = {}) {
  const time = new VirtualClock();
  const root = mkdtempSync(join(tmpdir(), 'loopbus-records-'));
  const folder = join(root, 'runs');
  const [kept, disk] = [new RedeployMemory(), new MemoryDisk()];
  const events: [string, any][] = []; // eslint-disable-line @typescript-eslint/no-explicit-any
  const errors: { code: string; message: string }[] = [];
  const warnings: string[] = [];
  let [step, power] = [0, { isOn: true }];

  const boot = () => {
    const own = (power = { isOn: true });
    const after = (delay: number, callback: () => void) => time.after(delay, () => own.isOn && callback());
    const clock = { now: time.now, wallTime: () => time.wallTime() + step, after, exactlyAfter: after };
    return { clock, line: new PhysicalLine<never>(clock, disk) };
  };
  const busSettings = { name: 'Line 1', transport: 'simulated', devices, ...bus };
  // The plant has a clock of its own, which no power cut of the box stops.
  await createLine(busSettings, { clock: time, kept, owner: 'bus' }).stopWork();
  let box = boot();
  const deploy = async (given: object) => {
    const line = createLine(busSettings, { ...box, kept, owner: 'bus' });
    const watch = (more: object) =>
      line.records({
        folder,
        address: 1,
        onEvent: (event, summary) => void events.push([event, summary]),
        onError: (error) => void errors.push(error),
        warn: (text) => void warnings.push(text),
        ...more,
      });
    const records = watch(given);
    await bench.run(line.bus.open());
    return { line, records, watch };
  };

  const bench = {
    ...({} as Awaited<ReturnType<typeof deploy>>),
    time,
    disk,
    root,
    folder,
    events,
    errors,
    warnings,
    plant: (address = 1) => bench.line.simulator!.instrument(address),
    /** As if nobody had touched its file for so many seconds. */
    age(id: string, seconds: number) {
      const then = new Date(Date.now() - seconds * 1000);
      utimesSync(join(folder, `${id}.jsonl`), then, then);
    },
    textOf: (id: string) => readFileSync(join(folder, `${id}.jsonl`), 'utf8'),
    stepClock: (by: number) => void (step += by),
    async pass(seconds: number) {
      for (let left = seconds; left > 0; left -= 5) {
        await time.advance(Math.min(left, 5) * 1000);
        await diskAtRest();
      }
    },
    async run<T>(work: Promise<T>) {
      let isSettled = false;
      work.finally(() => (isSettled = true)).catch(() => {});
      for (await diskAtRest(); !isSettled;) await bench.pass(0.05);
      return work;
    },
    /** Waits for the end of a record, and reads it. */
    async ended(limit = 3600) {
      for (let waited = 0; events.at(-1)?.[0] !== 'ended'; waited += 5) {
        if (waited > limit) throw new Error('No record has ended');
        await bench.pass(5);
      }
      return bench.run(bench.records.get(events.at(-1)![1].id));
    },
    async redeploy(given = settings) {
      await bench.run(bench.line.close());
      Object.assign(bench, await deploy(given));
    },
    async cutPower(seconds: number, meanwhile = () => {}) {
      power.isOn = false;
      void bench.line.bus.close();
      RecordFolder.at(folder).open.clear();
      meanwhile();
      await bench.pass(seconds);
      box = boot();
      Object.assign(bench, await deploy(settings));
    },
    async remove() {
      power.isOn = false;
      await diskAtRest();
      rmSync(root, { recursive: true });
    },
  };
  return Object.assign(bench, await deploy(settings));
}
