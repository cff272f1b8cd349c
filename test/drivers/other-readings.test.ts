// Procedures under other readings of the manuals, which the simulator's switches stand for.
import assert from 'node:assert/strict';
import { Session } from '../../lib/instrument';
import { CallNotices } from '../../lib/instrument/notices';
import { acknowledgeAlarms } from '../../lib/jobs/alarms/acknowledge';
import { FlowAlarms } from '../../lib/jobs/alarms/flow-alarms';
import { applyConfig } from '../../lib/jobs/config/apply';
import { parseProgramRequest } from '../../lib/jobs/programs/request';
import { runProgramRequest } from '../../lib/jobs/programs/run-request';
import { writeValues } from '../../lib/jobs/write/write-values';
import { encodeRtu } from '../../lib/protocol/rtu';
import { assertSameSettings, type Bench, bench, firing, load, namesOf } from '../jobs/config/bench';
import { edgeBox } from '../support/power-cut';

const modeOf = ({ device }: Bench) => ['deviceMode', 'serialControl'].map((name) => device.get(name));
const commits = (b: Bench) => b.writes().filter(([, , value]) => value === 0x55aa).length;

async function noticesOf(b: Bench, payload: unknown, options = {}) {
  const gathered = new CallNotices();
  const result = await b.run(
    applyConfig(Object.assign(b.at(), { notices: gathered }), payload, { allowRestart: true, ...options }),
  );
  const notices = gathered.take();
  return { ...result, notices, codes: notices.map(({ code }) => code) };
}

for (const reading of ['cn2120', 'cn2120:lock-refuses-all']) {
  describe(`a locked ${reading}`, () => {
    const locked = async (control?: number) => {
      const b = bench(reading, { settings: { keys: { control } } });
      await load(b, 1, firing(500));
      await command(b, 'run');
      b.set({ controlKey: 77 });
      b.forget();
      return b;
    };
    const command = (b: Bench, action: string) =>
      b.run(runProgramRequest(b.at(), parseProgramRequest(action, { program: 1 }), {}));
    const keysSent = (b: Bench) => b.writes().flatMap(([, start, value]) => (start === 349 ? [value] : []));

    it('takes hold, reset, manual, output off and an acknowledgement, and is locked again after each', async () => {
      const b = await locked(77);
      const steps = [
        async () => assert.equal((await command(b, 'hold')).status?.state, 'held'),
        async () => assert.equal((await command(b, 'reset')).status?.state, 'idle'),
        async () => {
          b.set({ alarm2: 1 });
          await b.clock.advance(1000);
          const { alarm2 } = await b.run(acknowledgeAlarms(b.at(), 'all', new FlowAlarms(b.at().registry.line.state)));
          assert.equal(alarm2.state, 'acknowledged');
        },
        () => b.run(writeValues(b.at(), { manual: true })),
        () => b.run(writeValues(b.at(), { outputPowerOff: true })),
      ];
      for (const step of steps) {
        b.forget();
        await step();
        assert.deepEqual(keysSent(b), reading === 'cn2120' ? [] : [77, 0], String(step));
        assert.deepEqual([b.device.get('controlLock'), b.device.get('serialControl')], [2, 0]);
      }
      assert.deepEqual([b.device.get('manual'), b.device.get('outputPowerOff')], [1, 1]);
    });

    if (reading === 'cn2120') return;
    it('says which key is missing or wrong', async () => {
      for (const [key, remedy] of [
        [undefined, /It is locked\. Enter the control key/],
        [78, /not the right one/],
      ] as const) {
        const b = await locked(key);
        await b.fails(writeValues(b.at(), { manual: true }), 'LOCKED', remedy);
        assert.deepEqual(modeOf(b), [0, 0]);
      }
    });
  });
}

describe('a CN2120 that reports an error in its settings', () => {
  const FAULTS = { 155: { setpointHigh: 20_000 }, 102: { output1Function: 1, output2Function: 1 } };
  const REPAIRS = { 155: { setpointHigh: 900 }, 102: { output2Function: 'none' } };

  for (const numbering of ['modbus', 'jbus']) {
    for (const code of [155, 102] as const) {
      const broken = async () => {
        const b = bench(`cn2120:${numbering}:error-refuses-identity`);
        const sound = await b.backup();
        b.set(FAULTS[code]);
        await b.clock.advance(20_000);
        return { b, sound };
      };

      it(`${numbering}, error ${code}: is repaired by a restore, once the model is chosen`, async () => {
        const { b, sound } = await broken();
        await b.fails(applyConfig(b.handle(), sound, { allowRestart: true }), 'REFUSED', /choose the Model/);
        assert.deepEqual(
          b.writes().filter(([, start]) => start > 1000),
          [],
        );
        const { changes, codes } = await noticesOf(b, sound);
        assert.ok(namesOf(changes).some((name) => name in FAULTS[code]));
        assert.deepEqual([codes, modeOf(b)], [[], [0, 0]]);
        assertSameSettings(await b.backup(), sound);
      });

      it(`${numbering}, error ${code}: is repaired by a named value`, async () => {
        const { b } = await broken();
        await b.apply(REPAIRS[code]);
        assert.equal((await b.read(['pv'])).quality, 'good');
        assert.deepEqual(modeOf(b), [0, 0]);
      });
    }
  }

  it('loads its defaults, gives a backup, and says when the error remains', async () => {
    const b = bench('cn2120:error-refuses-identity');
    b.set(FAULTS[155]);
    const { values, unavailable } = await b.backup();
    assert.deepEqual([values.setpointHigh, unavailable.programs], [2000, 'error in its settings']);
    assert.ok((await noticesOf(b, { rampUp: 5 })).codes.includes('SETTINGS_ERROR'));
    await b.apply({ loadGroup5Defaults: true });
    assert.equal((await b.read(['pv'])).quality, 'good');
    await b.fails(
      Promise.resolve(b.set(FAULTS[155])).then(() => writeValues(b.at(), 100)),
      'REFUSED',
    );
  });

  it('does not take another device that answers with such a number for one', async () => {
    const b = bench('m400');
    b.line.intercept(() => ({ alter: () => encodeRtu(1, Buffer.from([0x83, 155])) }));
    await b.fails(applyConfig(b.handle(1, { model: 'cn2120' }), { setpointHigh: 900 }), 'REFUSED');
    assert.deepEqual(b.writes(), []);
  });
});

for (const reading of ['cn2120', 'cn2120:checks-limits-at-restart', 'cn2120:refuses-idle-close']) {
  describe(`a new range on a ${reading}`, () => {
    const limitsAtRestart = (b: Bench) => {
      const seen: number[][] = [];
      b.line.onRequest(({ request }) => {
        if (request?.fn === 6 && request.start === 3051)
          seen.push(['setpointLow', 'setpointHigh'].map((name) => b.device.get(name)));
      });
      return seen;
    };

    it('narrows the limits before the restart, and widens them after it', async () => {
      const b = bench(reading);
      const seen = limitsAtRestart(b);
      await b.apply({ rangeLow: 100, rangeHigh: 500, setpointLow: 150, setpointHigh: 500 });
      await b.apply({ rangeLow: 0, rangeHigh: 900, setpointLow: 0, setpointHigh: 900 });
      assert.deepEqual(seen, [
        [1000, 5000],
        [1500, 5000],
      ]);
      assert.deepEqual((await b.read(['setpointLow', 'setpointHigh'])).values, { setpointLow: 0, setpointHigh: 900 });
    });

    it('lists a limit that had to follow the range', async () => {
      const { changes } = await bench(reading).apply({ rangeHigh: 500 });
      assert.deepEqual(changes.at(-1), { name: 'setpointHigh', from: 1200, to: 500 });
    });

    it('never raises the low limit above the setpoint while it still controls', async () => {
      const b = bench(reading);
      const seen = limitsAtRestart(b);
      await b.apply({ rangeLow: 600, setpointLow: 600, localSetpoint: 650 });
      assert.deepEqual(seen, [[0, 12_000]]);
      assert.deepEqual((await b.read(['setpointLow', 'localSetpoint'])).values, {
        setpointLow: 600,
        localSetpoint: 650,
      });
    });
  });
}

describe('a CN2120 that gives no identity in configuration mode', () => {
  it('is returned to control after a power cut', async () => {
    const box = edgeBox('1:cn2120:hides-identity-when-stopped');
    const device = box.line.instrument(1);
    const run = box.boot();
    box.line.onRequest(() => void (device.get('deviceMode') === 1 && queueMicrotask(run.cut)));
    await run.cutDuring(Infinity, applyConfig(run.handle(), { decimalPoint: 0 }, { allowRestart: true }));
    const next = box.boot();
    const identify = Session.run(next.handle(), { writes: false }, async () => {});
    await assert.rejects(box.clock.run(identify), { code: 'WRONG_MODEL' });
    await box.clock.advance(30_000);
    assert.deepEqual([device.get('deviceMode'), device.get('decimalPoint')], [0, 1]);
  });
});

describe('the commit word', () => {
  for (const bus of [{}, { timeout: 150 }]) {
    it(`is sent once where its reply is slow, on a bus with ${JSON.stringify(bus)}`, async () => {
      for (const model of ['m400', 'qf']) {
        const b = bench(`${model}:slow-commit`, { bus });
        await b.apply({ decimalPoint: 0 });
        assert.deepEqual([commits(b), b.device.get('decimalPoint')], [1, 0]);
      }
    });
  }

  it("is sent for the words that Athena's footnote names, and for no others @slow", async () => {
    for (const id of ['c10', 'm10', 'm300', 'm400', 'x100', 'x400']) {
      const { parameters } = bench(id).device.model;
      for (const { name, address, role, coding } of parameters.values()) {
        if (role !== 'configuration') continue;
        const b = bench(id);
        const codes = coding.type === 'choice' ? Object.keys(coding.choices).map(Number) : [1, 2];
        const code = codes.find((each) => each !== b.device.get(name))!;
        const { restart } = await b.apply({
          format: 'loopbus-config/1',
          model: id,
          values: { [name]: `code:${code}` },
        });
        const isNamed = address + 1 >= 101 && address + 1 <= 107;
        assert.deepEqual([restart, commits(b), b.device.get(name)], [isNamed, Number(isNamed), code], `${id} ${name}`);
      }
    }
  });

  it('is followed by a list of what else it changed', async () => {
    const { changes, notices } = await noticesOf(bench('m400:commit-resets'), { rangeHigh: 1190 });
    assert.deepEqual(changes.slice(1), [{ name: 'alarm2Setpoint', from: 1160, to: 0 }]);
    assert.match(notices[0].text, /also changed alarm2Setpoint from 1160 to 0/);
    assert.deepEqual((await noticesOf(bench('m400'), { rangeHigh: 1190 })).notices, []);
  });
});

describe('an instrument that will not show its programs', () => {
  for (const id of ['x400', 'x5000', 'xs-prog', 'qp-prog']) {
    it(`${id} without the option: gives a backup, and takes the settings of one that has it`, async () => {
      const source = bench(id);
      source.set({ proportionalBand: 77 });
      await load(source, 1, firing(500));
      const b = bench(`${id}:no-programmer`);
      const own = await b.backup();
      assert.deepEqual([own.programs, typeof own.unavailable.programs], [undefined, 'string']);
      const { changes, skipped, codes } = await noticesOf(b, await source.backup());
      assert.deepEqual([namesOf(changes), codes], [['proportionalBand'], ['PROGRAMS_UNAVAILABLE']]);
      assert.equal(skipped.find(({ name }) => name === 'programs')?.reason, 'unavailable');
      assert.deepEqual(namesOf((await b.apply(own)).changes), ['proportionalBand']);
    });
  }

  it('a QP that takes no writes: gives a backup that deletes no program when it is restored', async () => {
    const b = bench('qp-prog');
    await load(b, 1, firing(500));
    const [whole, writable] = [await b.backup(), b.device.get('serialMode')];
    // Modbus, read only, at the same baud rate.
    b.set({ serialMode: writable - 8 });
    const snapshot = await b.backup();
    assert.deepEqual([snapshot.values, snapshot.programs], [whole.values, undefined]);
    assert.match(b.warnings.join(), /lacks: programs/);
    b.set({ serialMode: writable });
    await b.apply(snapshot);
    assertSameSettings(await b.backup(), whole);
  });
});

describe('applying a snapshot', () => {
  it("restores a QD through a node on auto, going by the snapshot's variant", async () => {
    for (const id of ['qd', 'qd-dual', 'qd-cascade', 'qd-ratio']) {
      const b = bench(id);
      const snapshot = await b.backup();
      b.set({ integralTime: 3 });
      await b.fails(applyConfig(b.handle(), { integralTime: 1 }), 'WRONG_MODEL', /choose the Model/);
      assert.deepEqual(namesOf((await b.run(applyConfig(b.handle(), snapshot))).changes), ['integralTime']);
      assertSameSettings(await b.backup(), snapshot);
    }
    const b = bench('qf');
    await b.fails(applyConfig(b.handle(), await bench('qd').backup()), 'WRONG_MODEL');
  });

  for (const id of ['m400', 'x400', 'qf', 'cn2120']) {
    it(`${id}: a compare tells of a volatile setpoint that it leaves out`, async () => {
      const b = bench(id);
      const snapshot = await b.backup();
      assert.deepEqual((await noticesOf(b, snapshot, { dryRun: true })).notices, []);
      await b.run(writeValues(b.at(), 100, { storage: 'volatile' }));
      await b.clock.advance(5000);
      const { changes, notices } = await noticesOf(b, snapshot, { dryRun: true });
      assert.deepEqual([changes, notices.length], [[], 1]);
      assert.match(
        notices[0].text,
        /volatile or remote setpoint of 100.*stored setpoint is 200.*Only the stored one is compared/,
      );
    });
  }

  it("holds a stored setpoint to the limits of the bus's entry", async () => {
    const b = bench('xs');
    const at = b.at();
    const limited = { ...at, settings: { ...at.settings, limits: { max: 500 } } };
    await b.fails(applyConfig(limited, { localSetpoint: 501 }), 'OUT_OF_RANGE', /above the highest limit of 500/);
    assert.deepEqual(b.writes(), []);
    await b.run(applyConfig(limited, { localSetpoint: 500 }));
  });
});
