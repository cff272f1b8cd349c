import assert from 'node:assert/strict';
import { scanLine } from '../../lib/jobs/monitor/scan';
import { SimulatedLine } from '../../lib/simulator/line';
import { VirtualClock } from '../../scripts/virtual-clock';
import { GatewayMock, type Mishap } from '../support/gateway-mock';
import { libraryOn, SerialServerMock } from '../support/remote-line';

const simulate = (devices: string) => new SimulatedLine({ devices, clock: new VirtualClock() });
const range = (last: number) => Array.from({ length: last }, (_, index) => index + 1);

async function behindGateway(devices = '1:m400', habits: Partial<GatewayMock> = {}, options = {}) {
  const line = simulate(devices);
  const gateway = Object.assign(new GatewayMock(line), habits);
  return { gateway, ...(await libraryOn(line, gateway.link(), { framing: 'modbus-tcp', ...options })) };
}

describe('bus: behind a Modbus TCP gateway', () => {
  for (const exception of [4, 5, 6]) {
    it(`reads and writes right, whichever request is answered with exception ${exception}`, async () => {
      for (const device of ['m400', 'xs:jbus', 'qp', 'cn2120']) {
        for (const nth of range(10)) {
          const { gateway, instrument, run } = await behindGateway(`1:${device}`);
          gateway.mishap = () => (gateway.requests.length === nth ? { exception, after: exception < 6 } : undefined);
          assert.equal((await run(instrument().write(150))).values.setpoint, 150, `${device}, request ${nth}`);
          assert.equal((await run(instrument().read())).quality, 'good');
        }
      }
    });

    it(`takes a lasting exception ${exception} for a fault of the line, and remembers nothing of it`, async () => {
      const { gateway, instrument, run } = await behindGateway();
      gateway.mishap = () => ({ exception });
      const error = await run(instrument().read()).catch((thrown) => thrown);
      assert.deepEqual(
        [error.code, error.cause.gatewayException],
        [exception === 4 ? 'BAD_FRAME' : 'TIMEOUT', exception],
      );
      gateway.mishap = () => undefined;
      assert.equal((await run(instrument().read())).quality, 'good');
    });
  }

  const withoutStatus: Mishap[] = ['drop', 'hang-up', ...[1, 4, 0x0a, 0x0b].map((exception) => ({ exception }))];
  for (const mishap of withoutStatus) {
    it(`reads the flags with function 01 if 07 meets ${JSON.stringify(mishap)}, and stops trying it`, async () => {
      const { gateway, instrument, run, line, bus, events } = await behindGateway('1-2:m400');
      gateway.mishap = ({ pdu }) => (pdu[0] === 7 ? mishap : undefined);
      line.instrument(1).holdPv(2046);
      for (let poll = 0; poll < 5; poll++) {
        assert.equal((await run(instrument(1).read())).values.pv, 204.6);
        assert.equal((await run(instrument(2).read())).quality, 'good');
      }
      assert.equal(gateway.requests.filter(({ pdu }) => pdu[0] === 7).length, 2);
      assert.deepEqual([bus.health(1), events], [{ state: 'online', silences: 0 }, []]);
    });
  }

  for (const [retries, timeout] of [
    [3, 500],
    [3, 1000],
    [0, 3000],
  ]) {
    it(`scans through a gateway that tries ${retries + 1} times for ${timeout} ms, and warns once`, async () => {
      for (const thorough of [false, true]) {
        const { registry, run, events } = await behindGateway('2:m400, 3:xs, 6:qp, 9:cn2120', { retries, timeout });
        const { found, problems, notices } = await run(scanLine(registry, { addresses: range(10), thorough }));
        assert.deepEqual([found.map(({ address }) => address), problems], [[2, 3, 6, 9], []]);
        assert.deepEqual(events, ['SLOW_GATEWAY']);
        assert.match(notices![0].text, /retries to 0/);
      }
    });
  }

  it('keeps the others online while a gateway spends long on an absent one, also with a time-out of its own', async () => {
    for (const options of [{}, { timeout: 400 }]) {
      const { instrument, run } = await behindGateway('1:m400', { retries: 3 }, options);
      for (let round = 0; round < 3; round++) {
        const [absent, present] = await run(Promise.allSettled([instrument(2).read(), instrument(1).read()]));
        assert.deepEqual([absent.status, present.status], ['rejected', 'fulfilled']);
      }
    }
  });

  it('scans an address at which the gateway is busy for a while', async () => {
    const { gateway, registry, run } = await behindGateway('1:m400');
    gateway.mishap = () => (gateway.requests.length <= 5 ? { exception: 6 } : undefined);
    const { found, problems } = await run(scanLine(registry, { addresses: [1] }));
    assert.deepEqual([found.map(({ model }) => model), problems], [['m400'], []]);
  });

  it('reconnects quietly after each idle close, whenever a write comes', async () => {
    const { gateway, instrument, run, clock, events, bus } = await behindGateway('1:m400', { idleTime: 1000 });
    for (const pause of [2500, 998, 999, 1000, 1001, 1100]) {
      await clock.advance(pause);
      assert.equal((await run(instrument().write(pause % 300))).verified, true);
    }
    assert.ok(gateway.connections >= 5);
    assert.deepEqual([events, bus.health(1).silences], [[], 0]);
  });

  it('repeats a request that crosses a close, but never a command', async () => {
    const { gateway, bus, run, instrument, events } = await behindGateway();
    await run(instrument().read());
    const once = { priority: 'write', replyTime: 10, once: true } as const;
    for (const options of [{ ...once, once: false }, once]) {
      gateway.requests.length = 0;
      gateway.mishap = () => (gateway.requests.length === 1 ? 'hang-up' : undefined);
      const code = await run(bus.request(1, { fn: 6, start: 1, values: [100] }, options)).catch(({ code }) => code);
      assert.deepEqual([code, gateway.requests.length], options.once ? ['PORT_CLOSED', 1] : [[], 2]);
    }
    assert.deepEqual(events, []);
  });

  it('does not hurry a gateway that hangs up at once', async () => {
    const { gateway, clock, events } = await behindGateway('1:m400', { idleTime: 5 });
    await clock.advance(60_000);
    assert.ok(gateway.connections < 20 && events.includes('link down'), `${gateway.connections}`);
  });

  it('gives up the connection before it repeats a write that got no answer', async () => {
    const { gateway, instrument, run, events } = await behindGateway();
    const connections: number[] = [];
    gateway.mishap = ({ pdu }) => (pdu[0] === 6 && connections.push(gateway.connections) === 1 ? 'drop' : undefined);
    assert.equal((await run(instrument().write(150))).verified, true);
    assert.deepEqual([connections, events], [[1, 2], []]);
  });
});

describe("bus: on a gateway's virtual serial port", () => {
  it('reads the flags with function 01 if 07 is dropped, from the start or from later on', async () => {
    for (const pollsBefore of [0, 2]) {
      const line = simulate('1:m400');
      const { instrument, run } = await libraryOn(line, line.link());
      for (let poll = 0; poll < pollsBefore; poll++) await run(instrument().read());
      let dropped = 0;
      line.intercept(({ request }) => (request.fn === 7 && ++dropped ? 'drop-request' : undefined));
      if (pollsBefore > 0) await assert.rejects(run(instrument().read()), { code: 'TIMEOUT' });
      for (let poll = 0; poll < 6; poll++) assert.equal((await run(instrument().read())).quality, 'good');
      assert.equal(dropped, pollsBefore > 0 ? 5 : 2);
    }
  });
});

describe('bus: behind a transparent serial server', () => {
  async function behindServer(devices: string, deafTime = 0) {
    const line = simulate(devices);
    const server = Object.assign(new SerialServerMock(line), { deafTime });
    return { server, ...(await libraryOn(line, server)) };
  }

  it('writes although the server is deaf for 2.5 s after connecting', async () => {
    const { instrument, run } = await behindServer('1:m400', 2500);
    assert.equal((await run(instrument().write(150))).verified, true);
  });

  const heartbeats = {
    text: () => Buffer.from('www.usr.cn'),
    bytes: () => Buffer.from('fe00a1b2c3d4', 'hex'),
    'a counter': (count: number) => Buffer.from(`alive ${count}\r\n`),
  };
  for (const [kind, packet] of Object.entries(heartbeats)) {
    it(`names a heartbeat of ${kind} once, and blames no address for it`, async () => {
      for (const period of [200, 1000, 3100]) {
        const { server, clock, registry, run, events } = await behindServer('7:m400');
        const beat = (count: number) => clock.after(period, () => (server.send(packet(count)), beat(count + 1)));
        beat(8);
        const { found, problems, notices } = await run(scanLine(registry, { addresses: range(30) }));
        assert.deepEqual([found.map(({ address }) => address), problems, events], [[7], [], ['HEARTBEAT']]);
        assert.match(notices![0].text, /heartbeat \((".+"|hex FE00A1B2C3D4)\)/);
      }
    });
  }

  it('does not take the damaged replies of one instrument for a heartbeat', async () => {
    const { line, registry, run, events } = await behindServer('2:m400');
    line.intercept(() => ({ alter: () => Buffer.from('55aa55aa55', 'hex') }));
    const { problems } = await run(scanLine(registry, { addresses: range(4) }));
    assert.deepEqual([problems.map(({ address }) => address), events], [[2], []]);
  });

  it('calls a server mute from which only its heartbeat comes', async () => {
    const { server, clock, instrument, run, events } = await behindServer('7:m400');
    const beat = () => clock.after(1000, () => (server.send(heartbeats.text()), beat()));
    beat();
    while (clock.now() < 20_000) await assert.rejects(run(instrument(1).read()));
    assert.deepEqual(events, ['HEARTBEAT', 'link mute']);
  });
});
