import assert from 'node:assert/strict';
import { createLine } from '../../../lib/api';
import { ModelSet } from '../../../lib/api/model-set';
import { writeValues } from '../../../lib/jobs/write/write-values';
import { MODELS } from '../../../lib/models/catalogue';
import { VirtualClock } from '../../../scripts/virtual-clock';
import { bench, segments } from '../programs/bench';
import { FIRING, flowBench, near, run } from './bench';

/** From the manuals: these keep their only setpoint in EEPROM, or have none. */
const WEARING = ['xe', 'xs', 'xs-prog', 'xp', 'xp-prog', 'xf', 'ms', 'mf', 'mc'];
const INDICATORS = ['jm', 'jt'];
/** Its setpoint is a ratio. */
const RATIO = 'qd-ratio';

describe('a program in the flow', () => {
  for (const { id } of MODELS.filter(({ id }) => ![...WEARING, ...INDICATORS, RATIO].includes(id))) {
    it(`${id}: ramps, soaks and ends off, without wear`, async () => {
      const b = flowBench(id, { settings: { model: id } });
      const brief = [
        { setpoint: 210, time: 60 },
        { setpoint: 210, time: 30 },
      ];
      const started = await b.status(run({ timeUnit: 'second', segments: brief }));
      assert.deepEqual([started.state, started.runIn, started.segment, started.segments], ['running', 'flow', 1, 2]);
      await b.wait(30);
      near(b.setpoint(), 205, 0.6);
      await b.wait(45);
      assert.deepEqual([b.setpoint(), (await b.status()).segment], [210, 2]);
      await b.wait(17);
      assert.deepEqual([b.setpoint(), (await b.status()).state], [20, 'ended']);
      if (b.sim.model.memory === 'eeprom') assert.deepEqual(b.sim.storedWrites, {});
      if (id === 'cn2120') assert.equal(b.sim.get('serialControl'), 0);
    });
  }

  it('runs on a described model, if its file says that the setpoint does not wear @slow', async () => {
    const fire = async (role: string) => {
      const pv = { table: 'input', address: 0, type: 'float32', unit: '°C' };
      const setpoint = { address: 2, type: 'float32', decimals: 1, unit: '°C', access: 'rw', min: 0, max: 900, role };
      const file = { format: 'loopbus-model/1', id: 'acme', name: 'Acme', values: { pv, setpoint } };
      const clock = new VirtualClock();
      const models = ModelSet.of([file]);
      const line = createLine({ devices: '1:acme' }, { clock, models: () => models });
      const acme = line.instrument(1, { model: 'acme', runIn: 'flow' });
      void line.bus.open();
      await assert.rejects(clock.run(acme.program({ action: 'run', profile: { ...FIRING, end: 901 } })));
      await clock.run(acme.program({ action: 'run', profile: FIRING }));
      const seen: unknown[] = [];
      for (const minutes of [5, 7, 14]) {
        await clock.advance(minutes * 60_000 + 500);
        seen.push((await clock.run(acme.read(['setpoint']))).values.setpoint);
      }
      return seen;
    };
    assert.deepEqual(await fire('live'), [225, 250, 20]);
    await assert.rejects(fire('setting'), { code: 'UNSUPPORTED' });
  });

  it('runs on an Omron only while that is in RAM mode, and never switches that on', async () => {
    const b = flowBench('omron-e5cc', { settings: { model: 'omron-e5cc', unit: '°C' } });
    const write = (values: object) => b.run(writeValues(b.own, values));
    await b.refuses(run(), 'UNSUPPORTED', /ramMode: true/);
    assert.deepEqual(b.writes(), []);
    await write({ writeEnabled: true });
    await write({ ramMode: true });
    await b.ask(run());
    await b.wait(60);
    near(b.setpoint(), 205, 0.6);
    await write({ ramMode: false });
    await b.wait(5);
    b.forget();
    await b.wait(60);
    assert.deepEqual([(await b.status()).reason, b.writes()], ['ram-mode-off', []]);
  });

  it('is refused before any write where the setpoint wears, or there is none', async () => {
    for (const id of [...WEARING, ...INDICATORS]) {
      const b = flowBench(id);
      await b.refuses(run(), 'UNSUPPORTED', WEARING.includes(id) ? /EEPROM/ : /does not show both/);
      assert.deepEqual(b.writes(), []);
    }
  });

  it('is never chosen unasked, but pointed to', async () => {
    const m400 = bench('m400');
    await m400.refuses(run(), 'UNSUPPORTED', /runIn: "flow"/);
    assert.deepEqual(m400.writes(), []);
    await bench('x400').refuses(run({ segments: segments(7) }), 'OUT_OF_RANGE', /at most 6 fit.*"flow"/);
    assert.equal((await bench('x400').status({ ...run({ segments: segments(7) }), runIn: 'flow' })).segments, 7);
  });

  it('runs where the program option is not fitted, and is pointed to there', async () => {
    for (const model of ['x400:no-programmer', 'x5000:no-programmer']) {
      const b = flowBench(model);
      await b.refuses({ ...run(), runIn: 'instrument' }, 'UNSUPPORTED', /runIn: "flow"/);
      await b.refuses(
        { action: 'load', profile: FIRING, runIn: 'instrument' },
        'UNSUPPORTED',
        /lacks the program option/,
      );
      assert.equal((await b.status('reset')).state, 'idle');
      assert.equal((await b.status()).state, 'idle');
      assert.equal((await b.status(run())).state, 'running');
    }
  });

  it('does not take "off" for 20 where that may be no temperature', async () => {
    const b = flowBench('qf');
    b.sim.set('setpointHigh', 250);
    await b.ask(run({ start: 5, segments: [{ setpoint: 10, time: 1 }] }));
    await b.ask('next');
    assert.equal(b.setpoint(), 0);
  });

  it('checks the whole recipe first', async () => {
    const b = flowBench();
    const hot = [...FIRING.segments, { setpoint: 1300, time: 5 }];
    await b.refuses(run({ segments: hot }), 'OUT_OF_RANGE', /Segment 4: "setpoint" is 1300 °C/);
    await b.refuses(run({ unit: '°F' }), 'OUT_OF_RANGE', /Convert to °C/);
    await b.refuses(run({ segments: [{ setpoint: 9, time: 1, output3: 'closed' }] }), 'UNSUPPORTED', /"output3"/);
    await b.refuses(run({ end: 'power-off' }), 'UNSUPPORTED', /Use "off"/);
    await b.refuses(run({ cycles: 'forever', segments: [{ setpoint: 9, time: 0 }] }), 'BAD_INPUT', /no time/);
    await b.refuses({ action: 'run', profile: { links: [1] } }, 'UNSUPPORTED');
    await b.refuses('run', 'REFUSED', /is empty/);
    await b.refuses('fast-forward', 'UNSUPPORTED', /It offers/);
    Object.assign(b.own.settings, { limits: { max: 240 } });
    await b.refuses(run(), 'OUT_OF_RANGE', /0 to 240 °C/);
    assert.deepEqual(b.writes(), []);
  });

  it('does not start in manual, without a sensor, or if the setpoint is not taken', async () => {
    const b = flowBench();
    b.sim.set('manual', 1);
    await b.refuses(run(), 'REFUSED', /in manual/);
    b.sim.set('manual', 0);
    b.sim.failSensor();
    await b.refuses(run(), 'REFUSED', /sensor/);
    assert.deepEqual(b.writes(), []);
    b.sim.repairSensor();
    b.sim.ignoreWrites('setpoint');
    await b.refuses(run({ start: 100 }), 'NOT_VERIFIED');
    assert.equal((await b.status()).state, 'idle');
  });

  it('loads, reads, runs and deletes as an instrument does', async () => {
    const b = flowBench();
    const { status, stored } = await b.ask(FIRING);
    assert.deepEqual([status.state, stored.changed, b.writes()], ['idle', true, []]);
    assert.equal((await b.ask(FIRING)).stored.changed, false);
    assert.deepEqual((await b.profile()).segments, FIRING.segments);
    assert.equal((await b.status('run')).state, 'running');
    for (const payload of [FIRING, run(), 'delete', { action: 'run', program: 2, profile: FIRING }])
      await b.refuses(payload, 'BUSY');
    await b.ask('reset');
    assert.equal((await b.ask('delete')).stored.changed, true);
    await b.refuses('read', 'REFUSED', /is empty/);
  });

  it('holds, resumes, steps and counts cycles @slow', async () => {
    const b = flowBench();
    await b.ask(run({ cycles: 2 }));
    await b.wait(120);
    const held = await b.status('hold');
    await b.wait(300);
    assert.deepEqual([held.state, (await b.status()).remaining, b.setpoint()], ['held', held.remaining, 210]);
    assert.equal((await b.status('run')).state, 'running');
    await b.refuses('restart-dwell', 'REFUSED', /Only a dwell/);
    assert.deepEqual([(await b.status('next')).segment, b.setpoint()], [2, 250]);
    await b.wait(100);
    assert.equal((await b.status('previous')).remaining, 300);
    await b.wait(100);
    assert.equal((await b.status('restart-dwell')).remaining, 300);
    await b.ask('next');
    const { cycle, cyclesRemaining, segment } = await b.status('next');
    assert.deepEqual([cycle, cyclesRemaining, segment, b.setpoint()], [2, 1, 1, 200]);
    await b.ask('next');
    await b.ask('next');
    assert.deepEqual([(await b.status('next')).state, b.setpoint()], ['ended', 20]);
  });

  it('goes back to the former setpoint on a reset, but never up, and says so', async () => {
    for (const [start, left] of [
      [300, 200],
      [100, 100],
    ]) {
      const b = flowBench();
      await b.ask(run({ start }));
      const status = await b.status('reset');
      await b.wait(60);
      assert.deepEqual([status.state, status.setpoint, b.setpoint()], ['idle', left, left]);
      assert.match(b.warnings.at(-1)!, new RegExp(`The reset leaves .* setpoint of ${left} °C`));
    }
  });

  it('takes a hot end back on a reset, but not a setpoint that was set since', async () => {
    for (const [since, left] of [
      [undefined, 200],
      [400, 400],
    ]) {
      const b = flowBench();
      await b.ask(run({ segments: [{ setpoint: 300, time: 0.1 }], end: 300 }));
      await b.wait(10);
      if (since) await b.run(b.write(since));
      assert.equal((await b.status()).state, 'ended');
      assert.deepEqual([(await b.status('reset')).state, b.setpoint()], ['idle', left]);
    }
  });

  it('starts from the measured value, and follows a rate', async () => {
    const b = flowBench();
    b.sim.holdPv(873);
    const { remaining } = await b.status(run({ start: undefined, segments: [{ setpoint: 187.3, gradient: 130 }] }));
    assert.deepEqual([b.setpoint(), remaining], [87.3, Math.ceil((100 / 130) * 3600)]);
  });

  it('waits after "as fast as possible" until the process is there', async () => {
    const b = flowBench();
    b.sim.holdPv(7900);
    const started = await b.status(
      run({
        start: 790,
        segments: [
          { setpoint: 490, gradient: 'max' },
          { setpoint: 490, time: 1 },
        ],
      }),
    );
    await b.wait(120);
    assert.deepEqual([started.reason, (await b.status()).state, b.setpoint()], ['arriving', 'waiting', 490]);
    b.sim.holdPv(4940);
    // It takes three readings to confirm the arrival.
    await b.wait(2 + 58);
    assert.equal((await b.status()).segment, 2);
    await b.wait(5);
    assert.equal((await b.status()).state, 'ended');
  });

  it('counts time only within the deviation band', async () => {
    const b = flowBench();
    b.sim.holdPv(2000);
    await b.ask(run({ deviation: 5 }));
    await b.wait(300);
    const { state, reason } = await b.status();
    assert.deepEqual([state, reason], ['waiting', 'deviation']);
    near(b.setpoint(), 205, 0.2);
    b.sim.holdPv(2080);
    await b.wait(60);
    near(b.setpoint(), 210, 0.3);
  });

  it("follows a simulator's speed", async () => {
    const b = flowBench('m400', { bus: { speed: 60 }, options: { speed: 60 } });
    await b.ask(run());
    await b.wait(12);
    assert.deepEqual([(await b.status()).segment, b.setpoint()], [2, 250]);
    await b.wait(14);
    assert.equal((await b.status()).state, 'ended');
  });

  it("can be held and reset by a node that is set to the instrument, and stops the instrument's own too", async () => {
    const b = flowBench('x400');
    const own = { runIn: 'instrument' };
    await b.ask(run());
    await b.refuses({ ...run(), ...own }, 'BUSY', /running in the flow/);
    assert.deepEqual((await b.status({ action: 'hold', ...own })).runIn, 'flow');
    assert.equal((await b.status({ action: 'reset', ...own })).state, 'idle');
    await b.ask({ ...run(), ...own });
    await b.refuses(run(), 'BUSY');
    assert.equal((await b.status()).runIn, 'instrument');
    assert.equal((await b.status('hold')).state, 'held');
    await b.ask('reset');
    assert.equal((await b.status({ action: 'status', ...own })).state, 'idle');
  });
});
