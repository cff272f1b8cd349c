// Commands that meet one another, a power cut, a limit or another furnace.
import assert from 'node:assert/strict';
import { isWriteFrame, removeBox } from './box';
import { HOUR, itOn, Kiln, MINUTE, RAMP, type Setup, SOAK } from './kiln';

const M400: Setup = ['m400', 'serial'];
const CN2120: Setup = ['cn2120', 'modbus-tcp'];

/** Lets time pass until all have settled, however they do. */
const together = (kiln: Kiln, ...calls: Promise<unknown>[]) => kiln.box.run(Promise.allSettled(calls));

/** A minute into a soak on each of several instruments. */
async function firingAll(setup: Setup, count: number, changes = {}) {
  const kiln = await Kiln.connect(setup);
  await kiln.box.close(kiln.line);
  kiln.plant = kiln.box.createPlant(`1-${count}:${setup[0]}:setpoint=20:pv=800`);
  await kiln.connect();
  const profile: object = { ...SOAK, ...changes };
  for (const { address } of kiln.plant.instruments)
    await kiln.call(kiln.line.instrument(address).program({ action: 'run', runIn: 'flow', profile }));
  await kiln.wait(61);
  return kiln;
}

describe('a reset @slow', () => {
  afterEach(removeBox);

  for (const value of [800, 300]) {
    itOn([M400, ['m5000', 'rtu-over-tcp'], CN2120], `wins over a write of ${value} just before it`, async (setup) => {
      const kiln = await Kiln.firing(setup);
      await together(kiln, kiln.instrument.write(value), kiln.instrument.program('reset'));
      await kiln.wait(10);
      assert.equal(kiln.setpoint, 20);
    });
  }

  itOn([M400], 'does not cancel a switch to automatic just before it', async (setup) => {
    const kiln = await Kiln.firing(setup);
    await kiln.call(kiln.instrument.write({ manual: true, output: 90 }));
    await together(kiln, kiln.instrument.write({ manual: false }), kiln.instrument.program('reset'));
    assert.deepEqual([kiln.panel.get('manual'), kiln.setpoint], [0, 20]);
  });

  itOn([['qd-dual', 'serial']], "does not cancel the other loop's setpoint", async (setup) => {
    const kiln = await Kiln.firing(setup);
    await together(kiln, kiln.instrument.write({ setpoint2: 300 }), kiln.instrument.program('reset'));
    assert.deepEqual([kiln.value('setpoint2'), kiln.setpoint], [300, 20]);
  });

  itOn([['qd-ratio', 'serial']], 'is written to an instrument that shows only its own ramp', async (setup) => {
    const kiln = await Kiln.connect(setup, { start: 'setpoint=300:pv=300' });
    const former = kiln.setpoint;
    await kiln.call(kiln.instrument.write({ rampUp: 50, rampDown: 50 }));
    await kiln.runInFlow({ ...SOAK, start: 400, segments: [{ setpoint: 400, time: HOUR }] });
    await kiln.wait(2 * MINUTE);
    assert.ok(kiln.setpoint > former);
    await kiln.program('reset');
    await kiln.timeUntil(() => kiln.setpoint === former, 4 * MINUTE);
  });

  itOn([M400], 'goes to the low limit, where that has been raised above its setpoint', async (setup) => {
    const kiln = await Kiln.firing(setup);
    await kiln.call(kiln.instrument.write({ setpointLow: 100 }));
    await together(kiln, kiln.instrument.program('reset'));
    await kiln.wait(20);
    assert.equal(kiln.setpoint, 100);
  });

  itOn([['watlow-pm-1', 'serial']], 'does not send a value that the instrument has refused', async (setup) => {
    const kiln = await Kiln.connect(setup);
    await kiln.call(kiln.instrument.write({ savesToEeprom: false }));
    await kiln.runInFlow(SOAK);
    kiln.panel.refuseWrites('setpoint');
    await assert.rejects(kiln.call(kiln.instrument.write(5)), { code: 'REFUSED' });
    kiln.panel.acceptWrites('setpoint');
    assert.equal((await kiln.program('reset')).setpoint, 20);
  });

  itOn([CN2120], 'tells of a hotter setpoint that was stored during the run', async (setup) => {
    const kiln = await Kiln.firing(setup);
    await kiln.call(kiln.instrument.write(500));
    await kiln.program('resume');
    kiln.mark();
    await kiln.program('reset');
    kiln.assertTold(500);
  });

  itOn([M400], 'changes nothing through a line that has been closed', async (setup) => {
    const kiln = await Kiln.firing(setup);
    const closed = kiln.instrument;
    await kiln.box.close(kiln.line);
    const stored = kiln.box.disk.text;
    await assert.rejects(kiln.call(closed.program('reset')), { code: 'EXPIRED' });
    assert.equal(kiln.box.disk.text, stored);
  });

  itOn([M400], 'that the profile asks for is made whenever the line is closed during "run"', async (setup) => {
    for (const delay of [0.1, 0.15, 0.2, 0.25, 0.3, 0.5]) {
      const kiln = await Kiln.connect(setup);
      const profile = { ...SOAK, powerFailure: 'reset' } as object;
      const run = Promise.allSettled([kiln.instrument.program({ action: 'run', runIn: 'flow', profile })]);
      await kiln.wait(delay);
      await kiln.box.close(kiln.line);
      await kiln.box.run(run);
      assert.equal(kiln.setpoint, 20, `closed after ${delay} s`);
      removeBox();
    }
  });
});

describe('turning the heat down in an outage @slow', () => {
  afterEach(removeBox);

  for (const value of [100, 20]) {
    itOn([M400, CN2120], `holds a run at ${value} or less, if the power returns while it is tried`, async (setup) => {
      const kiln = await Kiln.firing(setup);
      kiln.panel.powerOff();
      await kiln.wait(8);
      const write = Promise.allSettled([kiln.instrument.write(value)]);
      await kiln.wait(3);
      kiln.panel.powerOn();
      await kiln.box.run(write);
      await kiln.wait(30);
      kiln.assertNeverAbove(value);
      assert.equal(await kiln.state(), 'held');
    });
  }

  itOn([M400], 'keeps a hotter setpoint from being put back after the power cut', async (setup) => {
    const kiln = await Kiln.connect(setup);
    await kiln.call(kiln.instrument.write(800, { afterPowerCut: 'restore' }));
    await kiln.wait(20);
    kiln.panel.powerOff();
    await together(kiln, kiln.instrument.write(20, { afterPowerCut: 'restore' }));
    kiln.mark();
    kiln.panel.powerOn();
    await kiln.wait(MINUTE);
    kiln.assertNeverAbove(20);
  });

  itOn([M400], 'with manual at 0% keeps a run from heating again by itself', async (setup) => {
    const kiln = await Kiln.firing(setup);
    kiln.panel.powerOff();
    await together(kiln, kiln.instrument.write({ manual: true, output: 0 }));
    kiln.panel.powerOn();
    await kiln.wait(MINUTE);
    assert.equal(kiln.panel.get('output'), 0);
  });

  itOn([M400], 'outlives a deploy', async (setup) => {
    const kiln = await Kiln.firing(setup);
    kiln.panel.unplug();
    const write = Promise.allSettled([kiln.instrument.write(20)]);
    await kiln.wait(4);
    await kiln.redeployWithLimit(1000);
    await kiln.box.run(write);
    kiln.panel.plugIn();
    await kiln.wait(30);
    assert.equal(kiln.setpoint, 20);
  });

  for (const payload of [{ manual: 1, output: 0 }, { manual: 'true', output: 0 }, { localSetpoint: 20 }]) {
    itOn([M400, CN2120], `with ${JSON.stringify(payload)} keeps a run from heating again`, async (setup) => {
      const kiln = await Kiln.firing(setup);
      kiln.panel.holdPv(8000);
      kiln.panel.powerOff();
      await together(kiln, kiln.instrument.write(payload));
      kiln.panel.powerOn();
      await kiln.wait(MINUTE);
      assert.deepEqual([kiln.setpoint, await kiln.state()], [20, 'held']);
    });
  }

  for (const payload of [{ setpoint2: 20 }, { manual2: true, output2: 0 }]) {
    itOn([['qd-dual', 'serial']], `with ${JSON.stringify(payload)} keeps the second loop down`, async (setup) => {
      const kiln = await Kiln.connect(setup);
      await kiln.call(kiln.instrument.write({ setpoint2: 800 }, { afterPowerCut: 'restore' }));
      await kiln.wait(40);
      kiln.panel.powerOff();
      await together(kiln, kiln.instrument.write(payload));
      kiln.panel.powerOn();
      await kiln.wait(MINUTE);
      assert.ok(kiln.value('setpoint2') < 800);
    });
  }

  itOn([M400], 'delivers the lowest of what was asked for', async (setup) => {
    for (const calls of [
      ['reset', 20],
      [20, 790],
    ] as const) {
      const kiln = await Kiln.firing(setup, {}, { start: 'setpoint=600:pv=800' });
      kiln.panel.unplug();
      for (const call of calls)
        await together(kiln, call === 'reset' ? kiln.instrument.program(call) : kiln.instrument.write(call));
      kiln.panel.plugIn();
      await kiln.wait(MINUTE);
      assert.equal(kiln.setpoint, 20, calls.join());
      removeBox();
    }
  });

  for (const restarts of [false, true])
    itOn(
      [['x5000', 'serial']],
      `keeps a pending undo from raising the setpoint${restarts ? ', over a restart' : ''}`,
      async (setup) => {
        const kiln = await Kiln.connect(setup, { start: 'setpoint=800' });
        const stop = kiln.plant.intercept(() => (kiln.setpoint === 100 ? 'cut' : undefined));
        await assert.rejects(kiln.call(kiln.instrument.apply({ localSetpoint: 100, integralTime: 3 })), {
          code: 'TIMEOUT',
        });
        stop();
        await together(kiln, kiln.instrument.write(20));
        kiln.mark();
        if (restarts) await kiln.box.close(kiln.line);
        kiln.plant.mend();
        if (restarts) await kiln.connect();
        await kiln.wait(MINUTE);
        kiln.assertNeverAbove(100);
      },
    );
});

describe('a limit that is lowered under a run @slow', () => {
  afterEach(removeBox);

  itOn([M400], 'is kept to by a soak, or said', async (setup) => {
    const kiln = await Kiln.firing(setup);
    await kiln.redeployWithLimit(700);
    await kiln.wait(30);
    kiln.assertTold(700);
  });

  itOn([M400], 'keeps a held run down after it is lifted, until "resume"', async (setup) => {
    const kiln = await Kiln.firing(setup);
    await kiln.redeployWithLimit(790);
    await kiln.program('hold');
    await kiln.wait(10);
    await kiln.redeployWithLimit(900);
    await kiln.wait(10);
    assert.equal(kiln.setpoint, 790);
    assert.equal((await kiln.program('resume')).setpoint, 800);
  });

  itOn([M400], 'is not rounded up', async (setup) => {
    const kiln = await Kiln.firing(setup, RAMP);
    await kiln.redeployWithLimit(700.06);
    await kiln.wait(30);
    kiln.assertNeverAbove(700.06);
  });

  itOn([M400], 'gives no more warnings once it is raised again', async (setup) => {
    const kiln = await Kiln.firing(setup, RAMP);
    await kiln.redeployWithLimit(700);
    await kiln.wait(20);
    kiln.mark();
    await kiln.redeployWithLimit(900);
    await kiln.wait(20);
    assert.doesNotMatch(kiln.told.join(' '), /cannot be given|undefined/);
  });
});

describe('another furnace behind the port @slow', () => {
  afterEach(removeBox);

  itOn([M400, ['x400', 'modbus-tcp']], 'is not written to in the middle of a hotter firing', async (setup) => {
    const kiln = await Kiln.connect(setup, { start: 'setpoint=20:pv=900' });
    await kiln.call(kiln.instrument.write(900));
    await kiln.box.close(kiln.line);
    const other = kiln.plant;
    kiln.wireTo('setpoint=20:pv=800');
    await kiln.connect();
    await kiln.runInFlow(SOAK);
    await kiln.wait(40);
    kiln.box.cutPower();
    kiln.plant = other;
    const writes: unknown[] = [];
    other.onRequest((heard) => isWriteFrame(heard) && writes.push(heard.frame));
    await kiln.connect();
    await kiln.wait(30);
    assert.deepEqual([kiln.setpoint, writes.length, await kiln.state()], [900, 0, 'held']);
  });

  itOn([['m400', 'modbus-tcp']], 'does not hide that the one at the former port is still hot', async (setup) => {
    const kiln = await Kiln.firing(setup);
    await kiln.box.run(kiln.line.close());
    kiln.wireTo('setpoint=20:pv=25');
    await kiln.connect({ host: 'other.invalid' });
    await kiln.wait(30);
    assert.match(kiln.told.join(' '), /800 °C may still/);
  });
});

describe('what is said and done otherwise @slow', () => {
  afterEach(removeBox);

  for (const powerFailure of ['continue', 'ramp', 'reset'])
    itOn([CN2120], `a kiln that was put in manual is not lit by a power cut, with "${powerFailure}"`, async (setup) => {
      const kiln = await Kiln.firing(setup, { powerFailure });
      await kiln.call(kiln.instrument.write({ manual: true, output: 0 }));
      kiln.panel.holdPv(250);
      await kiln.wait(MINUTE);
      await kiln.losePower(6);
      await kiln.wait(MINUTE);
      assert.deepEqual([kiln.setpoint, await kiln.state()], [20, powerFailure === 'reset' ? 'idle' : 'held']);
    });

  itOn([M400], "an entry at the panel is not taken for a neighbour's power cut", async (setup) => {
    for (const delay of [0.5, 1, 1.5, 2, 2.5]) {
      const kiln = await firingAll(setup, 2);
      kiln.plant.instrument(2).powerOff();
      await kiln.wait(delay);
      kiln.panel.set('localSetpoint', 200);
      await kiln.wait(10);
      kiln.plant.instrument(2).powerOn();
      await kiln.wait(15);
      assert.equal(kiln.setpoint, 20, `after ${delay} s`);
      removeBox();
    }
  });

  itOn([CN2120], 'a shutdown resets every run of a slow line that asks for it', async (setup) => {
    const kiln = await firingAll(setup, 12, { powerFailure: 'reset' });
    await kiln.box.close(kiln.line);
    assert.deepEqual(new Set(kiln.plant.instruments.map((panel) => panel.get('setpoint'))), new Set([200]));
  });

  itOn([M400], 'a shutdown resets a run that asks for it, though it is held', async (setup) => {
    const kiln = await Kiln.firing(setup, { powerFailure: 'reset' });
    await kiln.call(kiln.instrument.write(790));
    await kiln.box.close(kiln.line);
    assert.equal(kiln.setpoint, 20);
  });

  itOn([['m5000', 'serial']], 'so does a long power cut', async (setup) => {
    const kiln = await Kiln.firing(setup, { powerFailure: 'reset' });
    await kiln.call(kiln.instrument.write(790));
    await kiln.losePower(10 * MINUTE);
    await kiln.wait(MINUTE);
    assert.equal(kiln.setpoint, 20);
  });

  itOn([M400], 'a reset that names no place stops a run that is just starting in the flow', async (setup) => {
    const kiln = await Kiln.connect(setup);
    const run = kiln.instrument.program({ action: 'run', runIn: 'flow', profile: SOAK as object });
    await kiln.wait(0.05);
    await together(kiln, run, kiln.instrument.program('reset'));
    assert.deepEqual([kiln.setpoint, await kiln.state()], [20, 'idle']);
  });

  itOn([M400], 'eight runs on one line all go on after a brown-out', async (setup) => {
    const kiln = await firingAll(setup, 8);
    const panels = kiln.plant.instruments;
    for (const panel of panels) panel.powerOff();
    await kiln.wait(5);
    for (const panel of panels) panel.powerOn();
    await kiln.wait(MINUTE);
    assert.deepEqual(
      panels.map((panel) => panel.get('setpoint') / 10),
      panels.map(() => 800),
    );
  });

  itOn([M400], 'the status of a held run names no setpoint that has been replaced', async (setup) => {
    const kiln = await Kiln.firing(setup);
    await kiln.call(kiln.instrument.write(500));
    await kiln.call(kiln.instrument.write(100));
    kiln.mark();
    assert.equal(await kiln.state(), 'held');
    assert.doesNotMatch(kiln.told.join(' '), /\b500\b/);
  });

  itOn([CN2120], 'a setpoint after the end of its own program is in force, or refused', async (setup) => {
    const kiln = await Kiln.connect(setup);
    const profile = { start: 800, segments: [{ setpoint: 800, time: 1 }], end: 700 };
    await kiln.call(kiln.instrument.program({ action: 'run', profile }));
    await kiln.wait(2 * MINUTE);
    const outcome = await kiln.call(kiln.instrument.write(100)).catch(({ code }) => code);
    assert.ok(outcome === 'BUSY' || kiln.setpoint === 100, `${JSON.stringify(outcome)} at ${kiln.setpoint}`);
  });
});
