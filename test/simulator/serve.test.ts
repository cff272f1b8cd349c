import assert from 'node:assert/strict';
import { once } from 'node:events';
import { connect } from 'node:net';
import { encodeRtu } from '../../lib/protocol/rtu';
import { SimulatedLine } from '../../lib/simulator/line';
import { type Served, serveTcp, type TcpServeOptions } from '../../lib/simulator/serve';
import { simulate } from './script';

const hex = (text: string) => Buffer.from(text.replaceAll(' ', ''), 'hex');
const READ_FACTORY_CODE = encodeRtu(1, hex('03 0078 0001'));
const FACTORY_CODE = encodeRtu(1, hex('03 02 0258'));

/** Sends each piece, and gives the first `length` bytes that come back, or all until the server hangs up. */
async function talk(port: number, length: number, ...pieces: Buffer[]) {
  const socket = connect({ host: '127.0.0.1', port, noDelay: true });
  await once(socket, 'connect');
  for (const piece of pieces) socket.write(piece);
  let received = Buffer.alloc(0);
  for await (const bytes of socket) if ((received = Buffer.concat([received, bytes])).length >= length) break;
  return received;
}

describe('serving the simulator on TCP @slow', () => {
  let served: Served & { port: number };
  const serve = async (options: Partial<TcpServeOptions> = {}) =>
    (served = await serveTcp(new SimulatedLine({ devices: '1:m400' }), { port: 0, ...options })).port;
  afterEach(() => served.close());

  it('carries RTU frames on the loopback interface, and keeps state between connections', async () => {
    const port = await serve();
    assert.equal(served.where, `127.0.0.1:${port}`);
    await talk(port, 8, encodeRtu(1, hex('06 0004 05E1')));
    assert.deepEqual(await talk(port, 7, encodeRtu(1, hex('03 0004 0001'))), encodeRtu(1, hex('03 02 05E1')));
  });

  it('as a gateway answers in order, and not at all to a broadcast', async () => {
    const port = await serve({ modbusTcp: true });
    const requests = hex('0001 0000 0006 00 06 0004 05E1  0002 0000 0006 01 03 0004 0001  0003 0000 0002 01 2B');
    const replies = hex('0002 0000 0005 01 03 02 05E1  0003 0000 0003 01 AB 01');
    assert.deepEqual(await talk(port, replies.length, requests.subarray(0, 5), requests.subarray(5)), replies);
  });

  it('as a gateway reports a silent instrument', async () => {
    const port = await serve({ modbusTcp: true, gatewayTimeout: 20 });
    assert.deepEqual(await talk(port, 9, hex('0007 0000 0006 09 03 0000 0001')), hex('0007 0000 0003 09 83 0B'));
  });

  it('as a gateway hangs up on what is not Modbus TCP', async () => {
    assert.equal((await talk(await serve({ modbusTcp: true }), 1, READ_FACTORY_CODE)).length, 0);
  });

  it('says what to do about a port that is taken or impossible', async () => {
    const line = new SimulatedLine({ devices: '1:m400' });
    await assert.rejects(serveTcp(line, { port: await serve() }), { code: 'PORT_CLOSED', message: /another port/ });
    await assert.rejects(serveTcp(line, { port: 70000 }), { code: 'BAD_CONFIG', message: /0 to 65535/ });
  });
});

describe('npm run simulate @slow', () => {
  it('says where it listens, serves there and stops on a signal', async () => {
    const simulator = simulate('--tcp', '0');
    try {
      const port = Number((await simulator.listening()).split(':')[1]);
      assert.deepEqual(await talk(port, 7, READ_FACTORY_CODE), FACTORY_CODE);
    } finally {
      await simulator.stop();
    }
  });

  for (const [options, code, expected] of [
    [['--help'], 0, /--devices LIST/],
    [['--tcp', 'abc'], 1, /--tcp takes a number, not "abc"/],
    [['--tcp', '0', '--serial', 'x'], 1, /not both/],
    [['--tcp', '0', '--devices', '1:m40'], 1, /Did you mean/],
    [['--serial', 'no-such-port'], 1, /no-such-port/],
    [['--fast'], 1, /Unknown option '--fast'/],
  ] as const) {
    it(`explains ${options.join(' ')}`, async () => {
      const ended = await simulate(...options).ended;
      assert.match(ended.output, expected);
      assert.doesNotMatch(ended.output, /^\s+at /m);
      assert.equal(ended.code, code);
    });
  }
});
