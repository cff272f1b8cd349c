import assert from 'node:assert/strict';
import { mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { isLocked, lineKey } from '../../lib/transport/port-claims';
import type { SerialBinding } from '../../lib/transport/serial-driver';
import { SerialLink } from '../../lib/transport/serial-link';
import { findSerialPorts, identifyAdapter } from '../../lib/transport/serial-ports';

const LISTENER = { data: () => undefined, lost: () => undefined };
/** A character device for the path check; the stand-in drivers never open it. */
const DEVICE = '/dev/null';
const driverWith = (methods: object) => async () => methods as SerialBinding;
const failing = (message: string) => () => Promise.reject(new Error(message));

describe('serial ports, with a stand-in driver', () => {
  let folder: string;
  beforeEach(() => void (folder = realpathSync(mkdtempSync(join(tmpdir(), 'loopbus-')))));
  afterEach(() => rmSync(folder, { recursive: true }));

  it('names the remedy for each way of failing to open', async () => {
    writeFileSync(join(folder, 'file'), '');
    const cases = [
      [join(folder, 'missing'), failing('unused'), /no such port. Plug in/],
      [join(folder, 'file'), failing('unused'), /not a serial port/],
      [DEVICE, failing('No native build was found\n  loaded from'), /No native build was found\). Run "npm rebuild"/],
      [DEVICE, driverWith({ open: failing('Error: Permission denied, cannot open') }), /dialout/],
      [
        DEVICE,
        driverWith({ open: failing('Error Resource temporarily unavailable Cannot lock port') }),
        /another program/,
      ],
    ] as const;
    for (const [path, driver, message] of cases) {
      await assert.rejects(new SerialLink({ path }, driver).open(LISTENER), { code: 'PORT_CLOSED', message });
    }
  });

  for (const [rts, sending] of [
    ['high-to-send', true],
    ['low-to-send', false],
  ] as const) {
    it(`switches RTS ${rts} around each frame, and back even when the write fails`, async () => {
      const steps: unknown[] = [];
      const port = {
        read: () => new Promise(() => undefined),
        set: async (lines: { rts: boolean }) => steps.push(lines.rts),
        write: async (bytes: Buffer) => (bytes[0] ? steps.push('write') : assert.fail('EIO')),
        drain: async () => steps.push('drain'),
        close: async () => undefined,
      };
      const link = new SerialLink({ path: DEVICE, rts }, driverWith({ open: async () => port }));
      await link.open(LISTENER);
      await link.write(Buffer.from([1]));
      await assert.rejects(link.write(Buffer.from([0])), { code: 'PORT_CLOSED' });
      await link.close();
      assert.deepEqual(steps, [!sending, sending, 'write', 'drain', !sending, sending, !sending]);
    });
  }

  const portThat = (set: (lines: object) => Promise<unknown>) => {
    const done = async () => undefined;
    const port = { read: () => new Promise(() => undefined), set, write: done, drain: done, close: done };
    return driverWith({ open: async () => port });
  };

  for (const rts of ['off', 'high-to-send'] as const) {
    for (const agrees of [true, false]) {
      it(`asks for low latency with RTS ${rts}, and works if the port ${agrees ? 'agrees' : 'refuses'}`, async () => {
        const calls: { rts?: boolean; dtr?: boolean; lowLatency?: boolean }[] = [];
        const driver = portThat(async (lines) => {
          calls.push(lines);
          if (!agrees && 'lowLatency' in lines) throw new Error('Inappropriate ioctl, cannot get low latency');
        });
        const link = new SerialLink({ path: DEVICE, rts }, driver);
        await link.open(LISTENER);
        await link.write(Buffer.from([1]));
        await link.close();
        assert.deepEqual(calls[0], { rts: rts === 'off', dtr: true, lowLatency: true });
        const later = rts === 'off' ? [] : agrees ? [true, false] : [false, true, false];
        assert.deepEqual(
          calls.slice(1),
          later.map((level) => ({ rts: level, dtr: true, ...(agrees && { lowLatency: true }) })),
        );
      });
    }
  }

  it('raises RTS on Windows, where a port opens with it low, and works on a port that has none', async () => {
    const { platform } = process;
    const calls: object[] = [];
    Object.defineProperty(process, 'platform', { value: 'win32' });
    try {
      for (const set of [async (lines: object) => calls.push(lines), failing('Unknown error code 50')]) {
        const link = new SerialLink({ path: 'COM3' }, portThat(set));
        await link.open(LISTENER);
        await link.write(Buffer.from([1]));
        await link.close();
      }
    } finally {
      Object.defineProperty(process, 'platform', { value: platform });
    }
    assert.deepEqual(calls, [{ rts: true, dtr: true }]);
  });

  it('does not run into a lock again that it cannot see beforehand', async () => {
    let attempts = 0;
    const link = new SerialLink(
      { path: DEVICE },
      driverWith({ open: () => (attempts++, failing('Cannot lock port')()) }),
    );
    for (let count = 0; count < 5; count++) await assert.rejects(link.open(LISTENER), { message: /another program/ });
    assert.equal(attempts, 1);
  });

  it('heeds the lock file of a program that is running, and no other', async () => {
    const verdicts = [];
    for (const pid of [process.ppid, process.pid, 2 ** 22 + 1, 'damaged']) {
      writeFileSync(join(folder, 'LCK..null'), `${String(pid).padStart(10)}\n`);
      verdicts.push(await isLocked(DEVICE, folder));
    }
    assert.deepEqual(verdicts, [true, false, false, false]);
  });

  it('lists each port once, by its lasting name where it has one, with or without udevadm', async () => {
    const [usb0, usb1, lasting] = ['ttyUSB0', 'ttyUSB1', 'serial/by-id/usb-FTDI'].map((name) => join(folder, name));
    mkdirSync(join(folder, 'serial/by-id'), { recursive: true });
    for (const path of [usb0, usb1, join(folder, 'tty1')]) writeFileSync(path, '');
    symlinkSync(usb1, lasting);
    const drivers = [
      driverWith({ list: async () => [{ path: usb0 }, { path: usb1 }] }),
      driverWith({ list: failing('spawn udevadm ENOENT') }),
      failing('No native build was found'),
    ];
    for (const driver of drivers) {
      assert.deepEqual(
        (await findSerialPorts(folder, driver)).map(({ path }) => path),
        [lasting, usb0],
      );
    }
  });

  it('gives all names of one line the same key, and other lines another', () => {
    const [device, link, gone] = ['ttyUSB0', 'usb-FTDI', 'ttyUSB1'].map((name) => join(folder, name));
    writeFileSync(device, '');
    symlinkSync(device, link);
    assert.deepEqual(
      [device, link, gone].map((path) => lineKey({ path })),
      [device, device, gone],
    );
    assert.deepEqual(
      ['com12', '\\\\.\\COM12'].map((path) => lineKey({ path }, 'win32')),
      ['COM12', 'COM12'],
    );
    for (const host of ['LocalHost', '127.0.0.1', '::1', '::ffff:127.0.0.1']) {
      assert.equal(lineKey({ host, port: 502 }), '127.0.0.1:502');
    }
    assert.equal(lineKey({ host: 'Kiln-Gateway', port: 4001 }), 'kiln-gateway:4001');
  });

  it('tells adapters and their ports apart on Linux, and never by the serial number of a hub', async () => {
    const files = {
      'usb1/serial': '0000:00:14.0',
      'usb1/1-1/idVendor': '0403',
      'usb1/1-1/idProduct': '6011',
      'usb1/1-1/serial': 'FT4ABC',
      'usb1/1-1/1-1:1.0/bInterfaceNumber': '00',
      'usb1/1-1/1-1:1.0/ttyUSB0/port_number': '0',
      'usb1/1-1/1-1:1.0/ttyUSB1/port_number': '1',
      'usb1/1-1/1-1:1.2/bInterfaceNumber': '02',
      'usb1/1-2/idVendor': '1a86',
      'usb1/1-2/1-2:1.0/bInterfaceNumber': '00',
      'usb1/1-2/1-2:1.0/ttyUSB2/port_number': '0',
    };
    for (const [name, text] of Object.entries(files)) {
      mkdirSync(join(folder, name, '..'), { recursive: true });
      writeFileSync(join(folder, name), `${text}\n`);
    }
    const ports = [
      ['ttyUSB0', 'usb1/1-1/1-1:1.0/ttyUSB0', '0403:6011 FT4ABC port 00.0'],
      ['ttyUSB1', 'usb1/1-1/1-1:1.0/ttyUSB1', '0403:6011 FT4ABC port 00.1'],
      ['ttyACM0', 'usb1/1-1/1-1:1.2', '0403:6011 FT4ABC port 02.0'],
      ['ttyUSB2', 'usb1/1-2/1-2:1.0/ttyUSB2', undefined],
      ['ttyS0', 'nowhere', undefined],
    ] as const;
    for (const [name, target, adapter] of ports) {
      mkdirSync(join(folder, 'class/tty', name), { recursive: true });
      symlinkSync(join(folder, target), join(folder, 'class/tty', name, 'device'));
      const system = { platform: 'linux', sysfs: folder } as const;
      assert.equal(await identifyAdapter(`/dev/${name}`, {} as SerialBinding, undefined, system), adapter);
    }
  });

  it('tells adapters apart by the list of ports elsewhere, and does without a list that fails or hangs @slow', async () => {
    const ftdi = { vendorId: '0403', productId: '6011', serialNumber: 'FT4ABC' };
    const list = async () => [
      { path: 'COM3', ...ftdi, pnpId: 'FTDIBUS\\VID_0403+PID_6011+FT4ABCB\\0000' },
      { path: 'COM4', vendorId: '1A86', productId: '7523', serialNumber: '5&2C1F&0&2' },
      { path: '/dev/tty.usbserial-FT4ABC', ...ftdi },
    ];
    const adapterAt = (device: string, platform: NodeJS.Platform, driver: object = { list }) =>
      identifyAdapter(device, driver as SerialBinding, undefined, { platform });
    assert.equal(await adapterAt('COM3', 'win32'), '0403:6011 FT4ABC port B');
    assert.equal(await adapterAt('COM4', 'win32'), undefined);
    assert.equal(await adapterAt('/dev/cu.usbserial-FT4ABC', 'darwin'), '0403:6011 FT4ABC');
    assert.equal(await adapterAt('COM3', 'win32', { list: failing('Access denied') }), undefined);
    assert.equal(await adapterAt('COM3', 'win32', { list: () => new Promise(() => undefined) }), undefined);
  });
});
