import assert from 'node:assert/strict';
import { Selection } from '../../../lib/instrument';
import { readValues } from '../../../lib/jobs/read/read-values';
import { backup } from '../../../lib/jobs/config/backup';
import { broadcastValue } from '../../../lib/jobs/write/broadcast';
import { writeValues } from '../../../lib/jobs/write/write-values';
import { MODELS, shippedModels } from '../../../lib/models/catalogue';
import { type Rig, rig } from '../../support/rig';

const outcomeOf = (write: ReturnType<typeof writeValues>) =>
  write.then(
    (result) => (result.superseded ? 'superseded' : 'written'),
    (error) => error.code,
  );
const atOnce = (t: Rig, payloads: unknown[]) =>
  t.run(Promise.all(payloads.map((payload) => outcomeOf(writeValues(t.handle(), payload)))));

/** Sends 30 values a second. Returns the writes, without waiting for them. */
async function drag(t: Rig, values: number[], write = (value: number) => writeValues(t.handle(), value)) {
  const writes = [];
  for (const value of values) {
    await t.clock.advance(33);
    writes.push(write(value));
  }
  return writes;
}
const steps = (from: number, to: number) => Array.from({ length: from - to + 1 }, (_, index) => from - index);

describe('writes that come faster than the line', () => {
  for (const model of [...MODELS, ...shippedModels()].filter(({ loops }) => loops.length > 0)) {
    it(`leave the ${model.id} at the slider's last value, within its wear budget`, async () => {
      const t = rig(`1:${model.id}`);
      const handle = t.handle(1, { model: model.id });
      const writes = await drag(t, steps(189, 40), (value) => writeValues(handle, value));
      const results = await t.run(Promise.all(writes));
      assert.deepEqual([results.at(-1)!.values, results.at(-1)!.verified], [{ setpoint: 40 }, true]);
      assert.equal((await t.read(['setpoint'], 1, { model: model.id })).values.setpoint, 40);
      assert.ok(results.filter(({ superseded }) => superseded).length > 100);
      if (model.memory === 'eeprom') assert.ok(Math.max(0, ...Object.values(t.instrument().storedWrites)) <= 5);
    });
  }

  it('put the last value in force on an M400 within 400 ms, whenever the slider is let go @slow', async () => {
    for (let count = 20; count < 32; count++) {
      const t = rig('1:m400');
      const pollOn = (): unknown =>
        readValues(t.handle(), new Selection([], { code: 'BAD_INPUT' }), 'poll').then(pollOn);
      if (count % 2) pollOn();
      await drag(t, steps(100 + count, 100));
      await t.clock.advance(400);
      assert.equal(t.instrument().get('setpoint'), 1000);
    }
  });

  for (const [first, second] of [
    [260, 290],
    [290, 260],
    [100, 150],
    [150, 100],
    [100, 290],
  ]) {
    it(`leave ${second} in force after ${first} with other options, whenever a silent instrument is back`, async () => {
      for (let silence = 1300; silence < 4000; silence += 100) {
        const t = rig('1:m400:setpoint=200');
        await t.read(['setpoint']);
        t.instrument().unplug();
        const older = outcomeOf(writeValues(t.handle(), first, { storage: 'volatile' }));
        await t.clock.advance(1200);
        const newer = outcomeOf(writeValues(t.handle(), second));
        await t.clock.advance(silence - 1200);
        t.instrument().plugIn();
        const [, outcome] = await t.run(Promise.all([older, newer]));
        const { setpoint } = (await t.read(['setpoint'])).values;
        assert.deepEqual([outcome, setpoint], ['written', second], `back after ${silence} ms`);
      }
    });
  }

  it('let about 1,000 reads wait on the whole line, and some for each instrument', async () => {
    const t = rig('1-3:m400');
    const selection = new Selection([], { code: 'BAD_INPUT' });
    const read = (address: number) =>
      readValues(t.handle(address), selection, 'read').then(
        () => address,
        ({ code }) => code,
      );
    const results = await t.run(
      Promise.all([1, 2, 3].flatMap((address) => Array.from({ length: 600 }, () => read(address)))),
    );
    const count = (wanted: unknown) => results.filter((result) => result === wanted).length;
    assert.deepEqual([1, 2, 3, 'QUEUE_FULL'].map(count), [600, 400, 10, 790]);
  });

  it("are all answered in order, the replaced ones with the newer one's values", async () => {
    const t = rig('1:m400');
    const results: unknown[] = [];
    await t.run(
      Promise.all([210, 220, 230].map((value) => writeValues(t.handle(), value).then((r) => results.push(r)))),
    );
    const rest = { units: { setpoint: '°C' }, storage: 'volatile' };
    assert.deepEqual(results, [
      { ...rest, values: { setpoint: 210 }, changed: true, verified: true },
      { ...rest, values: { setpoint: 230 }, changed: false, verified: false, superseded: true },
      { ...rest, values: { setpoint: 230 }, changed: true, verified: true },
    ]);
    assert.deepEqual(t.writes(), [
      [6, 1, 2100],
      [6, 1, 2300],
    ]);
  });

  it('are not replaced by one that fails its checks', async () => {
    const t = rig('1:m400');
    const outcomes = await atOnce(t, [100, 110, 9000, 120, 3000, '130 °F', 'warm']);
    const expected = 'written superseded OUT_OF_RANGE written OUT_OF_RANGE BAD_INPUT BAD_INPUT';
    assert.equal(outcomes.join(' '), expected);
    assert.equal(t.instrument().get('setpoint'), 1200);
  });

  it('end at the last valid value when the slider is dragged far past the limit', async () => {
    const t = rig('1:m400');
    const values = steps(600, 280).reverse();
    const outcomes = await drag(t, values, (value) => outcomeOf(writeValues(t.handle(), value, { max: 300 })));
    await t.clock.advance(500);
    assert.equal(t.instrument().get('setpoint'), 3000);
    assert.deepEqual(new Set((await Promise.all(outcomes)).slice(21)), new Set(['OUT_OF_RANGE']));
  });

  it('never replace switches, other names or another storage', async () => {
    const t = rig('1:m400');
    const payloads = [100, { manual: true }, { manual: false }, { manual: true }, 110, { alarm2Setpoint: 9 }, 120];
    assert.deepEqual(new Set(await atOnce(t, payloads)), new Set(['written']));
    const storages = ['volatile', 'stored', 'volatile'] as const;
    await t.run(Promise.all(storages.map((storage, n) => writeValues(t.handle(), 130 + n, { storage }))));
    assert.deepEqual([t.instrument().get('localSetpoint'), t.instrument().get('setpoint')], [1310, 1320]);
  });

  it('replace an output that brings its manual along', async () => {
    const t = rig('1:m400');
    const outcomes = await atOnce(
      t,
      [10, 20, 30].map((output) => ({ manual: true, output })),
    );
    assert.deepEqual([outcomes, t.instrument().get('output')], [['written', 'superseded', 'written'], 300]);
  });

  it('never replace one across another job', async () => {
    const t = rig('1:xs');
    const earlier = [100, 110].map((value) => outcomeOf(writeValues(t.handle(), value)));
    const saved = backup(t.handle());
    const outcomes = await t.run(Promise.all([...earlier, outcomeOf(writeValues(t.handle(), 120))]));
    assert.deepEqual(outcomes, ['written', 'written', 'written']);
    assert.equal((await saved).values.localSetpoint, 110);
  });

  it('are not replaced by one whose node is closed while it waits', async () => {
    const t = rig('1:m400');
    const life = new AbortController();
    const handles = [t.handle(), t.handle(), t.handle(1, {}, life.signal)];
    const outcomes = handles.map((handle, n) => outcomeOf(writeValues(handle, 100 + n)));
    life.abort();
    assert.deepEqual(await t.run(Promise.all(outcomes)), ['written', 'written', 'EXPIRED']);
  });

  it('turn away the oldest, never the newest, when there are too many @slow', async () => {
    const t = rig('1:m400');
    const outcomes = await atOnce(t, [...Array(2500).fill(300), 20]);
    assert.deepEqual([outcomes[1], outcomes.at(-1), t.instrument().get('setpoint')], ['QUEUE_FULL', 'written', 200]);
  });

  it('replace one that is still waiting for a deaf instrument', async () => {
    const t = rig('1:m400');
    t.line.cut();
    const hot = outcomeOf(writeValues(t.handle(), 800));
    await t.clock.advance(1000);
    const cool = outcomeOf(writeValues(t.handle(), 20));
    await t.clock.advance(1000);
    t.line.mend();
    assert.deepEqual(await t.run(Promise.all([hot, cool])), ['superseded', 'written']);
    assert.deepEqual(t.writes(), [[6, 1, 200]]);
  });

  it('share the failure of the newest, so that no older value follows it', async () => {
    const t = rig('1:m400');
    t.instrument().ignoreWrites('setpoint');
    assert.deepEqual(await atOnce(t, [100, 110, 120]), Array(3).fill('NOT_VERIFIED'));
    assert.deepEqual(t.writes().flat(), [6, 1, 1000, 6, 1, 1200]);
  });

  it('end at the last value of a broadcast too', async () => {
    const t = rig('1-2:m400');
    const handle = t.handle(1, { model: 'm400', numbering: 'modbus', decimals: { setpoint: 1 } });
    await drag(t, steps(249, 100), (value) => broadcastValue(handle, value));
    await t.clock.advance(400);
    assert.deepEqual([t.instrument(1).get('setpoint'), t.instrument(2).get('setpoint')], [1000, 1000]);
  });

  it('keep their order between a broadcast and a write by address', async () => {
    const t = rig('1-2:m400');
    const handle = t.handle(1, { model: 'm400', numbering: 'modbus', decimals: { setpoint: 1 } });
    await t.run(Promise.all([writeValues(handle, 800), broadcastValue(handle, 20)]));
    assert.equal(t.instrument(1).get('setpoint'), 200);
    await t.run(
      Promise.all([...[500, 600, 700].map((value) => broadcastValue(handle, value)), writeValues(handle, 30)]),
    );
    assert.deepEqual([t.instrument(1).get('setpoint'), t.instrument(2).get('setpoint')], [300, 7000]);
  });
});
