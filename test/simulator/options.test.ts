import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { MODELS } from '../../lib/models/catalogue';
import { parseDevices, SWITCHES } from '../../lib/simulator/devices';
import { rig } from '../support/rig';

describe("a simulated instrument's options", () => {
  it('start any controller at a setpoint and a temperature', async () => {
    for (const { id } of MODELS.filter((model) => model.loops.length > 0 && model.id !== 'qd-ratio')) {
      const { values } = await rig(`1:${id}:jbus:setpoint=850.5:pv=20`).read(['pv', 'setpoint'], 1, { model: id });
      assert.equal(values.setpoint, 850.5, id);
      assert.ok(values.pv >= 20 && values.pv < 25, `${id} is at ${values.pv}`);
    }
  });

  it('are refused when they are not known', () => {
    for (const option of ['fast', 'setpoint=hot', 'setpoint=', 'output=5']) {
      assert.throws(() => parseDevices(`1:m400:${option}`), { code: 'BAD_CONFIG', message: /setpoint=850/ });
    }
  });

  it('are all in the guide', () => {
    const guide = readFileSync(join(__dirname, '..', '..', 'docs', 'developers', 'simulator.md'), 'utf8');
    for (const name of Object.keys(SWITCHES)) assert.ok(guide.includes(`\`${name}\``), name);
  });

  it('can leave function 07 unanswered', async () => {
    const t = rig('1:m400:no-function-7, 2:m400');
    const status = (address) => t.bus.request(address, { fn: 7 }, { priority: 'read', replyTime: 10 });
    assert.equal((await t.run(status(2))).length, 1);
    await t.fails(status(1), 'TIMEOUT');
    assert.equal((await t.read(['setpoint'])).values.setpoint, 200);
  });

  it('let it go on heating with its cable pulled, while the others answer', async () => {
    const t = rig('1:m400:setpoint=500:pv=20, 2:generic', { speed: 60 });
    t.instrument(1).unplug();
    await assert.rejects(t.read(['pv']), { code: 'TIMEOUT' });
    assert.deepEqual((await t.read(['input:7'], 2, { model: 'generic' })).values, { 'input:7': 7 });
    await t.clock.advance(60_000);
    t.instrument(1).plugIn();
    assert.ok(Math.abs((await t.read(['pv'])).values.pv - 500) < 2);
  });
});
