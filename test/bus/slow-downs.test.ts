import assert from 'node:assert/strict';
import { encodeRtu } from '../../lib/protocol/rtu';
import { SimulatedLine } from '../../lib/simulator/line';
import { VirtualClock } from '../../scripts/virtual-clock';
import { GatewayMock } from '../support/gateway-mock';
import { libraryOn } from '../support/remote-line';
import { replyPdu, scriptedBus, words } from '../support/scripted-link';

const MINUTE = 60_000;
const READ = { priority: 'read', replyTime: 10 } as const;
const ABSENT = 2;

describe('bus: after a gateway was slow', () => {
  /** The gateway has just taken 8 s over one request. */
  async function afterSlowReply() {
    const line = new SimulatedLine({ devices: '1:m400', clock: new VirtualClock() });
    const gateway = new GatewayMock(line);
    const made = await libraryOn(line, gateway.link(), { framing: 'modbus-tcp', retries: 0 });
    const { bus, clock, run } = made;
    const notices: string[] = [];
    bus.on('notice', ({ code }) => notices.push(code));
    const askAbsent = async (gatewayTakes: number) => {
      gateway.timeout = gatewayTakes;
      const { cause } = await run(bus.request(ABSENT, words(0), READ)).then(assert.fail, (error) => error);
      await clock.advance(gatewayTakes);
      return cause.gatewayException === undefined ? 'gave up' : 'waited';
    };
    const costOfSilence = async () => {
      const since = clock.now();
      gateway.mishap = () => 'drop';
      await assert.rejects(run(bus.request(1, words(0), READ)), { code: 'TIMEOUT' });
      gateway.mishap = () => undefined;
      return clock.now() - since;
    };
    const usual = await costOfSilence();
    assert.equal(await askAbsent(8000), 'gave up');
    return { ...made, notices, askAbsent, costOfSilence, usual };
  }

  for (const isPolled of [true, false]) {
    it(`waits longer for five minutes on ${isPolled ? 'a busy' : 'an idle'} line, and says when that begins and ends`, async () => {
      const { bus, clock, run, notices, costOfSilence, usual } = await afterSlowReply();
      assert.ok(usual < 1500 && (await costOfSilence()) > 9900);
      assert.deepEqual([notices, bus.notices().map(({ code }) => code)], [['SLOW_GATEWAY'], ['SLOW_GATEWAY']]);
      for (let step = 0; step < 30; step++) {
        if (isPolled) await run(bus.request(1, words(0), READ));
        await clock.advance(10_000);
      }
      assert.deepEqual([notices, bus.notices()], [['SLOW_GATEWAY', 'SLOW_GATEWAY_ENDED'], []]);
      assert.ok((await costOfSilence()) < 1500);
    });
  }

  it('goes on waiting as long as the gateway still needs, and no longer', async () => {
    const { clock, notices, askAbsent, costOfSilence } = await afterSlowReply();
    while (clock.now() < 60 * MINUTE) {
      assert.equal(await askAbsent(2000), 'waited');
      await clock.advance(MINUTE);
    }
    assert.ok((await costOfSilence()) < 2600);
    assert.deepEqual(notices, ['SLOW_GATEWAY']);
    await clock.advance(10 * MINUTE);
    assert.deepEqual(notices, ['SLOW_GATEWAY', 'SLOW_GATEWAY_ENDED']);
  });

  it('says so again when it is slow again, and says nothing once the bus is closed', async () => {
    const { bus, clock, run, notices, askAbsent } = await afterSlowReply();
    await clock.advance(5 * MINUTE);
    await run(bus.request(1, words(0), READ));
    assert.equal(await askAbsent(3000), 'gave up');
    await run(bus.close());
    await clock.advance(10 * MINUTE);
    assert.deepEqual(notices, ['SLOW_GATEWAY', 'SLOW_GATEWAY_ENDED', 'SLOW_GATEWAY']);
  });
});

describe('bus: after a stray reply on a serial server', () => {
  async function serialServer() {
    const made = await scriptedBus({}, (link) => (link.remote = true));
    const { bus, link, clock, run } = made;
    const notices: string[] = [];
    bus.on('notice', ({ code }) => notices.push(code));
    await clock.advance(2000);
    const strayReply = () => (link.deliver(0, encodeRtu(1, replyPdu(1, words(77)))), clock.advance(100));
    const costOfRead = async () => {
      const since = clock.now();
      assert.deepEqual(await run(1, words(0)), [1000]);
      return clock.now() - since;
    };
    return { ...made, notices, strayReply, costOfRead };
  }

  it('is slow for a minute, and says when that begins and ends', async () => {
    const { bus, clock, notices, strayReply, costOfRead } = await serialServer();
    await strayReply();
    assert.deepEqual([notices, bus.notices().map(({ code }) => code)], [['STRAY_REPLY'], ['STRAY_REPLY']]);
    await clock.advance(MINUTE - 1000);
    assert.ok((await costOfRead()) > 200);
    assert.deepEqual(notices, ['STRAY_REPLY']);
    await clock.advance(1000);
    assert.deepEqual([notices, bus.notices()], [['STRAY_REPLY', 'STRAY_REPLY_ENDED'], []]);
    assert.ok((await costOfRead()) < 30);
  });

  it('announces the end only a minute after the last of several', async () => {
    const { clock, notices, strayReply, costOfRead } = await serialServer();
    for (let count = 0; count < 3; count++) {
      await strayReply();
      await clock.advance(MINUTE - 1000);
    }
    assert.ok((await costOfRead()) > 200);
    assert.deepEqual(notices, ['STRAY_REPLY', 'SECOND_MASTER']);
    await clock.advance(1000);
    assert.deepEqual(notices, ['STRAY_REPLY', 'SECOND_MASTER', 'STRAY_REPLY_ENDED']);
  });
});
