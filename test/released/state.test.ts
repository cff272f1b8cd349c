// State files that dd7dc68 wrote, opened on instruments that are as it left them.
import assert from 'node:assert/strict';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { mock } from 'node:test';
import { connect } from '../../lib';
import type { SimulatedLine } from '../../lib/simulator/line';
import { serveSerial, serveTcp } from '../../lib/simulator/serve';
import { PtyPair } from '../support/pty';
import { until } from '../support/until';
import { SECOND } from './pins';
import { PATIENCE, Runtime } from './runtime';
import { rebuild, releasedFileName } from './stored-plant';

const { release, bytes, pinned } = SECOND;
const MINUTE = 60_000;
const LINE = { name: 'Line 1', baudRate: 115200, retries: 5 };

describe(`release ${release}: loopbus-state/1 @slow`, function () {
  this.timeout(PATIENCE);
  let folder: string;
  let closers: (() => unknown)[];

  beforeEach(() => {
    folder = mkdtempSync(join(tmpdir(), 'loopbus-released-'));
    closers = [];
  });

  afterEach(async () => {
    for (const close of closers.reverse()) await close();
    mock.restoreAll();
    rmSync(folder, { recursive: true, force: true });
  });

  /** The plant of a fixture, `later` ms after its file was taken. */
  function plantOf(name: string, later = MINUTE) {
    const stored = pinned(`state-plants/${name}.json`);
    const now = Date.now;
    const offset = stored.time + later - now();
    mock.method(Date, 'now', () => now() + offset);
    return rebuild(stored);
  }

  async function behindGateway(plant: SimulatedLine) {
    const { port, close } = await serveTcp(plant, { port: 0 });
    closers.push(close);
    return { transport: 'rtu-over-tcp', host: '127.0.0.1', port } as const;
  }

  async function open(name: string, plant: SimulatedLine, settings = {}) {
    const stateFile = join(folder, 'line.json');
    writeFileSync(stateFile, bytes(`state/${name}.json`));
    const warnings: string[] = [];
    const warn = (text: string) => void warnings.push(text);
    const line = await connect({ ...LINE, ...(await behindGateway(plant)), stateFile, warn, ...settings });
    closers.push(line.close);
    return { line, warnings };
  }

  describe('programs in the flow', () => {
    async function openRuns(pv: number, later?: number) {
      const plant = await plantOf('runs', later);
      for (const instrument of plant.instruments) instrument.holdPv(pv);
      const { line } = await open('runs', plant);
      return { plant, kiln: (address: number) => line.instrument(address, { runIn: 'flow' }) };
    }

    it('goes on with a run from where it was, while the furnace is still hot', async () => {
      const { plant, kiln } = await openRuns(8000);
      await until(async () => (await kiln(1).program('status')).state === 'running');
      const { segment, segments, remaining } = await kiln(1).program('status');
      assert.deepEqual([segment, segments], [1, 2]);
      // Thirty seconds of its ten hours had passed.
      assert.ok(remaining! > 35_900 && remaining! <= 35_971, `${remaining} s remain`);
      assert.equal(plant.instrument(1).get('setpoint'), 8000);
      await kiln(1).program('reset');
      assert.equal(plant.instrument(1).get('setpoint'), 200);
    });

    it('holds a run whose furnace has gone cold, until it is resumed', async () => {
      const plant = await plantOf('runs', 600 * MINUTE);
      const furnace = plant.instrument(1);
      furnace.powerOff();
      furnace.powerOn();
      furnace.holdPv(250);
      const kiln = (await open('runs', plant)).line.instrument(1);
      await until(async () => (await kiln.program('status')).state === 'held');
      assert.equal(furnace.get('setpoint'), 200);
      await kiln.program('resume');
      await until(() => furnace.get('setpoint') === 8000);
    });

    it('keeps a held run held, and resumes it', async () => {
      const { kiln } = await openRuns(8000);
      await kiln(2).read();
      await until(async () => (await kiln(2).program('status')).state === 'held');
      await kiln(2).program('resume');
      await until(async () => (await kiln(2).program('status')).state === 'running');
    });

    it('reads and runs a profile that was loaded', async () => {
      const { plant, kiln } = await openRuns(8000);
      const { name, segments } = await kiln(3).readProgram(7);
      assert.equal(name, 'Soak');
      assert.deepEqual(segments, [
        { setpoint: 800, time: 600 },
        { setpoint: 500, time: 60 },
      ]);
      await kiln(3).program({ action: 'run', program: 7 });
      assert.equal(plant.instrument(3).get('setpoint'), 8000);
    });
  });

  it('watches volatile setpoints: it warns of one that is lost, and restores the other', async () => {
    const plant = await plantOf('setpoints');
    const { warnings } = await open('setpoints', plant);
    assert.deepEqual(
      plant.instruments.map((each) => each.get('setpoint')),
      [4500, 1000],
    );
    for (const instrument of plant.instruments) {
      instrument.powerOff();
      instrument.powerOn();
    }
    assert.equal(plant.instrument(2).get('setpoint'), 6000);
    await until(() => plant.instrument(2).get('setpoint') === 1000);
    await until(() => warnings.some((text) => text.includes('450')));
    assert.equal(plant.instrument(1).get('setpoint'), 200);
  });

  it('carries on with the wear budget, of which three writes in four were spent', async () => {
    const { line } = await open('wear', await plantOf('wear'), { wearBurst: 4, wearPerHour: 0 });
    await line.instrument(1).write({ proportionalBand: 9 });
    await assert.rejects(line.instrument(1).write({ proportionalBand: 10 }), { code: 'WEAR_LIMIT' });
  });

  it('knows which alarms were acknowledged', async () => {
    const plant = await plantOf('alarms');
    plant.instrument(1).set('alarm2', 1);
    const { alarm2, alarm3 } = await (await open('alarms', plant)).line.instrument(1).alarms();
    assert.deepEqual([alarm2.state, alarm3.state], ['acknowledged', 'returned']);
  });

  it('will not run a program that a failed load left unfit', async () => {
    const plant = await plantOf('unfit-program');
    // The instrument had ignored the writes to these two.
    plant.instrument(1).set('segment1Setpoint', 3000);
    plant.instrument(1).set('segment2Setpoint', 6000);
    const kiln = (await open('unfit-program', plant)).line.instrument(1, { unit: '°C' });
    await assert.rejects(kiln.program('run'), { code: 'NOT_VERIFIED' });
    assert.equal((await kiln.program('status')).state, 'idle');
  });

  it('starts a program from the measured value, though the instrument holds a number', async () => {
    const plant = await plantOf('measured-start');
    plant.instrument(1).holdPv(873);
    const kiln = (await open('measured-start', plant)).line.instrument(1);
    assert.equal(((await kiln.readProgram(1)) as { start: unknown }).start, 31.1);
    await kiln.program('run');
    assert.equal(((await kiln.readProgram(1)) as { start: unknown }).start, 87.3);
  });

  describe('pending clean-ups', () => {
    it('undoes a restore that was cut short', async () => {
      const plant = await plantOf('cut-restore');
      const settings = () => ['proportionalBand', 'outputHigh'].map((name) => plant.instrument(1).get(name)).join();
      assert.equal(settings(), '90,800');
      await open('cut-restore', plant);
      await until(() => settings() === '50,1000');
    });

    it('puts back the program that a load had begun to replace', async () => {
      const plant = await plantOf('cut-load');
      assert.equal(plant.instrument(1).get('segment1Setpoint'), 3000);
      const kiln = (await open('cut-load', plant)).line.instrument(1, { unit: '°C' });
      await until(() => plant.instrument(1).get('segment1Setpoint') === 6000);
      assert.deepEqual((await kiln.readProgram(1)).segments, [
        { setpoint: 600, time: 90 },
        { setpoint: 600, time: 30 },
      ]);
      assert.equal((await kiln.program('run')).state, 'running');
    });

    it("hands a CN2120's front panel back", async () => {
      const plant = await plantOf('locked-panel');
      assert.equal(plant.instrument(1).get('serialControl'), 1);
      // Silence frees the panel too, so it is the write that counts: the first frame again, with a value of 0.
      const taken = Buffer.from(pinned('state-plants/locked-panel.json').frames[0], 'hex');
      let isHandedBack = false;
      plant.onRequest(({ frame }) => {
        isHandedBack ||= frame.subarray(0, 4).equals(taken.subarray(0, 4)) && frame.readUInt16BE(4) === 0;
      });
      const { line } = await open('locked-panel', plant);
      await line.instrument(1).read();
      await until(() => isHandedBack && plant.instrument(1).get('serialControl') === 0);
    });
  });

  describe("under Node-RED's user directory", () => {
    it('is looked for by these tests under the names that the release gave', () => {
      const names = Object.entries<string>(pinned('state-names.json'));
      assert.deepEqual(
        names.map(([line]) => [line, releasedFileName(line)]),
        names,
      );
    });

    const LINES = {
      'a gateway': async (plant: SimulatedLine) => {
        const settings = await behindGateway(plant);
        return { settings, where: `${settings.host}:${settings.port}` };
      },
      'a serial port': async (plant: SimulatedLine) => {
        const ports = await PtyPair.create();
        closers.push(() => ports.close());
        closers.push((await serveSerial(plant, { path: ports.a })).close);
        return { settings: { transport: 'serial', path: ports.b }, where: ports.b };
      },
    };

    for (const [kind, serve] of Object.entries(LINES)) {
      it(`is found for ${kind}, and its nodes have their run and their watched setpoint again`, async () => {
        const plant = await plantOf('nodes');
        plant.instrument(1).holdPv(8000);
        const { settings, where } = await serve(plant);
        mkdirSync(join(folder, 'loopbus'));
        writeFileSync(join(folder, 'loopbus', releasedFileName(where)), bytes('state/nodes.json'));
        const runtime = new Runtime(folder);
        closers.push(() => runtime.stop());
        const onBus = { z: 'tab', bus: 'bus', wires: [] };
        await runtime.deploy([
          { id: 'tab', type: 'tab' },
          { id: 'bus', type: 'loopbus-bus', ...LINE, ...settings },
          { id: 'program', type: 'loopbus-program-run', address: '1', runIn: 'flow', ...onBus },
          { id: 'write', type: 'loopbus-setpoint-write', address: '2', afterPowerCut: 'restore', ...onBus },
        ]);
        plant.instrument(2).powerOff();
        plant.instrument(2).powerOn();
        await until(async () => (await runtime.ask('program', { payload: 'status' })).payload?.state === 'running');
        await until(() => plant.instrument(2).get('setpoint') === 1000);
      });
    }
  });
});
