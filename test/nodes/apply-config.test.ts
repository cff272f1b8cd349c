import assert from 'node:assert/strict';
import { TestFlow } from '../support/flow';
import { until } from '../support/until';

const BUS = { transport: 'simulated', devices: '1:xs, 2:xs, 5:cn2120', baudRate: 115200 };
const node = (settings: object = {}) => ({ type: 'loopbus-apply-config', ...settings });

describe('the apply config node', () => {
  afterEach(() => TestFlow.stop());

  it('backs up, checks for drift, and clones from a file, keeping the rest of the message', async () => {
    const flow = await TestFlow.start(BUS, [node()]);
    flow.line.instrument(1).set('proportionalBand', 125);
    const saved = await flow.ask({ payload: Buffer.from('backup\r\n'), address: 1, filename: 'a.json' });
    assert.deepEqual([saved.payload.values.proportionalBand, saved.filename], [12.5, 'a.json']);
    assert.deepEqual(saved.controller, { bus: 'Line 1', address: 1, model: 'xs' });
    assert.match(saved.table, /proportionalBand,Proportional band,12\.5,/);

    const file = Buffer.from(`\uFEFF${JSON.stringify(saved.payload, null, 2)}`, 'utf16le');
    const drift = await flow.ask({ payload: file, address: 2, dryRun: 'true' });
    assert.deepEqual(
      [drift.payload.changes.length, drift.apply, flow.writes],
      [2, { dryRun: true, restart: false }, []],
    );
    const cloned = await flow.ask({ payload: file, address: 2 });
    assert.deepEqual(cloned.payload, drift.payload);
    assert.deepEqual(Object.keys(cloned.payload), ['changes', 'skipped']);
    assert.equal(flow.line.instrument(2).get('proportionalBand'), 125);
    for (const text of ['reading', 'backed up', '2 differences', 'writing 1/2', '2 changed'])
      assert.ok(flow.statuses().includes(text), text);
  });

  it('applies the values kept in the node on "apply"', async () => {
    const kept = [{ cycleTime: 9 }, '{ "cycleTime": 8 }', {}, { cycleTiem: 9 }];
    const flow = await TestFlow.start(
      BUS,
      kept.map((values) => node({ address: 1, values })),
    );
    flow.line.instrument(1).set('cycleTime', 20);
    const { payload } = await flow.ask({ payload: 'apply', dryRun: true });
    assert.deepEqual([payload.changes, flow.writes], [[{ name: 'cycleTime', from: 20, to: 9 }], []]);
    await flow.ask({ payload: 'apply' });
    await flow.ask({ payload: 'apply' }, 'n2');
    assert.equal((await flow.ask({ payload: 'apply' }, 'n3')).error.code, 'BAD_INPUT');
    assert.equal((await flow.ask({ payload: 'apply' }, 'n4')).error.code, 'BAD_CONFIG');
    assert.deepEqual(flow.writes, [
      [6, 9, 9],
      [6, 9, 8],
    ]);
  });

  it('never takes a doubtful dryRun for false', async () => {
    const flow = await TestFlow.start(BUS, [node({ address: 1 })]);
    const payload = { proportionalBand: 33 };
    for (const dryRun of [true, 1, '1', ' TRUE '])
      assert.equal((await flow.ask({ payload, dryRun })).apply.dryRun, true);
    for (const doubtful of [
      ...['yes', '', null, {}, 2].map((dryRun) => ({ dryRun })),
      { dryrun: true },
      { dry_run: true },
    ])
      assert.equal((await flow.ask({ payload, ...doubtful })).error.code, 'BAD_INPUT');
    assert.deepEqual(flow.writes, []);
  });

  it('has both switches off unless they are set, and passes the account of a failure to Catch', async () => {
    const flow = await TestFlow.start(BUS, [node({ allowRestart: 'false' })]);
    assert.equal((await flow.ask({ address: 5, payload: { controlType: 'pi' } })).error.code, 'NEEDS_RESTART');
    assert.equal((await flow.ask({ address: 1, payload: { serialAddress: 9 } })).error.code, 'READ_ONLY');
    flow.line.instrument(1).refuseWrites('cycleTime');
    const { error } = await flow.ask({ address: 1, payload: { proportionalBand: 44, cycleTime: 9 } });
    assert.deepEqual(
      [error.code, error.cause.restored, error.cause.snapshot.model],
      ['REFUSED', ['proportionalBand'], 'xs'],
    );
  });

  it('returns a CN2120 to control when it is redeployed in configuration mode @slow', async () => {
    const nodes = [node({ address: 5, allowRestart: true })];
    const flow = await TestFlow.start(BUS, nodes, { n1: { configurationKey: '77' } });
    const device = flow.line.instrument(5);
    device.set('configurationKey', 77);
    flow.node().receive({ payload: { lineFrequency: '60Hz', controlType: 'pi', keypadTimeout: '30s' } });
    await until(() => device.storedWrites.lineFrequency, 'the first configuration write');
    await flow.redeploy(BUS, nodes);
    const names = ['deviceMode', 'serialControl', 'lineFrequency', 'controlType'];
    assert.deepEqual(
      names.map((name) => device.get(name)),
      [0, 0, 0, 0],
    );
  });

  it('backs up, compares and applies on any input with an action @slow', async () => {
    const node = (action: string, values = '') => ({ type: 'loopbus-apply-config', address: '1', action, values });
    const own = '{ "cycleTime": 9 }';
    const nodes = [node('backup'), node('compare', own), node('apply', own), node('apply')];
    const flow = await TestFlow.start({ devices: '1:xs' }, nodes);
    const cycleTime = () => flow.line.instrument(1).get('cycleTime');
    const { payload: snapshot } = await flow.ask({ payload: Date.now() }, 'n1');
    const compared = await flow.ask({ payload: 'apply', dryRun: false }, 'n2');
    assert.deepEqual([compared.payload.changes.length, compared.notices, cycleTime()], [1, undefined, 20]);
    await flow.ask({ payload: 'backup', dryRun: true }, 'n3');
    assert.equal(cycleTime(), 20);
    await flow.ask({ payload: Date.now() }, 'n3');
    assert.equal(cycleTime(), 9);
    assert.match((await flow.ask({ payload: Date.now() }, 'n4')).error.message, /no values to apply/);
    await flow.ask({ payload: snapshot }, 'n4');
    assert.equal(cycleTime(), 20);
  });
});
