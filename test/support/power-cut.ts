import { createRegistry } from '../../lib/api/registry';
import { Bus } from '../../lib/bus/bus';
import type { Clock } from '../../lib/clock';
import {
  checkSettings,
  type InstrumentSettings,
  type RegistryOptions,
  type StateStorage,
  User,
  userWith,
} from '../../lib/instrument';
import { PhysicalLine } from '../../lib/instrument/line/physical-line';
import { SimulatedLine } from '../../lib/simulator/line';
import { VirtualClock } from '../../scripts/virtual-clock';

/** A state file in memory. */
export class MemoryDisk implements StateStorage {
  readonly name = 'line.json';
  text: string | undefined;
  aside: string | undefined;
  /** Every text that was written. */
  readonly writes: string[] = [];

  read = () => (this.text === undefined ? undefined : Buffer.from(this.text));
  write = async (text: string) => void this.writes.push((this.text = text));
  setAside(keepOriginal: boolean) {
    this.aside = this.text;
    if (!keepOriginal) this.text = undefined;
    return 'line.json.damaged';
  }
}

/** A simulated plant and a disk, which stay, and an edge box that can be switched off and on. In virtual time. */
export function edgeBox(devices: string, options: RegistryOptions = {}) {
  const clock = new VirtualClock();
  const line = new SimulatedLine({ devices, clock, baudRate: 9600 });
  const disk = new MemoryDisk();
  const warnings: string[] = [];

  /** Starts Loopbus with nothing but what is on the disk. */
  function boot() {
    let isOn = true;
    const whileOn = (callback: () => void) => () => isOn && callback();
    const after: Clock['after'] = (delay, callback) => clock.after(delay, whileOn(callback));
    const storage: StateStorage = {
      name: disk.name,
      read: () => disk.read(),
      write: (text) => (isOn ? disk.write(text) : new Promise(() => {})),
      setAside: (keepOriginal) => disk.setAside(keepOriginal),
    };
    const warn = (text: string) => void (isOn && warnings.push(text));
    // The monotonic clock of a box begins anew at each start.
    const started = clock.now();
    const own = { now: () => clock.now() - started, wallTime: clock.wallTime, after, exactlyAfter: after };
    const link = line.link();
    const bus = new Bus(link, { name: 'Line 1', baudRate: 9600, framing: 'rtu', clock: own });
    const registry = createRegistry(bus, { ...options, line: new PhysicalLine(own, storage), user: userWith(warn) });
    void bus.open();

    let cutAfter = Infinity;
    let frames = 0;
    let onCut = () => {};
    const cut = () => {
      isOn = false;
      void link.close();
      onCut();
    };
    line.onRequest(() => void (isOn && ++frames === cutAfter && queueMicrotask(cut)));

    return {
      bus,
      registry,
      cut,
      /** The frames that the instruments have heard from this start. */
      frames: () => frames,
      /** A deployed node. */
      handle(address = 1, given: InstrumentSettings = {}, id = 'node') {
        const settings = checkSettings(given, undefined, {
          user: new User(({ text }) => (given.warn ?? warn)(text), id),
        });
        registry.users.add(settings, { addresses: [address], signal: registry.signal });
        return { registry, address, settings, signal: registry.signal };
      },
      /** Cuts the power once `count` more frames have been heard. False if `work` was done before that. */
      cutDuring(count: number, work: Promise<unknown>): Promise<boolean> {
        cutAfter = frames + count;
        const wasCut = new Promise<boolean>((resolve) => (onCut = () => resolve(true)));
        return clock.run(Promise.race([wasCut, work.then(() => false)]));
      },
    };
  }

  return { clock, line, disk, warnings, boot };
}
