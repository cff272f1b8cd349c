import assert from 'node:assert/strict';
import { shutDown } from '../../../lib/api/registry';
import { edgeBox } from '../../support/power-cut';
import { rig } from '../../support/rig';
import { askInFlow, flowBench, flowBox, near, run } from './bench';

type Bench = ReturnType<typeof flowBench>;

describe('a program in the flow, when the instrument fails', () => {
  const FAULTS: [reason: string, begin: (b: Bench) => void, end: (b: Bench) => void][] = [
    ['no-reply', (b) => b.sim.unplug(), (b) => b.sim.plugIn()],
    // The furnace keeps its heat.
    ['no-reply', (b) => (b.sim.holdPv(2020), b.sim.powerOff()), (b) => b.sim.powerOn()],
    ['manual', (b) => b.sim.set('manual', 1), (b) => b.sim.set('manual', 0)],
    ['sensor-fault', (b) => b.sim.failSensor(), (b) => b.sim.repairSensor()],
    ['refused', (b) => b.sim.refuseWrites('setpoint'), (b) => b.sim.acceptWrites('setpoint')],
  ];
  for (const model of ['m400', 'cn2120']) {
    for (const [reason, begin, end] of FAULTS) {
      it(`${model}: stops its clock and warns once (${reason})`, async () => {
        const b = flowBench(model);
        await b.ask(run());
        await b.wait(30);
        b.warnings.length = 0;
        begin(b);
        await b.wait(120);
        const waiting = await b.status();
        assert.deepEqual([waiting.state, waiting.reason, waiting.segment], ['waiting', reason, 1]);
        near(waiting.remaining, 570, 8);
        assert.equal(b.warnings.filter((text) => /Its program waits/.test(text)).length, 1);
        end(b);
        await b.wait(60);
        assert.equal((await b.status()).state, 'running');
        near(b.setpoint(), 207.5, 1);
      });
    }
  }

  it('reaches its end on a line that loses every third reply, and warns of that once', async () => {
    const b = flowBench('m400', { bus: { retries: 0 } });
    await b.ask(run({ timeUnit: 'second' }));
    const stop = b.line.intercept((_, count) => (count % 9 < 3 ? 'drop-reply' : undefined));
    await b.wait(120);
    stop();
    await b.wait(30);
    assert.deepEqual([(await b.status()).state, b.setpoint()], ['ended', 20]);
    assert.equal(b.warnings.filter((text) => /does not answer/.test(text)).length, 1);
  });

  it('gives the setpoint back after a power cut too short to be heard, in a soak and while held', async () => {
    const b = flowBench();
    b.sim.set('localSetpoint', 8000);
    await b.ask(run());
    assert.match(b.warnings.join(), /stored setpoint of 800 °C/);
    for (const command of ['next', 'hold']) {
      await b.ask(command);
      await b.wait(10);
      b.sim.powerOff();
      b.sim.powerOn();
      await b.wait(2);
      assert.equal(b.setpoint(), 250);
      assert.match(b.warnings.at(-1)!, /as it does in a power cut, and went to 800 °C/);
    }
  });

  it('keeps the heat off after its end, through a power cut', async () => {
    const b = flowBench();
    await b.ask(run({ segments: [{ setpoint: 210, time: 0.1 }] }));
    await b.wait(30);
    b.sim.powerOff();
    await b.wait(30);
    b.sim.powerOn();
    await b.wait(60);
    assert.equal(b.setpoint(), 20);
  });

  it('is held when someone sets a setpoint at the panel', async () => {
    for (const model of ['m400', 'm5000', 'cn2120']) {
      const b = flowBench(model);
      await b.ask(run());
      await b.ask('next');
      b.sim.set('setpoint', 500);
      await b.wait(60);
      const { state, reason } = await b.status();
      assert.deepEqual([state, reason, b.setpoint()], ['held', 'setpoint-changed', 50], model);
      assert.deepEqual([(await b.status('resume')).state, b.setpoint()], ['running', 250]);
    }
  });

  it('does not write over a setpoint from the panel in the middle of a ramp @slow', async () => {
    for (const model of ['m400', 'm5000', 'cn2120']) {
      for (let delay = 20; delay < 22; delay += 0.23) {
        const b = flowBench(model);
        await b.ask(run());
        await b.wait(delay);
        b.sim.set('setpoint', 500);
        await b.wait(20);
        assert.equal((await b.status()).state, 'held', `${model} ${delay}`);
        assert.equal(b.setpoint(), 50, `${model} ${delay}`);
      }
    }
  });

  it('stops its clock while the instrument follows another setpoint', async () => {
    const b = flowBench('qf');
    await b.ask(run({ start: 20, segments: [{ setpoint: 20, time: 10 }] }));
    b.sim.set('remote', 1);
    await b.wait(120);
    const { reason, remaining } = await b.status();
    assert.equal(reason, 'not-following');
    near(remaining, 600, 8);
  });

  it('is held and reset while the instrument is silent, and takes the setpoint back when it answers', async () => {
    const b = flowBench();
    await b.ask(run({ start: 600 }));
    b.sim.unplug();
    assert.equal((await b.status('hold')).state, 'held');
    await b.refuses('resume', 'TIMEOUT');
    await b.refuses('reset', 'TIMEOUT', /The program is stopped.* It gets 200 °C as soon as it answers/);
    b.sim.plugIn();
    await b.wait(30);
    assert.deepEqual([(await b.status()).state, b.setpoint()], ['idle', 200]);
  });
});

describe('a program in the flow, and other writers', () => {
  it('refuses a higher setpoint, and is held by a lower one', async () => {
    const b = flowBench();
    await b.ask(run());
    await b.wait(120);
    await b.fails(b.write(300), 'BUSY');
    await b.fails(b.write({ localSetpoint: 300 }), 'BUSY');
    await b.run(b.write({ proportionalBand: 12 }));
    assert.equal((await b.status()).state, 'running');
    assert.equal((await b.run(b.write(100))).verified, true);
    await b.wait(120);
    assert.deepEqual([(await b.status()).state, b.setpoint()], ['held', 100]);
    await b.fails(b.write(150), 'BUSY');
    await b.ask('resume');
    near(b.setpoint(), 210, 0.2);
    await b.ask('reset');
    await b.run(b.write(300));
  });
});

describe('a program in the flow, across a restart', () => {
  it('goes on across a redeploy, whatever its profile says of power failures @slow', async () => {
    const first = flowBench();
    await first.ask(run({ powerFailure: 'reset' }));
    await first.wait(120);
    await first.run(first.registry.close().then(() => first.bus.close()));
    const second = rig('1:m400', {}, first.clock, first.kept);
    await first.wait(120);
    near(first.setpoint(), 220, 0.2);
    assert.equal((await second.run(askInFlow(second.handle(), 'hold'))).status.state, 'held');
  });

  it('does not rise past a limit that a redeploy has lowered, and can still be reset @slow', async () => {
    const first = flowBench();
    await first.ask(run());
    await first.wait(60);
    await first.run(first.registry.close().then(() => first.bus.close()));
    const second = rig('1:m400', { instruments: [{ address: 1, max: 220 }] }, first.clock, first.kept);
    await first.wait(600);
    near(first.setpoint(), 219.9, 0.11);
    const ask = async (action: string) => (await second.run(askInFlow(second.handle(), action))).status;
    assert.equal((await ask('status')).reason, 'refused');
    assert.equal((await ask('reset')).state, 'idle');
    assert.equal(first.setpoint(), 200);
  });

  it('never leaves a hot first setpoint without a program, whenever the box or the line fails', async () => {
    const states = new Set();
    for (const fails of ['box', 'line']) {
      for (let frame = 1; frame <= 12; frame++) {
        const box = edgeBox('1:m400');
        let started = box.boot();
        const stop = box.line.intercept((_, count) => (fails === 'line' && count === frame ? 'cut' : undefined));
        const starting = askInFlow(started.handle(), run({ start: 900 })).catch(() => {});
        const wasCut = await started.cutDuring(fails === 'box' ? frame : Infinity, starting);
        stop();
        box.line.mend();
        if (wasCut) started = box.boot();
        await box.clock.advance(15_000);
        const { state } = (await box.clock.run(askInFlow(started.handle(), 'status'))).status;
        assert.equal(box.line.instrument(1).get('setpoint') > 2000, state === 'running', `${fails}, frame ${frame}`);
        states.add(state);
      }
    }
    assert.equal(states.size, 2);
  });

  it('says where the instrument stays when its bus does not come back', async () => {
    const box = edgeBox('1:m400');
    const started = box.boot();
    await box.clock.run(askInFlow(started.handle(), run({ start: 600 })));
    await box.clock.run(shutDown(started.registry, 'the line was closed'));
    assert.match(box.warnings.at(-1)!, /stays at 600 °C .* because the line was closed/);
  });

  for (const model of ['m400', 'm5000', 'cn2120']) {
    it(`${model}: goes on after a short gap, and skips none of a soak`, async () => {
      const b = flowBox(model);
      await b.status(run());
      await b.wait(50);
      await b.restart(60);
      assert.equal((await b.status()).state, 'running');
      await b.status('next');
      await b.wait(100);
      const before = await b.status();
      await b.restart(300);
      const after = await b.status();
      assert.deepEqual([before.segment, after.segment, after.state], [2, 2, 'running']);
      assert.ok(after.remaining >= before.remaining - 2 && after.remaining <= before.remaining + 40);
      assert.match(b.warnings.at(-1)!, /interrupted by a restart/);
    });
  }

  it('waits for resume once the furnace has cooled, however short the gap', async () => {
    for (const gap of [1200, 5]) {
      const b = flowBox();
      await b.status(run());
      await b.status('next');
      await b.restart(gap, () => {
        b.sim.holdPv(900);
        b.sim.powerOff();
        b.sim.powerOn();
      });
      await b.wait(60);
      const { state, reason } = await b.status();
      assert.deepEqual([state, reason, b.setpoint()], ['held', 'restart', 200]);
      assert.match(b.warnings.at(-1)!, /cooled from .* to 90 °C\. Its program is held/);
      assert.deepEqual([(await b.status('resume')).remaining, b.setpoint()], [300, 250]);
    }
  });

  it('resets if the profile says so, and stays held, reset or ended', async () => {
    for (const [powerFailure, commands, state, setpoint] of [
      ['reset', ['next'], 'idle', 200],
      ['continue', ['next', 'hold'], 'held', 250],
      ['continue', ['next', 'reset'], 'idle', 200],
      ['continue', ['next', 'next', 'next'], 'ended', 20],
    ] as const) {
      const b = flowBox();
      await b.status(run({ powerFailure }));
      for (const command of commands) await b.status(command);
      await b.restart(30);
      await b.wait(30);
      assert.deepEqual([(await b.status()).state, b.setpoint()], [state, setpoint]);
    }
  });

  it('ramps back from the measured value if the profile says so, before the soak goes on @slow', async () => {
    const b = flowBox();
    await b.status(run({ powerFailure: 'ramp' }));
    await b.status('next');
    await b.restart(60, () => b.sim.holdPv(2200));
    // It takes three readings to confirm the measured value.
    await b.wait(182);
    near(b.setpoint(), 235, 0.3);
    assert.deepEqual([(await b.status()).reason, (await b.status()).remaining], ['recovering', 300]);
    await b.wait(240);
    near((await b.status()).remaining, 240, 3);
    assert.equal(b.setpoint(), 250);
  });

  it('waits for a furnace that has cooled, where "ramp" has no rate to go by @slow', async () => {
    const b = flowBox();
    b.sim.holdPv(2500);
    await b.status(run({ powerFailure: 'ramp', segments: [{ setpoint: 250, gradient: 'max', hold: 5 }] }));
    await b.wait(60);
    await b.restart(60, () => b.sim.holdPv(2350));
    await b.wait(400);
    const { state, reason, remaining } = await b.status();
    assert.deepEqual([state, reason, b.setpoint()], ['waiting', 'arriving', 250]);
    near(remaining, 255, 25);
    b.sim.holdPv(2480);
    await b.wait(300);
    assert.equal((await b.status()).outcome, 'completed');
  });

  it('spares the disk, and does not trust a damaged record @slow', async () => {
    const b = flowBox();
    await b.status(run());
    b.disk.writes.length = 0;
    await b.wait(300);
    assert.ok(b.disk.writes.length <= 11, `${b.disk.writes.length}`);
    await b.restart(5, () => (b.disk.text = b.disk.text!.replace('"elapsed":', '"elapsed":-')));
    assert.equal((await b.status()).state, 'idle');
    assert.match(b.warnings.join(), /damaged/);
  });
});
