/* eslint-disable @typescript-eslint/no-require-imports -- the test helper has no types */
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { type AddressInfo, createServer, connect, type Server, type Socket } from 'node:net';
import { MODELS } from '../../../lib/models/catalogue';
import { DEFAULT_DEVICES, parseDevices } from '../../../lib/simulator/devices';
import { SimulatedLine } from '../../../lib/simulator/line';
import { serveTcp } from '../../../lib/simulator/serve';
import { ROUTES } from '../../../nodes/admin';
import { TestFlow } from '../../support/flow';
import { rig } from '../../support/rig';
import { until } from '../../support/until';
import { callRoute } from './client';

const helper = require('node-red-node-test-helper');

const DEPLOYED = { id: 'bus' };
const MONITOR = { type: 'loopbus-bus-monitor' };
const FAST = { transport: 'simulated', baudRate: 115200 };

/** The ms that a round of the process values takes on a simulated line. */
async function pollTimeOf(devices: string) {
  const { read, clock } = rig(devices);
  const round = async () => {
    for (const { address } of parseDevices(devices)) await read([], address);
  };
  await round();
  const start = clock.now();
  await round();
  return clock.now() - start;
}

describe('admin routes', () => {
  let url: string;
  let cleanUps: (() => unknown)[];
  const call = (route: string, body?: unknown, signal?: AbortSignal) => callRoute(url, route, body, { signal });

  async function listen(server: Server) {
    await once(server.listen(0, '127.0.0.1'), 'listening');
    cleanUps.push(() => server.close());
    return (server.address() as AddressInfo).port;
  }

  async function start(bus: object, nodes: object[] = [], credentials = {}) {
    const flow = await TestFlow.start(bus, nodes, credentials);
    url = `http://127.0.0.1:${await listen(require('node:http').createServer(helper._httpAdmin))}/`;
    return flow;
  }

  /** A serial server on loopback, which counts its clients. */
  async function gateway() {
    const line = new SimulatedLine({ devices: '1:m400' });
    line.instrument(1).holdPv(1234);
    const served = await serveTcp(line, { port: 0 });
    cleanUps.push(served.close);
    const clients = { open: new Set<Socket>(), ever: 0 };
    const port = await listen(
      createServer((socket) => {
        const behind = connect(served.port, '127.0.0.1');
        clients.open.add(socket);
        clients.ever++;
        socket.pipe(behind).pipe(socket);
        for (const end of [socket, behind]) end.on('error', () => {});
        socket.on('close', () => clients.open.delete(socket) && behind.destroy());
      }),
    );
    return { clients, line, settings: { transport: 'rtu-over-tcp', host: '127.0.0.1', port } };
  }

  beforeEach(() => (cleanUps = []));
  afterEach(async () => {
    await TestFlow.stop();
    for (const cleanUp of cleanUps) await cleanUp();
  });

  it('reads from a deployed bus that no node uses, and closes it again', async () => {
    const flow = await start(FAST);
    flow.line.instrument(1).holdPv(2046);
    const { body } = await call('POST read', { bus: DEPLOYED, address: '1', values: ['pv'] });
    assert.deepEqual([body[0].reading.values, body[0].reading.units], [{ pv: 204.6 }, { pv: '°C' }]);
    const [bus] = (await call('GET buses')).body;
    assert.equal(bus.link.state, 'closed');
    assert.deepEqual([bus.instruments[0].model, bus.instruments[0].trend.pv], ['m400', 204.6]);
  });

  it('gives each address of a list its own result', async () => {
    await start({ ...FAST, retries: 0 });
    const { body } = await call('POST read', { bus: DEPLOYED, address: '2,9' });
    assert.deepEqual([body[0].reading.model, body[1].error.code], ['x5000', 'TIMEOUT']);
  });

  it('opens a bus that is not deployed for one request only', async () => {
    await start(FAST);
    const { clients, settings } = await gateway();
    const { body } = await call('POST read', { bus: { id: 'new', settings }, address: 1 });
    assert.equal(body[0].reading.values.pv, 123.4);
    await until(() => clients.open.size === 0);
    assert.equal(clients.ever, 1);
  });

  it('uses the deployed bus that has the port, and refuses to drive it otherwise', async () => {
    const { clients, settings } = await gateway();
    await start(settings, [MONITOR]);
    const same = { id: 'another', settings: { ...settings, port: String(settings.port), baudRate: '9600' } };
    assert.equal((await call('POST read', { bus: same, address: 1 })).body[0].reading.values.pv, 123.4);
    const { body } = await call('POST read', {
      bus: { id: 'bus', settings: { ...settings, baudRate: 19200 } },
      address: 1,
    });
    assert.equal(body.error.code, 'BUSY');
    assert.match(body.error.message, /"Line 1" has this port/);
    assert.equal(clients.ever, 1);
  });

  it('reads the line in the dialog, and not the deployed one, when they differ', async () => {
    const flow = await start(FAST);
    const bus = { id: 'bus', settings: { ...FAST, devices: '1:xs' } };
    assert.equal((await call('POST read', { bus, address: 1 })).body[0].reading.model, 'xs');
    assert.deepEqual(flow.heard, []);
  });

  it('shares a short-lived connection, and gives it up to a deploy', async () => {
    const flow = await start(FAST);
    const { clients, settings } = await gateway();
    const bus = { id: 'new', settings };
    const scan = call('POST scan', { bus });
    await until(() => clients.ever === 1);
    assert.equal((await call('POST read', { bus, address: 1 })).body[0].reading.values.pv, 123.4);
    assert.equal(clients.ever, 1);
    await flow.redeploy(FAST, []);
    assert.match((await scan).body.error.code, /EXPIRED|PORT_CLOSED/);
    await until(() => clients.open.size === 0);
  });

  it('stops a scan when the editor goes away, and remembers what it found', async () => {
    const flow = await start({ ...FAST, devices: '2:m400, 3:xs:jbus' });
    const cancel = new AbortController();
    const abandoned = call('POST scan', { bus: DEPLOYED }, cancel.signal);
    await until(() => flow.heard.some(({ address }) => address === 5));
    cancel.abort();
    await assert.rejects(abandoned);
    await until(async () => (await call('GET buses')).body[0].link.state === 'closed');
    assert.ok(!flow.heard.some(({ address }) => address === 247));
    assert.deepEqual(
      (await call('GET buses')).body[0].instruments.map(({ address, model, numbering }) => [address, model, numbering]),
      [
        [2, 'm400', 'modbus'],
        [3, 'xs', 'jbus'],
      ],
    );
  });

  it('estimates the line time from the settings alone', async () => {
    const flow = await start({});
    const share = async (settings: object, address: string, model?: string) =>
      (await call('POST line-share', { bus: { id: 'new', settings }, address, model, values: ['pv'] })).body;
    const one = await share({ baudRate: 9600 }, '1', 'm400');
    assert.ok(one.pollTime > 15 * 1.04 && one.pollTime < 70, 'at least the 15 characters of a one-word read');
    assert.equal((await share({}, '1-4', 'm400')).pollTime, 4 * one.pollTime);
    assert.ok((await share({ baudRate: 1200 }, '1', 'm400')).pollTime > 5 * one.pollTime);
    assert.deepEqual([one.guessed, (await share({}, '1')).guessed], [false, true]);
    assert.deepEqual(flow.heard, []);
  });

  it('estimates a mixed line close to the time that it takes', async () => {
    await start({});
    const body = { bus: { id: 'bus', settings: { transport: 'simulated' } }, address: '1-5' };
    // The simulator's five instruments, one of which may take 400 ms to answer but does so in 20.
    const { pollTime, guessed } = (await call('POST line-share', body)).body;
    assert.equal(guessed, false);
    assert.ok(Math.abs(pollTime / (await pollTimeOf(DEFAULT_DEVICES)) - 1) < 0.15, String(pollTime));
  });

  it("takes names and decimals from the dialog's list of instruments, and not from the deployed one", async () => {
    const flow = await start({ ...FAST, instruments: [{ address: 1, name: 'Oven', decimals: { integralTime: 2 } }] });
    flow.line.instrument(1).set('integralTime', 35);
    const read = async (bus: object, address: string) =>
      (await call('POST read', { bus, address, values: ['integralTime'] })).body;
    assert.equal((await read(DEPLOYED, 'Oven'))[0].reading.values.integralTime, 0.35);
    const edited = { id: 'bus', settings: { ...FAST, instruments: [{ address: 1, name: 'Dryer' }] } };
    assert.equal((await read(edited, 'Dryer'))[0].reading.values.integralTime, 3.5);
    assert.match((await read(edited, 'Oven')).error.message, /no instrument called "Oven"/);
  });

  it('gives the assumed scales of every model, with their counts @slow', async () => {
    const flow = await start({ ...FAST, devices: MODELS.map(({ id }, index) => `${index + 1}:${id}`).join() });
    for (const [index, { id, parameters }] of MODELS.entries()) {
      const { body, text } = await call('POST scales', { bus: DEPLOYED, address: index + 1, model: id });
      assert.ok(body.scales?.length > 0, text);
      for (const { name } of body.scales)
        assert.equal((parameters.get(name)!.coding as { basis: string }).basis, 'assumed');
    }
    assert.deepEqual(flow.writes, []);
  }).timeout(60_000);

  it('restores a backup only when confirmed, and only on a deployed bus that may write', async () => {
    const flow = await start(FAST);
    const oven = flow.line.instrument(1);
    oven.set('proportionalBand', 77);
    const { snapshot } = (await call('POST config/backup', { bus: DEPLOYED, address: 1 })).body;
    oven.set('proportionalBand', 120);
    const file = Buffer.from(JSON.stringify(snapshot)).toString('base64');
    const restore = async (more: object) =>
      (await call('POST config/restore', { bus: DEPLOYED, address: 1, file, ...more })).body;
    for (const confirmed of [undefined, 'true', 1]) {
      assert.deepEqual((await restore({ confirmed })).changes, [{ name: 'proportionalBand', from: 12, to: 7.7 }]);
    }
    assert.match(
      (await restore({ confirmed: true, bus: { id: 'new', settings: FAST } })).error.message,
      /not deployed/,
    );
    const readOnly = { id: 'bus', settings: { ...FAST, readOnly: true } };
    assert.equal((await restore({ confirmed: true, bus: readOnly })).error.code, 'READ_ONLY');
    assert.equal((await restore({ confirmed: true, address: 2 })).error.code, 'WRONG_MODEL');
    assert.deepEqual(flow.writes, []);
    assert.equal((await restore({ confirmed: true })).changes.length, 1);
    assert.equal(oven.get('proportionalBand'), 77);
  });

  it('restarts an instrument for a restore only if that is allowed @slow', async () => {
    const flow = await start({ ...FAST, devices: '1:cn2120' });
    const kiln = flow.line.instrument(1);
    const { snapshot } = (await call('POST config/backup', { bus: DEPLOYED, address: 1 })).body;
    const filter = kiln.get('inputFilter');
    kiln.set('inputFilter', filter + 1);
    const body = { bus: DEPLOYED, address: 1, file: Buffer.from(JSON.stringify(snapshot)).toString('base64') };
    assert.equal((await call('POST config/restore', body)).body.restart, true);
    assert.match(
      (await call('POST config/restore', { ...body, confirmed: true })).body.error.message,
      /Allow a restart/,
    );
    assert.equal(kiln.get('inputFilter'), filter + 1);
    const { text } = await call('POST config/restore', { ...body, confirmed: true, allowRestart: true });
    assert.deepEqual([kiln.get('inputFilter'), kiln.get('serialControl')], [filter, 0], text);
  }).timeout(90_000);

  it('finds the framing of a gateway, and says why a bus does not run @slow', async () => {
    await start({ baudRate: 'fast' });
    const { settings } = await gateway();
    const { body } = await call('POST detect', {
      bus: { id: 'new', settings: { ...settings, transport: 'modbus-tcp' } },
      addresses: '1',
    });
    assert.deepEqual([body.detected.transport, body.detected.found[0].model], ['rtu-over-tcp', 'm400']);
    assert.match((await call('GET buses')).body[0].link.reason, /Baud rate/);
  }).timeout(60_000);

  it('refuses a field that is too large before it reads any', async () => {
    const flow = await start(FAST);
    const nested = JSON.parse(`${'['.repeat(50)}${']'.repeat(50)}`);
    const bodies = [
      { address: '1-247,'.repeat(2000) },
      { address: Array(7000).fill(1) },
      { bus: { id: 'bus', settings: { parity: '${'.repeat(10_000) } } },
      { decimals: { ['x'.repeat(300)]: 1 } },
      { values: nested },
      Object.fromEntries(Array.from({ length: 60 }, (_, index) => [`field${index}`, 1])),
    ];
    for (const route of Object.keys(ROUTES).filter((route) => route.startsWith('POST'))) {
      for (const body of bodies) {
        const { status, text } = await call(route, { bus: DEPLOYED, address: 1, ...body });
        assert.deepEqual([status, /BAD_INPUT.*too (large|many)/.test(text)], [400, true], `${route}: ${text}`);
      }
    }
    assert.deepEqual(flow.heard, []);
  });

  it('reads, compares and downloads without a write @slow', async () => {
    const flow = await start({ ...FAST, devices: MODELS.map(({ id }, index) => `${index + 1}:${id}`).join() });
    for (const [index, { id, programmer }] of MODELS.entries()) {
      const instrument = { bus: DEPLOYED, address: index + 1, model: id };
      const { body: config } = await call('POST config/read', instrument);
      const [name, value] = Object.entries(config.values).find(
        ([name, value]) => /^(proportionalBand|alarm\dSetpoint)$/.test(name) && typeof value === 'number',
      ) as [string, number];
      const { body } = await call('POST config/compare', { ...instrument, values: { [name]: value + 1 } });
      assert.deepEqual(body.changes, [{ name, from: value, to: value + 1 }], `${id}: ${JSON.stringify(body)}`);

      if (id === 'qp-prog' || id === 'cn2120') continue;
      const { body: program } = await call('POST program/read', instrument);
      if (programmer) assert.ok(program.profile || /is empty/.test(program.error.message), id);
      else assert.equal(program.error.code, 'UNSUPPORTED');
    }
    assert.deepEqual(flow.writes, []);
  }).timeout(90_000);

  it('downloads from the models that need a write to select the program @slow', async () => {
    const settings = { ...FAST, devices: '1:qp-prog, 2:cn2120' };
    const flow = await start(settings, [{ type: 'loopbus-program-run' }], { n1: { controlKey: '187' } });
    const cn2120 = flow.line.instrument(2);
    cn2120.set('controlKey', 187);
    const segments = [{ setpoint: 300, time: 20 }];
    for (const address of [1, 2]) {
      assert.equal((await flow.ask({ address, payload: { start: 20, segments } })).error, undefined);
      const stored = { ...flow.line.instrument(address).storedWrites };
      const { body, text } = await call('POST program/read', { bus: DEPLOYED, node: 'n1', address });
      assert.deepEqual(body.profile?.segments, segments, text);
      assert.deepEqual(flow.line.instrument(address).storedWrites, stored);
    }
    assert.equal(cn2120.get('serialControl'), 0);

    const download = async (more: object) =>
      (await call('POST program/read', { bus: DEPLOYED, address: 2, ...more })).body;
    assert.equal((await download({})).error.code, 'LOCKED');
    assert.deepEqual((await download({ controlKey: '187' })).profile.segments, segments);
    assert.doesNotMatch((await call('GET trace', { bus: 'bus' })).text, /write word \d+: 187/);
    const readOnly = { id: 'bus', settings: { ...settings, readOnly: true } };
    assert.equal((await download({ bus: readOnly, node: 'n1' })).error.code, 'READ_ONLY');
  });

  it('returns no key, even when asked for one by name @slow', async () => {
    const flow = await start({ ...FAST, devices: '1:cn2120, 2:x5000' });
    flow.line.instrument(1).set('controlKey', 187);
    for (const [index, id] of ['cn2120', 'x5000'].entries()) {
      const instrument = { bus: DEPLOYED, address: index + 1 };
      const { parameters } = MODELS.find((model) => model.id === id)!;
      const secrets = [...parameters.values()].filter(({ role }) => role === 'password');
      assert.ok(secrets.length > 0);
      const { values } = (await call('POST config/read', instrument)).body;
      for (const { name, area, address } of secrets) {
        assert.ok(!(name in values));
        for (const asked of [name, `${area}:${address}`]) {
          const { body } = await call('POST read', { ...instrument, values: [asked] });
          assert.match(body[0].error.message, /is secret|but not read/, asked);
        }
      }
    }
  });

  it('imports the bytes of a spreadsheet, and exports what it can import', async () => {
    await start(FAST);
    const file = Buffer.from('\uFEFFSetpoint;Time (min)\r\n600,5;90\r\n', 'utf16le').toString('base64');
    const { body: profile } = await call('POST profile/parse', { file });
    assert.deepEqual(profile.segments, [{ setpoint: 600.5, time: 90 }]);
    const { csv } = (await call('POST profile/csv', { profile })).body;
    assert.deepEqual((await call('POST profile/parse', { profile: csv })).body, profile);
  });

  it('answers any body with a result or a coded error @slow', async () => {
    await start({ ...FAST, devices: '1:ms' });
    const junk = [null, true, -1, 1e308, '', 'x'.repeat(9999), '${UNSET}', [], [[null]], { toString: 1 }, { a: {} }];
    const fields = [
      'address',
      'model',
      'numbering',
      'decimals',
      'unit',
      'values',
      'program',
      'controlKey',
      'profile',
      'file',
      'node',
    ];
    const busFields = ['transport', 'baudRate', 'parity', 'devices', 'name', 'echo'];
    const wrongBus = junk.flatMap((value) => [{ bus: value }, { bus: { id: value } }]);
    const others = junk.flatMap((value) => [
      ...fields.map((field) => ({ bus: DEPLOYED, address: 1, [field]: value })),
      ...busFields.map((field) => ({
        bus: { id: 'new', settings: { ...FAST, devices: '1:ms', [field]: value } },
        address: 0,
      })),
    ]);
    for (const route of Object.keys(ROUTES).filter((route) => route.startsWith('POST'))) {
      for (const body of [[], {}, ...wrongBus, ...(['POST scan', 'POST detect'].includes(route) ? [] : others)]) {
        const { status, text } = await call(route, body);
        assert.ok(
          status === 200 || (status === 400 && /"code":"[A-Z_]+"/.test(text)),
          `${route} ${JSON.stringify(body)}: ${text}`,
        );
      }
    }
    assert.equal((await call('GET trace', { bus: 'none' })).status, 400);
  }).timeout(120_000);
});
