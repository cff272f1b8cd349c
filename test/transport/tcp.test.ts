import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer, type AddressInfo } from 'node:net';
import { TcpLink } from '../../lib/transport/tcp-link';

const LISTENER = { data: () => undefined, lost: () => assert.fail('reported as lost') };

describe('TCP link', () => {
  it('gives a coded error for a port number that cannot be', async () => {
    await assert.rejects(new TcpLink({ host: '127.0.0.1', port: 70_000 }).open(LISTENER), { code: 'PORT_CLOSED' });
  });

  it('lets one bus have a serial server, however its host is written, also between two connections @slow', async () => {
    const server = createServer((socket) => socket.on('error', () => undefined));
    await once(server.listen(0, '127.0.0.1'), 'listening');
    const { port } = server.address() as AddressInfo;
    const first = new TcpLink({ host: '127.0.0.1', port, name: 'Line 1', transparent: true });
    const second = new TcpLink({ host: 'LocalHost', port, name: 'Line 2', transparent: true });
    await first.open(LISTENER);
    first.drop();
    await assert.rejects(second.open(LISTENER), {
      code: 'PORT_CLOSED',
      message: /"Line 2".*bus "Line 1" has that port/,
    });
    await Promise.all([second.open(LISTENER), first.close()]);
    await second.close();
    server.close();
  });

  it('can be closed while it opens, opened again, and closed without reporting a loss', async () => {
    const server = createServer((socket) =>
      socket.on('error', () => undefined).on('data', () => server.emit('heard', socket)),
    );
    await once(server.listen(0, '127.0.0.1'), 'listening');
    const link = new TcpLink({ host: '127.0.0.1', port: (server.address() as AddressInfo).port });
    await Promise.all([assert.rejects(link.open(LISTENER), { code: 'PORT_CLOSED' }), link.close()]);
    await link.open(LISTENER);
    const [[socket]] = await Promise.all([once(server, 'heard'), link.write(Buffer.from([1]))]);
    await Promise.all([assert.rejects(once(socket, 'close'), { code: 'ECONNRESET' }), link.close()]);
    await assert.rejects(link.write(Buffer.from([1])), { code: 'PORT_CLOSED' });
    server.close();
  });
});
