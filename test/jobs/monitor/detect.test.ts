import assert from 'node:assert/strict';
import { LoopbusError } from '../../../lib/errors';
import { type DetectProgress, detectSettings, isSameFormat, SERIAL_FORMATS } from '../../../lib/jobs/monitor/detect';
import { isWrite } from '../../../lib/protocol/request';
import { SimulatedLine } from '../../../lib/simulator/line';
import type { Link, LinkListener, SerialFormat } from '../../../lib/transport/link';
import { VirtualClock } from '../../../scripts/virtual-clock';
import { GatewayMock } from '../../support/gateway-mock';
import { libraryOn, SerialServerMock } from '../../support/remote-line';

const USUAL: SerialFormat = { baudRate: 9600, parity: 'none', stopBits: 1 };
const ODD_4800: SerialFormat = { baudRate: 4800, parity: 'odd', stopBits: 1 };

/** A port whose instruments hear only frames in their own format. */
async function onPort(devices: string, theirs: SerialFormat, { echo = false, noisy = false, fastest = Infinity } = {}) {
  const bitsPerCharacter = 9 + theirs.stopBits + Number(theirs.parity !== 'none');
  const line = new SimulatedLine({ devices, clock: new VirtualClock(), baudRate: theirs.baudRate, bitsPerCharacter });
  const port = { users: 0 };
  line.onRequest(({ request }) => assert.ok(!isWrite(request)));
  const withFormat = (format: SerialFormat): Link => {
    const wire = line.link();
    let listener: LinkListener | undefined;
    return {
      description: 'the port',
      withFormat,
      async open(given) {
        if (format.baudRate > fastest) throw new LoopbusError('PORT_CLOSED', 'Too fast.', { formatRefused: true });
        assert.equal(port.users++, 0, 'the port is opened twice');
        await wire.open((listener = given));
      },
      async write(bytes) {
        if (echo) line.clock.after(1, () => listener?.data(bytes));
        if (isSameFormat(format, theirs)) await wire.write(bytes);
        else if (noisy) line.clock.after(12, () => listener?.data(Buffer.from([0xfe, 0x80])));
      },
      async close() {
        if (listener) port.users--;
        listener = undefined;
        await wire.close();
      },
    };
  };
  return { port, ...(await libraryOn(line, withFormat(USUAL))) };
}

const summary = (detected) => detected && { ...detected, found: detected.found.map(({ address }) => address) };

describe('finding the settings', () => {
  it('finds an instrument at address 1 or 8 within 30 s in every format, also the slowest to answer @slow', async () => {
    for (const format of SERIAL_FORMATS) {
      for (const device of ['1:m400', '8:m400', ...(format.baudRate <= 19_200 ? ['1:cn2120', '8:cn2120'] : [])]) {
        const r = await onPort(device, format);
        if (device.endsWith('cn2120')) r.line.instruments[0].replyTime = { read: 390, write: 700 };
        const detected = await r.run(detectSettings(r));
        const what = `${device} ${JSON.stringify(format)} after ${r.clock.now()} ms`;
        assert.deepEqual(summary(detected), { ...format, transport: 'serial', found: [parseInt(device)] }, what);
        assert.ok(r.clock.now() < 29_000, what);
      }
    }
  });

  it('lists all that answer, changes no setting, and gives the port back', async () => {
    const r = await onPort('2:m400, 5:xs:jbus, 20:qp', ODD_4800);
    const steps: DetectProgress[] = [];
    const detected = await r.run(detectSettings(r, { onProgress: (step) => steps.push(step) }));
    assert.deepEqual(
      detected!.found.map(({ model }) => model),
      ['m400', 'xs'],
    );
    assert.deepEqual(steps[0], { done: 0, total: 29, trying: { ...USUAL, transport: 'serial' } });
    assert.deepEqual(steps.at(-1)!.trying, { ...ODD_4800, transport: 'serial' });
    assert.deepEqual([r.bus.status().link.state, r.port.users], ['open', 1]);
    await assert.rejects(r.run(r.instrument(2).read()), { code: 'TIMEOUT' });
    assert.deepEqual(summary(await r.run(detectSettings(r, { addresses: [19, 20] }))).found, [20]);
  });

  it('gives null within 30 s where nothing answers, also on a port that lacks the high rates', async () => {
    const r = await onPort('99:m400', USUAL, { fastest: 38_400 });
    assert.equal(await r.run(detectSettings(r)), null);
    assert.ok(r.clock.now() < 30_000);
  });

  it('is not misled by noise or an echo, and tells of the echo', async () => {
    const noisy = await onPort('3:m400', ODD_4800, { noisy: true });
    assert.deepEqual(summary(await noisy.run(detectSettings(noisy))).found, [3]);
    assert.ok(noisy.clock.now() < 30_000);
    for (const format of [USUAL, ODD_4800]) {
      const r = await onPort('3:m400', format, { echo: true });
      const expected = { ...format, transport: 'serial', found: [3], echo: true };
      assert.deepEqual(summary(await r.run(detectSettings(r))), expected);
    }
  });

  it('never takes the port from a line that works', async () => {
    const r = await onPort('20:m400', USUAL);
    await r.run(r.instrument(20).read());
    assert.deepEqual([summary(await r.run(detectSettings(r))).found, r.events], [[20], []]);
  });

  it('runs one at a time, keeps the port to itself, and stops within a moment', async () => {
    const r = await onPort('99:m400', USUAL);
    const stop = new AbortController();
    const first = detectSettings(r, { signal: stop.signal });
    await assert.rejects(detectSettings(r), { code: 'BUSY' });
    await r.clock.advance(5000);
    await r.bus.open();
    await assert.rejects(r.run(r.instrument(99).read()), { code: 'PORT_CLOSED', message: /Find the settings/ });
    stop.abort();
    await assert.rejects(r.run(first), { code: 'EXPIRED' });
    assert.ok(r.clock.now() < 5600);
    assert.equal((await r.run(r.instrument(99).read())).quality, 'good');
  });

  it('leaves a closed bus closed', async () => {
    const r = await onPort('1:m400', USUAL);
    await r.run(r.bus.close());
    assert.deepEqual(summary(await r.run(detectSettings(r))).found, [1]);
    assert.deepEqual([r.bus.status().link.state, r.port.users], ['closed', 0]);
  });

  for (const framing of ['rtu', 'modbus-tcp'] as const) {
    it(`tells a serial server from a gateway within 30 s, starting from ${framing}`, async () => {
      const servers = {
        'rtu-over-tcp': (line) => Object.assign(new SerialServerMock(line), { deafTime: 2500 }),
        'modbus-tcp': (line) => Object.assign(new GatewayMock(line), { retries: 3 }).link(),
      };
      for (const [transport, linkTo] of Object.entries(servers)) {
        for (const address of [1, 8]) {
          const line = new SimulatedLine({ devices: `${address}:m400`, clock: new VirtualClock() });
          const r = await libraryOn(line, linkTo(line), { framing });
          assert.deepEqual(summary(await r.run(detectSettings(r))), { ...USUAL, transport, found: [address] });
          assert.ok(r.clock.now() < 30_000, `${transport}: ${r.clock.now()} ms`);
        }
      }
    });
  }
});
