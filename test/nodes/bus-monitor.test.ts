import assert from 'node:assert/strict';
import { TestFlow } from '../support/flow';
import { until } from '../support/until';

const monitor = { type: 'loopbus-bus-monitor' };
const reader = { type: 'loopbus-controller-read', address: '1-2', interval: 200 };
const BUS = { devices: '1:m400, 2:xs:jbus' };

describe('the bus monitor node', () => {
  afterEach(() => TestFlow.stop());

  it('tells of the link, and of an instrument that goes and comes back @slow', async () => {
    const flow = await TestFlow.start(BUS, [monitor, { ...reader, wires: [] }]);
    const changes = () => flow.outputs.filter(({ topic }) => topic === 'Line 1/2');
    await until(() => flow.statuses().includes('2 of 2 online') && flow.node('bus').shared.line.identityAt(2).model);
    assert.deepEqual([flow.outputs[0].event, flow.outputs[0].payload], ['link', { state: 'open' }]);
    flow.line.instrument(2).powerOff();
    const offline = await until(() => changes()[1]);
    assert.deepEqual([offline.event, offline.controller], ['instrument', { bus: 'Line 1', address: 2, model: 'xs' }]);
    assert.match(offline.payload.reason, /no reply/);
    assert.equal(flow.statuses().at(-1), '1 of 2 online');
    flow.line.instrument(2).powerOn();
    await until(() => changes()[2]);
    assert.deepEqual(
      changes().map(({ payload }) => payload.state),
      ['online', 'offline', 'online'],
    );
  });

  it('gives the status by interval and on request, without a frame', async () => {
    const flow = await TestFlow.start(BUS, [{ ...monitor, interval: 20 }]);
    await until(() => flow.outputs.filter(({ event }) => event === 'status').length >= 3);
    const { payload, topic, kept } = await flow.ask({ payload: 'status', topic: 'mine', kept: 1 });
    const idle = { name: 'Line 1', link: { state: 'open' }, queueLength: 0, load: 0, demand: 0, instruments: [] };
    assert.deepEqual([payload, topic, kept, flow.heard], [idle, 'mine', 1, []]);
  });

  it('scans, showing progress, and then has identity and counters for each @slow', async () => {
    const flow = await TestFlow.start(BUS, [monitor]);
    const { payload, event } = await flow.ask({ payload: { action: 'scan', addresses: '1-4', thorough: true } });
    assert.deepEqual([event, payload.scan.found.map(({ address }) => address)], ['scan', [1, 2]]);
    const { model, numbering, state, requests, timeouts, crcErrors, exceptions, replyTime } = payload.instruments[1];
    assert.deepEqual(
      [model, numbering, state, requests, timeouts, crcErrors, exceptions],
      ['xs', 'jbus', 'online', 1, 0, 0, 0],
    );
    assert.ok(replyTime > 5);
    assert.deepEqual(flow.statuses().slice(-3), ['75%, 2 found', '100%, 2 found', '2 of 2 online']);
  });

  it('is green only once an instrument has answered', async () => {
    const flow = await TestFlow.start(BUS, [monitor]);
    await until(() => flow.statuses().at(-1) === 'no reply yet');
    assert.equal((await flow.ask({ payload: { action: 'detect', addresses: [5] } })).payload.detected, null);
    assert.equal(flow.statuses().at(-1), 'nothing answers');
  });

  it('does its own action on any input, and knows the instruments by name @slow', async () => {
    const instruments = [{ address: 2, name: 'Kiln 2' }];
    const flow = await TestFlow.start({ ...BUS, instruments }, [{ ...monitor, action: 'detect' }]);
    for (const payload of ['disconnect', { addresses: 'Kiln 2', other: 1 }]) {
      const { event, payload: report } = await flow.ask({ payload });
      const { found, ...settings } = report.detected;
      assert.deepEqual(settings, { baudRate: 9600, parity: 'none', stopBits: 1, transport: 'simulated' });
      assert.deepEqual(
        [event, found[1].instrumentName, report.instruments[1].instrumentName],
        ['detect', 'Kiln 2', 'Kiln 2'],
      );
    }
  });

  it('finishes a write before it lends the port, and takes the port back', async () => {
    const flow = await TestFlow.start(BUS, [monitor, { type: 'loopbus-setpoint-write', address: 1 }]);
    const writing = flow.ask({ payload: 150 }, 'n2');
    await until(() => flow.heard.length > 0);
    assert.equal((await flow.ask({ payload: 'disconnect' })).payload.link.state, 'closed');
    assert.deepEqual((await writing).payload, { setpoint: 150 });
    assert.equal((await flow.ask({ payload: 160 }, 'n2')).error.code, 'PORT_CLOSED');
    assert.equal((await flow.ask({ payload: 'connect' })).payload.link.state, 'open');
    assert.deepEqual((await flow.ask({ payload: 170 }, 'n2')).payload, { setpoint: 170 });
  });

  it('says once, in the log and to the flow, that the polls do not fit @slow', async () => {
    const flow = await TestFlow.start(BUS, [monitor, { ...reader, interval: 20, wires: [] }]);
    const { payload } = await until(() => flow.outputs.find(({ event }) => event === 'overload'));
    assert.ok(payload.demand > 5 && payload.interval >= 120, payload.message);
    assert.deepEqual(flow.logged(30), [`${payload.message} (OVERLOAD)`]);
  });

  it('sends nothing for a payload that it does not understand', async () => {
    const flow = await TestFlow.start(BUS, [monitor]);
    const scan = (more: object) => ({ action: 'scan', ...more });
    for (const payload of [
      'sacn',
      null,
      [],
      {},
      scan({ addresses: '0-3' }),
      scan({ thorough: 'no' }),
      scan({ address: 1 }),
    ]) {
      assert.equal((await flow.ask({ payload })).error?.code, 'BAD_INPUT', JSON.stringify(payload));
    }
    assert.deepEqual(flow.heard, []);
  });
});
