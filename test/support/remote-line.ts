import { createInstrument } from '../../lib/api/instrument';
import { createRegistry } from '../../lib/api/registry';
import { Bus, type BusOptions } from '../../lib/bus/bus';
import { checkSettings } from '../../lib/instrument/settings';
import { FlowAlarms } from '../../lib/jobs/alarms/flow-alarms';
import type { SimulatedLine } from '../../lib/simulator/line';
import type { Link, LinkListener } from '../../lib/transport/link';
import type { VirtualClock } from '../../scripts/virtual-clock';

/** The library on any link to a simulated line, in virtual time. */
export async function libraryOn(line: SimulatedLine, link: Link, options: BusOptions = {}) {
  const clock = line.clock as VirtualClock;
  const bus = new Bus(link, { name: 'Line 1', clock, ...options });
  const registry = createRegistry(bus);
  const events: string[] = [];
  await bus.open();
  bus.on('link', ({ state }) => events.push(`link ${state}`));
  bus.on('notice', ({ code }) => events.push(code));
  const instrument = (address = 1) =>
    createInstrument(
      { registry, address, signal: registry.signal, settings: checkSettings({}, undefined) },
      async () => new FlowAlarms(registry.line.state),
      {},
    );
  return { clock, line, bus, registry, events, instrument, run: <T>(work: Promise<T>) => clock.run(work) };
}

/** A transparent serial server. Like ser2net, it sends what the line says to whoever is connected at that moment. */
export class SerialServerMock implements Link {
  readonly description = 'the serial server';
  readonly remote = true;
  /** For so many ms after a connection it passes nothing on. */
  deafTime = 0;
  connections = 0;
  private readonly wire: Link;
  private listener: LinkListener | undefined;
  private connectedAt = 0;

  constructor(private readonly line: SimulatedLine) {
    this.wire = line.link();
    void this.wire.open({ data: (bytes) => this.send(bytes), lost: () => {} });
  }

  send(bytes: Buffer) {
    this.listener?.data(bytes);
  }

  async open(listener: LinkListener) {
    this.connections++;
    this.connectedAt = this.line.clock.now();
    this.listener = listener;
  }

  async write(bytes: Buffer) {
    if (this.line.clock.now() - this.connectedAt >= this.deafTime) await this.wire.write(bytes);
  }

  async close() {
    this.listener = undefined;
  }
}
