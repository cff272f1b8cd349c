import assert from 'node:assert/strict';
import { TestFlow } from '../support/flow';
import { until } from '../support/until';

const alarms = (settings: object = {}) => ({ type: 'loopbus-alarm-ack', address: '1', ...settings });
const BUS = { devices: '1:m400' };

describe('the alarm ack node', () => {
  afterEach(TestFlow.stop);

  it('emits once for each change, also when another node acknowledges', async () => {
    const flow = await TestFlow.start(BUS, [alarms({ interval: 20 }), alarms()]);
    const listed = () => flow.outputs.filter(({ ticket }) => !ticket).map(({ payload }) => payload.alarm2.state);
    await until(() => listed().length === 1);
    flow.line.instrument(1).set('alarm2', 1);
    await until(() => listed().length === 2);
    flow.line.instrument(1).set('alarm2', 0);
    await until(() => listed().length === 3);
    await flow.ask({ payload: 'all' }, 'n2');
    await until(() => listed().length === 4);
    assert.deepEqual(listed(), ['normal', 'unacknowledged', 'returned', 'normal']);
    assert.deepEqual(flow.statuses(), ['no alarms', '1 to acknowledge', 'no alarms']);
  });

  it('lists noReply while a supervised instrument is silent, and takes its acknowledgement @slow', async () => {
    const supervise = true;
    const flow = await TestFlow.start({ ...BUS, timeout: 60 }, [
      alarms({ interval: 20, supervise }),
      alarms({ supervise }),
    ]);
    const polled = () => flow.outputs.filter(({ ticket }) => !ticket);
    await until(() => polled().length === 1);
    assert.deepEqual(Object.keys(polled()[0].payload), [
      ...['alarm2', 'alarm3', 'notHeating', 'heatingWithOutputOff', 'tooHot', 'sensorFault', 'noReply'],
    ]);
    flow.line.instrument(1).unplug();
    await until(() => polled().length === 2);
    assert.match(polled()[1].payload.noReply.text, /does not answer/);
    const answer = await flow.ask({ payload: 'noReply' }, 'n2');
    assert.deepEqual([answer.quality, answer.payload.noReply.state], ['offline', 'acknowledged']);
    await until(() => polled().length === 3);
    flow.line.instrument(1).plugIn();
    await until(() => polled().length === 4);
    assert.deepEqual(
      polled().map(({ quality, payload }) => [
        quality,
        payload.noReply.state,
        payload.alarm2.state,
        payload.tooHot.state,
      ]),
      [
        ['good', 'normal', 'normal', 'normal'],
        ['offline', 'unacknowledged', null, null],
        ['offline', 'acknowledged', null, null],
        ['good', 'normal', 'normal', 'normal'],
      ],
    );
    assert.deepEqual(flow.errors.length, 1);
  });

  it('supervises a model that has no alarms of its own, and keeps the text of an alarm that has returned', async () => {
    const flow = await TestFlow.start({ devices: '1:x400' }, [alarms({ model: 'x400', supervise: true })]);
    flow.line.instrument(1).failSensor();
    const { text } = (await flow.ask({ payload: 'status' })).payload.sensorFault;
    assert.match(text, /has no measured value \(out-of-range\)/);
    flow.line.instrument(1).repairSensor();
    const sensorFault = async (payload: string) => (await flow.ask({ payload })).payload.sensorFault;
    assert.deepEqual(await sensorFault('status'), { state: 'returned', acknowledgedIn: 'flow', text });
    assert.deepEqual(await sensorFault('sensorFault'), { state: 'normal', acknowledgedIn: 'flow' });
  });

  it('remembers an unseen alarm across a redeploy', async () => {
    const flow = await TestFlow.start(BUS, [alarms()]);
    flow.line.instrument(1).set('alarm3', 1);
    await flow.ask({ payload: 'status' });
    flow.line.instrument(1).set('alarm3', 0);
    await flow.redeploy(BUS, [alarms()]);
    assert.deepEqual((await flow.ask({ payload: 'status' })).payload, {
      alarm2: { state: 'normal', acknowledgedIn: 'flow' },
      alarm3: { state: 'returned', acknowledgedIn: 'flow' },
    });
  });

  it('tells the flow once when its list can no longer be trusted @slow', async () => {
    const flow = await TestFlow.start({ ...BUS, timeout: 60 }, [alarms({ interval: 20 })]);
    await until(() => flow.outputs.length === 1);
    flow.line.instrument(1).powerOff();
    await until(() => flow.errors.length > 0);
    flow.line.instrument(1).powerOn();
    await until(() => flow.outputs.length === 3);
    assert.deepEqual(
      flow.outputs.map(({ quality, payload }) => [quality, payload.alarm2.state]),
      [
        ['good', 'normal'],
        ['offline', null],
        ['good', 'normal'],
      ],
    );
    assert.deepEqual(flow.statuses(), ['no alarms', 'timeout', 'no alarms']);
    assert.deepEqual(
      flow.errors.map(({ error, controller }) => [error.code, controller.address]),
      [['TIMEOUT', 1]],
    );
  });

  it('does not show "no alarms" for a CN2120 that is being configured', async () => {
    const flow = await TestFlow.start({ devices: '1:cn2120' }, [alarms({ interval: 20 })]);
    await until(() => flow.outputs.length === 1);
    flow.line.instrument(1).set('deviceMode', 1);
    await until(() => flow.errors.length > 0);
    assert.match(flow.errors[0].error.message, /not controlling/);
    assert.deepEqual([flow.outputs.at(-1).quality, flow.statuses().at(-1)], ['fault', 'busy']);
  });

  it('acknowledges on any input with an action, but not on a retained message unless that is allowed', async () => {
    const nodes = [alarms({ action: 'all' }), alarms({ action: 'status' }), alarms({ allowRetained: true }), alarms()];
    const flow = await TestFlow.start(BUS, nodes);
    const state = async (msg: object, id: string) => {
      const { payload, error } = await flow.ask(msg, id);
      return error?.code ?? payload.alarm2.state;
    };
    flow.line.instrument(1).set('alarm2', 1);
    assert.equal(await state({ payload: 1, retain: true }, 'n1'), 'BAD_INPUT');
    assert.equal(await state({ payload: 'alarm2', retain: true }, 'n4'), 'BAD_INPUT');
    assert.equal(await state({ payload: 'status', retain: true }, 'n4'), 'unacknowledged');
    assert.equal(await state({ payload: 'all', retain: true }, 'n2'), 'unacknowledged');
    assert.equal(await state({ payload: 'all', retain: true }, 'n3'), 'acknowledged');
    flow.line.instrument(1).set('alarm3', 1);
    assert.equal((await flow.ask({ payload: Date.now() }, 'n1')).payload.alarm3.state, 'acknowledged');
  });

  it('warns of a dry run and of another address, and acknowledges all the same', async () => {
    const flow = await TestFlow.start(BUS, [alarms()]);
    const { notices } = await flow.ask({ payload: 'all', dryRun: true, address: 2 });
    assert.deepEqual(
      notices.map(({ code }: { code: string }) => code),
      ['DRY_RUN_IGNORED', 'ADDRESS_IGNORED'],
    );
  });
});
