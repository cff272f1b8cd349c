import assert from 'node:assert/strict';
import { estimatePoll, type Overload } from '../../lib/instrument/polling/demand';
import { repeat } from '../../lib/instrument/polling/repeat';
import { Selection } from '../../lib/instrument/reading/selection';
import { readValues } from '../../lib/jobs/read/read-values';
import { findModel } from '../../lib/models/catalogue';
import { type Rig, rig } from '../support/rig';
import { CHARACTER } from '../support/scripted-link';

function poll(r: Rig, addresses: number[], interval: number, values: string[] = []) {
  const life = new AbortController();
  const selection = new Selection(values, { code: 'BAD_CONFIG' });
  r.registry.demand.declare(life.signal, interval);
  for (const address of addresses) {
    const once = async () => void (await readValues(r.handle(address, {}, life.signal), selection, 'poll'));
    repeat(r.clock, interval, life.signal, once, () => {});
  }
  return life;
}

const EIGHT = [1, 2, 3, 4, 5, 6, 7, 8];

describe('what polls ask of the line', () => {
  it('gives 52.7 ms for three words and the status byte at 9600 baud', () => {
    assert.equal(estimatePoll([{ model: findModel('m400')! }], [], CHARACTER).toFixed(1), '52.7');
  });

  for (const id of ['m400', 'x5000', 'xs', 'jm', 'qd-dual', 'cn2120']) {
    it(`comes close to the load that polling a ${id} makes`, async () => {
      const r = rig(`1:${id}`);
      const life = new AbortController();
      const selection = new Selection([], { code: 'BAD_CONFIG' });
      r.registry.demand.declare(life.signal, 500);
      const once = async () => void (await readValues(r.handle(1, { model: id }, life.signal), selection, 'poll'));
      repeat(r.clock, 500, life.signal, once, () => {});
      await r.clock.advance(14_000);
      const [demand, { load }] = [r.registry.demand.share(), r.bus.status()];
      assert.ok(Math.abs(demand / load - 1) < 0.06, `${demand} and ${load}`);
    });
  }

  it('counts polls that share frames once', async () => {
    const r = rig('1:m400');
    for (const interval of [1000, 1000, 1000, 2000]) poll(r, [1], interval);
    await r.clock.advance(3000);
    assert.equal(r.registry.demand.share().toFixed(3), '0.053');
  });

  it('says once that they do not fit, with an interval that does @slow', async () => {
    const r = rig('1-8:m400');
    const overloads: Overload[] = [];
    r.registry.demand.onOverload((overload) => overloads.push(overload));
    const greedy = poll(r, EIGHT, 100);
    await r.clock.advance(60_000);
    assert.deepEqual(
      overloads.map(({ demand, interval }) => [demand, interval]),
      [[4.22, 470]],
    );
    assert.match(overloads[0].message, /Line 1 ask for 422% .* under 470 ms/);

    greedy.abort();
    poll(r, EIGHT, 470);
    await r.clock.advance(30_000);
    assert.equal(overloads.length, 1);
    poll(r, EIGHT, 300, ['proportionalBand']);
    await r.clock.advance(30_000);
    assert.equal(overloads.length, 2);
  });
});

describe('trends', () => {
  it('keeps the latest values and a bounded past, with a gap for an outage @slow', async () => {
    const r = rig('1:m400');
    r.instrument().holdPv(2046);
    poll(r, [1], 500);
    await r.clock.advance(300_000);
    const { points, timestamp, ...latest } = r.registry.instrument(1).process.trend.latest!;
    assert.deepEqual([latest, points.length], [{ pv: 204.6, setpoint: 200, unit: '°C' }, 90]);
    assert.ok(r.clock.wallTime() - timestamp <= 500 && points[1][0] - points[0][0] >= 2000);

    r.instrument().powerOff();
    await r.clock.advance(5000);
    assert.deepEqual(r.registry.instrument(1).process.trend.latest!.points.at(-1)!.slice(1), [null, null]);
    assert.equal(r.registry.instrument(2).process.trend.latest, undefined);
  });
});
