import assert from 'node:assert/strict';
import { readValues } from '../../lib/jobs/read/read-values';
import { Selection } from '../../lib/instrument/reading/selection';
import { rig } from '../support/rig';

describe('situations that need the whole library', () => {
  it('an input recovers between the frame of its value and that of its flag: the end of its range is no reading', async () => {
    const r = rig('1:m400');
    r.instrument().holdPv(2046);
    r.instrument().failSensor();
    assert.equal((await r.read(['pv'])).values.pv, null);
    r.line.onRequest(({ request }) => request.fn === 7 && r.instrument().repairSensor());
    assert.equal((await r.read(['pv'])).values.pv, 204.6);
    r.forget();
    await r.read(['pv']);
    assert.equal(r.heard.length, 2);
  });

  it('an input recovers during the first reading after a redeploy', async () => {
    const old = rig('1:m400');
    old.instrument().holdPv(2046);
    old.instrument().failSensor();
    await old.read(['pv']);
    await old.run(old.bus.close());
    const next = rig('1:m400', {}, old.clock, old.kept);
    next.line.onRequest(({ request }) => request.fn === 7 && next.instrument().repairSensor());
    assert.equal((await next.read(['pv'])).values.pv, 204.6);
  });

  it('a late reply outlasts a redeploy: the new bus does not take it for its own', async () => {
    const old = rig('1:m400', { retries: 0 });
    const five = (start: number) => ({ fn: 3, start, count: 5 }) as const;
    old.line.intercept((_, count) => (count === 1 ? 'drop-reply' : undefined));
    await old.fails(old.bus.request(1, five(0), { priority: 'read', replyTime: 10 }), 'TIMEOUT');
    const missedAt = old.clock.now();
    await old.run(old.bus.close());
    const next = rig('1:m400', {}, old.clock, old.kept);
    await next.run(next.bus.request(1, five(121), { priority: 'read', replyTime: 10 }));
    assert.ok(next.clock.now() - missedAt > 1000);
  });

  it('many instruments are due at once: the frames of each reading stay together', async () => {
    const r = rig('1-3:m400');
    const selection = new Selection([], { code: 'BAD_CONFIG' });
    const round = () => r.run(Promise.all([1, 2, 3].map((at) => readValues(r.handle(at), selection, 'poll'))));
    await round();
    r.forget();
    await round();
    assert.equal(r.heard.map(({ address }) => address).join(''), '112233');
  });

  it('requests arrive at ten times the capacity of the line: they are merged or refused at once, and all are settled @slow', async () => {
    const r = rig('1-8:m400');
    const selection = new Selection([], { code: 'BAD_CONFIG' });
    const outcomes: Record<string, number> = {};
    const ask = (index: number) =>
      readValues(r.handle(1 + (index % 8)), selection)
        .then(({ quality }) => quality)
        .catch(({ code }) => code)
        .then((outcome) => (outcomes[outcome] = (outcomes[outcome] ?? 0) + 1));

    for (let index = 0; index < 2000; index++) {
      void ask(index);
      await r.clock.advance(5);
      assert.ok(r.bus.status().queueLength <= 8);
    }
    await r.clock.advance(1000);
    assert.deepEqual(outcomes, { good: 2000 });

    // The limit is for each instrument.
    const burst = Array.from({ length: 1200 }, () => ask(0));
    await r.clock.advance(0);
    assert.deepEqual(outcomes, { good: 2000, QUEUE_FULL: 200 });
    await r.run(Promise.all(burst));
    assert.equal(outcomes.good, 3000);
  });
});
