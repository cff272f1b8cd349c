// An edge box in virtual time. Of this folder, only this file knows the product's internals.
import { mock } from 'node:test';
import type { ConnectSettings, Line } from '../../lib';
import { RedeployMemory } from '../../lib/api/connection';
import { createLine, type NodeLine } from '../../lib/api/line';
import { ModelSet } from '../../lib/api/model-set';
import type { Clock } from '../../lib/clock';
import { userWith } from '../../lib/instrument';
import { StateFile } from '../../lib/instrument/stored/state-file';
import { isWrite } from '../../lib/protocol/request';
import { type HeardRequest, SimulatedLine } from '../../lib/simulator/line';
import type { Link, LinkListener } from '../../lib/transport/link';
import { SerialLink } from '../../lib/transport/serial-link';
import { TcpLink } from '../../lib/transport/tcp-link';
import { VirtualClock } from '../../scripts/virtual-clock';
import { GatewayMock } from '../support/gateway-mock';
import { SerialServerMock } from '../support/remote-line';

/** No port or socket is opened: the links lead to the simulator. */
const TRANSPORTS = {
  serial: { path: '/no-such-folder/ttyUSB0' },
  'rtu-over-tcp': { host: 'gateway.invalid', port: 4001 },
  'modbus-tcp': { host: 'gateway.invalid' },
};

export type Transport = keyof typeof TRANSPORTS;
export type { SimulatedLine };

export const isWriteFrame = ({ request }: HeardRequest) => isWrite(request);

/** Call it after each test that has made a box. */
export const removeBox = () => mock.restoreAll();

export class Box {
  private readonly clock = new VirtualClock();
  readonly disk = { text: undefined as string | undefined, refuses: false, writes: 0 };
  /** What the box's calendar is ahead by, in seconds. */
  clockError = 0;
  /** What tells the serial adapter from any other, if it has a serial number. */
  adapter: string | undefined;
  private link!: Link;
  private session: { isOn: boolean; kept: RedeployMemory; clock: Clock } | undefined;

  constructor(
    private readonly transport: Transport,
    private readonly settings: ConnectSettings = {},
  ) {
    for (const { prototype } of [SerialLink, TcpLink]) {
      const links = new WeakMap<object, Link>();
      const linkOf = (own: object) => links.get(own) ?? links.set(own, this.link).get(own)!;
      const methods: Pick<Link, 'open' | 'write' | 'close' | 'drop'> = {
        open(listener: LinkListener) {
          return linkOf(this).open(listener);
        },
        write(bytes: Buffer) {
          return linkOf(this).write(bytes);
        },
        close() {
          return linkOf(this).close();
        },
        drop() {
          void linkOf(this).close();
        },
      };
      for (const [name, method] of Object.entries(methods)) {
        if (name in prototype) mock.method(prototype as Link, name as 'close', method as Link['close']);
      }
    }
    mock.method(SerialLink.prototype, 'adapter', () => this.adapter);
    const { disk } = this;
    mock.method(StateFile.prototype, 'read', () => (disk.text === undefined ? undefined : Buffer.from(disk.text)));
    mock.method(StateFile.prototype, 'write', async (text: string) => {
      if (!this.session) return new Promise(() => {});
      if (disk.refuses) throw Object.assign(new Error('EROFS: read-only file system'), { code: 'EROFS' });
      disk.text = text;
      disk.writes++;
    });
  }

  /** Simulated instruments that keep the box's time. */
  createPlant(devices: string) {
    const { baudRate = 9600, models } = this.settings;
    return new SimulatedLine({ devices, baudRate, models: ModelSet.of(models).models, clock: this.clock });
  }

  /** As `connect`, with `plant` behind the port. After a power cut it has only what is on the disk. */
  async connect(plant: SimulatedLine, given: ConnectSettings): Promise<Line> {
    const { kept, clock } = (this.session ??= this.boot());
    const { transport } = this;
    if (transport === 'modbus-tcp') this.link = new GatewayMock(plant).link();
    else this.link = transport === 'serial' ? plant.link() : new SerialServerMock(plant);
    const settings = { name: 'Line 1', transport, ...TRANSPORTS[transport], ...this.settings, ...given };
    const { warn } = settings;
    const models = ModelSet.of(settings.models);
    const line = createLine(settings, {
      clock,
      kept,
      user: userWith(warn),
      stateFile: '/no-such-folder/line.json',
      models: () => models,
    });
    await this.run(line.bus.open());
    return { ...line, instrument: (address, own) => line.instrument(address, { warn, ...own }) };
  }

  /** As the end of a library's line: the next `connect` shares nothing with it but the process and the disk. */
  async close(line: Line) {
    await this.run((line as NodeLine).shutDown('the line was closed'));
    await this.run(line.close());
    this.session!.kept = new RedeployMemory();
  }

  /** As a deploy that changes the bus. */
  async redeploy(line: Line, plant: SimulatedLine, given: ConnectSettings) {
    await this.run(line.close());
    return this.connect(plant, given);
  }

  /** Nothing that was under way goes on, and nothing more reaches the disk. */
  cutPower() {
    this.session!.isOn = false;
    this.session = undefined;
    void this.link.close();
  }

  /** In seconds. */
  now() {
    return this.clock.now() / 1000;
  }

  wait(seconds: number) {
    return this.clock.advance(seconds * 1000);
  }

  /** Lets time pass until `work` settles. */
  run<T>(work: Promise<T>) {
    return this.clock.run(work);
  }

  private boot() {
    const started = this.clock.now();
    const after: Clock['after'] = (delay, callback) => this.clock.after(delay, () => session.isOn && callback());
    const now = () => this.clock.now() - started;
    const wallTime = () => this.clock.wallTime() + this.clockError * 1000;
    const session = { isOn: true, kept: new RedeployMemory(), clock: { now, wallTime, after, exactlyAfter: after } };
    return session;
  }
}
