import assert from 'node:assert/strict';
import { Bus } from '../../lib/bus/bus';
import { VirtualClock } from '../../scripts/virtual-clock';
import { scriptedBus, ScriptedLink, words, writeWord } from '../support/scripted-link';

const READ = { priority: 'read', replyTime: 10 } as const;
const outcomes = (results: PromiseSettledResult<unknown>[]) =>
  results.map((result) =>
    result.status === 'fulfilled' ? 'done' : `${result.reason.code} ${result.reason.cause.sent}`,
  );

/** A bus whose link takes a second to open. */
function slowToOpen() {
  const clock = new VirtualClock();
  const link = new ScriptedLink(clock);
  const open = link.open.bind(link);
  link.open = (listener) => new Promise<void>((resolve) => clock.after(1000, resolve)).then(() => open(listener));
  return { clock, link, bus: new Bus(link, { clock }) };
}

describe('bus: keeping the link', () => {
  it('refuses requests until it is opened, and holds them while it opens', async () => {
    const { clock, bus } = slowToOpen();
    await assert.rejects(bus.request(1, words(0), READ), { code: 'PORT_CLOSED' });
    void bus.open();
    assert.equal(bus.status().link.state, 'opening');
    assert.deepEqual(await clock.run(bus.request(1, words(0), READ)), [1000]);
  });

  it('names the remedy at once while the port is missing, backs off, and picks it up later', async () => {
    const { clock, link, bus, ask, run } = await scriptedBus({}, (link) => (link.refusal = 'Plug it in.'));
    const states: string[] = [];
    bus.on('link', ({ state }) => states.push(state));
    assert.deepEqual(bus.status().link, { state: 'down', reason: 'Plug it in.' });
    await assert.rejects(ask(1, writeWord(4, 1)), { code: 'PORT_CLOSED', message: /Plug it in/ });
    await clock.advance(60_000);
    assert.ok(link.openings > 10 && link.openings < 20, `${link.openings}`);
    link.refusal = undefined;
    await clock.advance(5000);
    assert.deepEqual(await run(1, words(0)), [1000]);
    assert.deepEqual([states, link.sent.length], [['open'], 1]);
  });

  it('fails pending work once when the link is lost, blames no instrument, and carries on', async () => {
    const { clock, link, bus, ask, run } = await scriptedBus();
    await run(1, words(0));
    const results = Promise.allSettled([ask(1, words(0)), ask(2, words(0))]);
    await clock.advance(10);
    link.lose('Pulled.');
    assert.deepEqual(outcomes(await results), ['PORT_CLOSED true', 'PORT_CLOSED false']);
    assert.deepEqual(bus.health(1), { state: 'online', silences: 1 });
    assert.equal(bus.status().instruments[0].state, 'unknown');
    await clock.advance(300);
    assert.deepEqual(await run(2, words(0)), [2000]);
    assert.equal(link.openings, 2);
  });

  it('knows the adapter of its latest open', async () => {
    let pluggedIn = 'A';
    const { clock, link, bus } = await scriptedBus({}, (link) => Object.assign(link, { adapter: () => pluggedIn }));
    pluggedIn = 'B';
    link.lose('Pulled.');
    assert.equal(bus.adapter, 'A');
    await clock.advance(300);
    assert.equal(bus.adapter, 'B');
  });

  const brokenWrites = {
    fails: () => Promise.reject(new Error('EIO')),
    hangs: () => new Promise<void>(() => undefined),
  };
  for (const [how, write] of Object.entries(brokenWrites)) {
    it(`opens the link afresh when a write ${how}`, async () => {
      const { clock, link, run } = await scriptedBus();
      link.write = write;
      await assert.rejects(run(1, words(0)), { code: 'PORT_CLOSED', message: /Cannot send on scripted line/ });
      await clock.advance(300);
      assert.equal(link.openings, 2);
    });
  }

  it('on closing, finishes the exchange in progress and sends nothing more until it is opened again', async () => {
    const { clock, link, bus, ask, run } = await scriptedBus();
    const results = Promise.allSettled([ask(1, writeWord(4, 1)), ask(2, writeWord(4, 1))]);
    await clock.advance(10);
    await clock.run(bus.close());
    assert.deepEqual(outcomes(await results), ['done', 'PORT_CLOSED false']);
    await clock.advance(60_000);
    assert.deepEqual([link.isOpen, link.sent.length, bus.status().link], [false, 1, { state: 'closed' }]);
    await bus.open();
    assert.deepEqual(await run(2, words(0)), [2000]);
  });

  it('closes within a second on a silent line', async () => {
    const { clock, link, bus, ask } = await scriptedBus({ timeout: 60_000 });
    link.silent.add(1);
    const results = Promise.allSettled([ask(1, words(0))]);
    await clock.advance(10);
    await clock.run(bus.close(), 1000);
    assert.deepEqual(outcomes(await results), ['PORT_CLOSED true']);
  });

  it('ends up as the last of several quick calls says', async () => {
    const { clock, link, bus, ask } = await scriptedBus();
    void ask(1, words(0));
    await clock.advance(10);
    const [, , values] = await clock.run(Promise.all([bus.close(), bus.open(), ask(2, words(0))]));
    assert.deepEqual([values, link.isOpen], [[2000], true]);
    const results = await clock.run(Promise.allSettled([bus.close(), bus.open(), ask(2, words(0)), bus.close()]));
    assert.deepEqual([outcomes(results)[2], link.isOpen], ['PORT_CLOSED false', false]);
  });

  it('leaves no port open when closed while it opens', async () => {
    const { clock, link, bus } = slowToOpen();
    void bus.open();
    await clock.advance(10);
    await clock.run(bus.close());
    assert.deepEqual([link.openings, link.isOpen], [1, false]);
  });

  it('closes in bounded time even if the link never finishes opening', async () => {
    const { clock, link, bus } = slowToOpen();
    link.open = () => new Promise(() => undefined);
    void bus.open();
    await clock.advance(10);
    await clock.run(bus.close(), 5000);
    assert.equal(bus.status().link.state, 'closed');
  });

  it('gives a gateway that has hung up a second to take the next connection, and then calls it down', async () => {
    const { clock, link, bus, run } = await scriptedBus({}, (link) => (link.remote = true));
    const states: string[] = [];
    bus.on('link', ({ state }) => states.push(state));
    for (const refusesFor of [600, 5000]) {
      await run(1, words(0));
      link.refusal = 'Refused.';
      clock.after(refusesFor, () => (link.refusal = undefined));
      link.lose('Closed.');
      const outcome = await run(1, writeWord(4, 1)).catch(({ code }) => code);
      assert.deepEqual([outcome, states], refusesFor < 1000 ? [[], []] : ['PORT_CLOSED', ['down']]);
    }
  });

  it('calls a silent gateway mute, once, and connects afresh until it speaks', async () => {
    const { clock, link, bus, run } = await scriptedBus({}, (link) => (link.remote = true));
    const states: string[] = [];
    bus.on('link', ({ state }) => states.push(state));
    link.silent.add(1);
    while (clock.now() < 35_000) await assert.rejects(run(1, words(0)), { code: 'TIMEOUT' });
    assert.equal(link.openings, 4);
    assert.match(bus.status().link.reason!, /nothing answers/);
    link.silent.clear();
    await run(1, words(0));
    assert.deepEqual(states, ['mute', 'open']);
  });

  it('does not call a gateway mute behind which only some are silent, however rarely they are asked', async () => {
    const { clock, link, run, bus } = await scriptedBus({}, (link) => (link.remote = true));
    link.silent.add(2);
    for (let round = 0; round < 5; round++) {
      await run(1, words(0));
      await assert.rejects(run(2, words(0)));
      await clock.advance(60_000);
      await assert.rejects(run(2, words(0)));
      assert.equal(bus.status().link.state, 'open');
    }
  });
});
