import assert from 'node:assert/strict';
import { Session } from '../../../lib/instrument/queue/session';
import { snapshotTable } from '../../../lib/jobs/config/snapshot';
import { commandProgram } from '../../../lib/jobs/programs/commands';
import { assertSameSettings, type Bench, bench, firing, load, namesOf } from './bench';

const start = (b: Bench) =>
  b.run(Session.run(b.at(), { writes: true }, (session) => commandProgram(session, 'run', 1, {})));

describe('programs in a snapshot', () => {
  it('come with an X5000 in at most 10 frames, and show in the table', async () => {
    const b = bench('x5000');
    for (const number of [1, 2, 3, 4]) await load(b, number, firing(100 * number));
    await b.clock.advance(60_000);
    b.registry.instrument(1).identity.forget();
    b.forget();
    const snapshot = await b.backup();
    assert.ok(b.heard.length <= 10, `${b.heard.length} frames`);
    assert.deepEqual(Object.keys(snapshot.programs!), ['1', '2', '3', '4']);
    assert.match(snapshotTable(snapshot), /\r\nProgram 4,setpoint,Segment 2,400,°C\r\n/);
  });

  for (const model of ['x400', 'm5000', 'x5000', 'xs-prog', 'qp-prog', 'cn2120']) {
    it(`${model}: keep configuration from being changed while one runs, but not tuning`, async () => {
      const b = bench(model);
      await load(b, 1, firing(600));
      await start(b);
      const snapshot = await b.backup();
      b.forget();
      await b.fails(b.applying({ proportionalBand: 9, decimalPoint: 0 }), 'BUSY');
      assert.deepEqual(b.writes(), []);
      await b.fails(b.applying({ ...snapshot, programs: { 1: firing(500) } }), 'BUSY');
      await b.apply({ proportionalBand: 9 });
      assert.deepEqual(namesOf((await b.apply(snapshot)).changes), ['proportionalBand']);
    });
  }

  it('are checked against the limits and decimals to come, before the first write', async () => {
    const b = bench('x5000');
    const snapshot = await b.backup();
    const values = { ...snapshot.values, decimalPoint: 0, rangeHigh: 5000, setpointHigh: 4500 };
    await b.fails(b.applying({ ...snapshot, values, programs: { 2: firing(4600) } }), 'OUT_OF_RANGE', /^Program 2 /);
    await b.fails(b.applying({ ...snapshot, programs: { 2: { segments: 5 } } }), 'BAD_INPUT', /^Program 2 /);
    await b.fails(b.applying({ ...snapshot, programs: { first: firing(5) } }), 'BAD_INPUT', /under its number/);
    assert.deepEqual(b.writes(), []);
    await b.apply({ ...snapshot, values, programs: { 2: firing(4000) } });
    assert.equal(b.device.get('program2Segment1Setpoint'), 4000);
  });

  it('are not taken for changed when only the decimal point was', async () => {
    const b = bench('m5000');
    await load(b, 1, firing(600));
    const snapshot = await b.backup();
    b.set({ decimalPoint: 0 });
    assert.deepEqual(namesOf((await b.apply(snapshot)).changes), ['decimalPoint']);
  });

  it('keep their counts when the backup was taken with other decimals', async () => {
    const source = bench('x5000', { settings: { decimals: { decimalPoint: 0 } } });
    await load(source, 1, firing(6000));
    const b = bench('x5000');
    await b.apply(await source.backup());
    assert.equal(b.device.get('program1Segment1Setpoint'), 6000);
  });

  it('are put back, with the values, when a later one is refused', async () => {
    const b = bench('x5000');
    for (const number of [1, 2]) await load(b, number, firing(300));
    const before = await b.backup();
    b.device.refuseWrites('program2Segment1Setpoint');
    const wanted = { ...before, values: { proportionalBand: 9 }, programs: { 1: firing(500), 2: firing(600) } };
    const { cause } = await b.fails(b.applying(wanted), 'REFUSED', /^Program 2 /);
    assert.deepEqual([cause.restored, cause.left], [['proportionalBand', 'program1'], []]);
    assertSameSettings(await b.backup(), before);
  });

  it("replace all of a CN2120's, linked ones too, unless they are left out @slow", async () => {
    const b = bench('cn2120', { others: '2:cn2120' });
    const linked = (...links: number[]) => ({ format: 'loopbus-program/1', cycles: 1, links });
    for (const [number, profile] of [
      [3, firing(300)],
      [91, linked(3, 3)],
    ] as const)
      await load(b, number, profile);
    for (const [number, profile] of [
      [7, firing(700)],
      [92, linked(7)],
    ] as const)
      await load(b, number, profile, 2);
    const snapshot = await b.backup();
    const { skipped } = await b.apply(snapshot, { dryRun: true }, 2);
    assert.equal(skipped.at(-1)?.reason, 'not-compared');
    assert.deepEqual(namesOf((await b.apply({ ...snapshot, programs: undefined }, {}, 2)).changes), ['localSetpoint']);
    const { changes } = await b.apply(snapshot, {}, 2);
    assert.deepEqual(namesOf(changes), ['program92', 'program7', 'program3', 'program91']);
    assertSameSettings(await b.backup(2), snapshot);
    assert.equal(b.instrument(2).get('serialControl'), 0);
  });

  for (const model of ['qp-prog', 'cn2120']) {
    it(`${model}: are not searched for while the memory is as empty as it was`, async () => {
      const b = bench(model);
      const snapshot = await b.backup();
      b.forget();
      assert.deepEqual([(await b.apply(snapshot)).changes, b.writes()], [[], []]);
      await load(b, 2, firing(600));
      assert.deepEqual(namesOf((await b.apply(snapshot)).changes), ['program2']);
    });
  }

  it('keep a late undoing from changing the scale under one that was started meanwhile', async () => {
    const b = bench('m5000');
    const stop = b.line.intercept(({ request }) => (request?.fn === 6 && request.start === 5 ? 'cut' : undefined));
    await b.fails(b.applying({ decimalPoint: 0, proportionalBand: 9 }), 'TIMEOUT');
    b.set({ segment1Time: 600, programState: 2 });
    stop();
    b.line.mend();
    await b.clock.advance(60_000);
    assert.equal(b.device.get('decimalPoint'), 0);
    assert.match(b.warnings.join(), /program has been started.*not as they were: decimalPoint/);
  });

  it('are missing, with a warning, where the bus is read-only and reading them takes a write', async () => {
    const b = bench('qp-prog', { bus: { readOnly: true } });
    const snapshot = await b.backup();
    assert.deepEqual([snapshot.programs, snapshot.unavailable], [undefined, { programs: 'read-only bus' }]);
    assert.match(b.warnings.join(), /lacks: programs/);
    assert.equal((await bench('qp-prog').apply(snapshot)).skipped.at(-1)?.reason, 'not-recorded');
  });
});
