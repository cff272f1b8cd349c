import assert from 'node:assert/strict';
import { TestFlow } from '../../support/flow';
import { until } from '../../support/until';

const BUS = { devices: '1:x5000, 2:m400', baudRate: 115_200, timeout: 200, retries: 0 };
const WARNING = 30;

/** Each node with an input that it takes. */
const NODES = {
  'controller-read': undefined,
  'setpoint-write': 150,
  'program-run': 'status',
  'alarm-ack': 'all',
  'apply-config': 'backup',
  'bus-monitor': 'status',
};
const node = (name: string, settings: object = {}) => ({ type: `loopbus-${name}`, address: 1, ...settings });
const codes = (msg) => (msg.notices ?? []).map(({ code }) => code);

describe('every node', function () {
  this.timeout(30_000);
  afterEach(async () => {
    delete process.env.LOOPBUS_TEST_LIMIT;
    await TestFlow.stop();
  });

  const names = Object.keys(NODES);
  const startAll = (bus: object = BUS) =>
    TestFlow.start(
      bus,
      names.map((name) => node(name, { id: name })),
    );

  it('leaves nothing of an earlier node in its outputs or errors', async () => {
    const flow = await TestFlow.start(BUS, [
      ...names.map((name) => node(name, { id: name })),
      node('setpoint-write', { id: 'failing', address: 2, max: 1 }),
      node('alarm-ack', { id: 'next', address: 2 }),
    ]);
    for (const [name, payload] of Object.entries(NODES)) {
      const earlier = await flow.ask({ payload, batch: 7 }, name);
      assert.equal(earlier.error, undefined);
      const caught = await flow.ask({ ...earlier, payload: 100 }, 'failing');
      assert.deepEqual(Object.keys(caught).sort(), ['_msgid', 'batch', 'error', 'payload', 'ticket'], name);
      const output = await flow.ask({ ...earlier, payload: 'all' }, 'next');
      const kept = ['_msgid', 'batch', 'controller', 'payload', 'quality', 'ticket', 'timestamp', 'topic'];
      assert.deepEqual(Object.keys(output).sort(), kept, name);
      assert.equal(output.topic, 'Line 1/2');
    }
  });

  it('leaves nothing of a program that was loaded or deleted @slow', async () => {
    const flow = await TestFlow.start({ ...BUS, devices: '1:qp-prog' }, [node('program-run'), node('controller-read')]);
    const profile = { start: 20, segments: [{ setpoint: 100, time: 10 }], end: 20 };
    for (const payload of [{ action: 'load', profile }, 'delete']) {
      const earlier = await flow.ask({ payload });
      assert.deepEqual([earlier.error, earlier.stored?.program], [undefined, 1]);
      assert.equal('stored' in (await flow.ask(earlier, 'n2')), false);
    }
    const stored = { format: 'pallets', shelf: 4 };
    assert.deepEqual((await flow.ask(await flow.ask({ payload: 'status', stored }), 'n2')).stored, stored);
  });

  it("leaves nothing of a monitor's notice", async () => {
    const flow = await TestFlow.start(BUS, [node('setpoint-write')]);
    const notice = { controller: { bus: 'Line 1', address: null, model: null }, event: 'notice', timestamp: 5 };
    const output = await flow.ask({ ...notice, payload: 150 });
    assert.deepEqual([output.error, output.event, output.timestamp], [undefined, undefined, undefined]);
  });

  it("keeps the flow's own topic, and its own properties of the same names", async () => {
    const flow = await TestFlow.start(BUS, [node('setpoint-write'), node('setpoint-write', { address: 2 })]);
    const own = { topic: 'plant/oven', table: 'batches', event: 'click', timestamp: 5, quality: 'A', changed: true };
    const output = await flow.ask(await flow.ask({ ...own, payload: 150 }), 'n2');
    assert.deepEqual(Object.fromEntries(Object.keys(own).map((key) => [key, output[key]])), own);
  });

  it('warns once of a dry run that it does not have, and carries on @slow', async () => {
    const flow = await startAll();
    for (const [name, payload] of Object.entries(NODES)) {
      const expected = name === 'apply-config' ? [] : ['DRY_RUN_IGNORED'];
      for (const dryRun of [true, 'true']) assert.deepEqual(codes(await flow.ask({ payload, dryRun }, name)), expected);
      assert.deepEqual(codes(await flow.ask({ payload, dryRun: false }, name)), []);
    }
    assert.equal(flow.logged(WARNING).filter((text) => text.includes('dryRun')).length, names.length - 1);
  });

  it('warns once of a msg.address that differs from its own, and keeps to its own @slow', async () => {
    const flow = await startAll({ ...BUS, instruments: [{ address: 1, name: 'Kiln' }] });
    for (const [name, payload] of Object.entries(NODES).filter(([name]) => name !== 'bus-monitor')) {
      for (const address of [1, '1', 'Kiln']) assert.deepEqual(codes(await flow.ask({ payload, address }, name)), []);
      for (const address of [2, 'Oven']) {
        const output = await flow.ask({ payload, address }, name);
        assert.deepEqual([output.controller.address, codes(output)], [1, ['ADDRESS_IGNORED']], name);
      }
    }
    assert.equal(flow.logged(WARNING).filter((text) => text.includes('msg.address')).length, names.length - 1);
  });

  it('warns of a variable that is set but empty, also in the bus', async () => {
    process.env.LOOPBUS_TEST_LIMIT = '';
    const max = '${LOOPBUS_TEST_LIMIT}';
    const flow = await TestFlow.start({ ...BUS, instruments: [{ address: 1, max }] }, [
      node('setpoint-write', { max, min: '' }),
    ]);
    assert.deepEqual(flow.logged(WARNING), [
      '"Instruments" uses the environment variable LOOPBUS_TEST_LIMIT, which is empty, so it counts as blank. (EMPTY_VARIABLE)',
      '"Limits: highest" uses the environment variable LOOPBUS_TEST_LIMIT, which is empty, so it counts as blank. (EMPTY_VARIABLE)',
    ]);
    assert.equal((await flow.ask({ payload: 150 })).write.verified, true);
  });

  it('marks what it shows of a simulator, and is not green after a failure @slow', async () => {
    const flow = await startAll();
    const shown = (id: string) =>
      flow
        .node(id)
        .status.getCalls()
        .findLast((call) => call.thisValue.id === id).args[0];
    for (const [name, payload] of Object.entries(NODES)) {
      await flow.ask({ payload }, name);
      assert.match(shown(name).text, /. \(simulated\)$/, name);
    }
    flow.line.cut();
    for (const [name, payload] of Object.entries(NODES)) {
      await flow.ask({ payload }, name);
      assert.notEqual(shown(name).fill, 'green', name);
    }
  });

  it('refuses a setting or an address list that is far too long', async () => {
    const flow = await TestFlow.start(BUS, [
      node('setpoint-write', { unit: '${'.repeat(100_000) }),
      node('controller-read', { address: '' }),
    ]);
    assert.match((await flow.ask({ payload: 1 })).error.message, /"Unit" is too long/);
    for (const address of ['1-247,'.repeat(800_000), Array(100_000).fill('1-247')]) {
      assert.match((await flow.ask({ address }, 'n2')).error.message, /too long/);
    }
    assert.deepEqual(flow.heard, []);
  });

  it('says again that polls fail after an input was answered @slow', async () => {
    const flow = await TestFlow.start(BUS, [node('controller-read', { values: ['pv'], interval: 1500 })]);
    await until(() => flow.outputs.length > 0);
    flow.line.cut();
    await until(() => flow.outputs.at(-1).quality === 'offline');
    flow.line.mend();
    flow.line.intercept(() => (flow.outputs.some(({ ticket }) => ticket) ? 'cut' : undefined));
    assert.equal((await flow.ask({})).quality, 'good');
    await until(() => flow.outputs.at(-1).quality === 'offline');
  });

  it('reports damaged replies once, even between time-outs @slow', async () => {
    const flow = await TestFlow.start({ ...BUS, timeout: 30 }, [node('alarm-ack', { interval: 10 })]);
    await until(() => flow.outputs.length > 0);
    const damage = { alter: (reply) => Buffer.from(reply.map((byte, at) => (at === 3 ? ~byte : byte))) };
    let requests = 0;
    flow.line.intercept(() => (++requests % 2 ? damage : 'drop-reply'));
    await until(() => requests >= 6, 'six requests', 25_000);
    const reported = flow.errors.map(({ error }) => error.code);
    assert.ok(reported.includes('BAD_FRAME'));
    assert.deepEqual(reported, [...new Set(reported)]);
  });
});
