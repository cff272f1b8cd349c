import assert from 'node:assert/strict';
import { TestFlow } from '../../support/flow';
import { until } from '../../support/until';

const BUS = { devices: '1:m400, 2:m400, 3:m400', baudRate: 115200, instruments: [{ address: 2, name: 'Kiln' }] };
const profile = { segments: [{ setpoint: 600, time: 60 }], end: 'off' };

describe('a node that is set to several instruments', function () {
  this.timeout(30_000);
  afterEach(TestFlow.stop);

  it('polls each, and starts only the one that a message names', async () => {
    const node = { type: 'loopbus-program-run', address: '1, Kiln', runIn: 'flow', interval: 50 };
    const flow = await TestFlow.start(BUS, [node]);
    await until(() => flow.outputs.length === 2, 'a status of each');
    for (const address of [undefined, '', 3, '1-2', 'kilm']) {
      const { error } = await flow.ask({ payload: { action: 'run', profile }, address });
      assert.equal(error.code, 'BAD_INPUT', String(address));
    }
    assert.deepEqual(flow.writes, []);

    const { controller, payload } = await flow.ask({ payload: { action: 'run', profile }, address: 'Kiln' });
    assert.deepEqual([controller.address, payload.state], [2, 'running']);
    assert.equal((await flow.ask({ payload: 'status', address: 1 })).payload.state, 'idle');
    assert.equal(flow.statuses().at(-1), '1 of 2 running');
  });

  it('lists the alarms of each, and acknowledges those of one', async () => {
    const flow = await TestFlow.start(BUS, [{ type: 'loopbus-alarm-ack', address: '1-3', interval: 50 }]);
    for (const address of [1, 2]) flow.line.instrument(address).holdPv(11900);
    await until(() => flow.statuses().at(-1) === '4 to acknowledge', 'both to be in alarm');
    assert.equal((await flow.ask({ payload: 'all' })).error.code, 'BAD_INPUT');
    assert.equal((await flow.ask({ payload: 'all', address: 2 })).payload.alarm2.state, 'acknowledged');
    assert.equal((await flow.ask({ payload: 'status', address: 1 })).payload.alarm2.state, 'unacknowledged');
  });
});
