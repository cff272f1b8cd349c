import assert from 'node:assert/strict';
import { sleep } from '../../lib/clock';
import { type BusSettings, LoopbusError, type Notice } from '../../lib/index';
import type { Request } from '../../lib/protocol/request';
import type { SimulatedLine } from '../../lib/simulator/line';
import type { Link } from '../../lib/transport/link';
import type { VirtualClock } from '../../scripts/virtual-clock';
import { BadGateway } from './bad-gateway';
import { BadLine, Conditions, FAULTS } from './bad-line';
import { Box } from './box';
import type { Dice } from './dice';
import { Disk } from './disk';
import { Network } from './network';
import { Product } from './product';
import { Spells } from './spells';
import { seconds, Story } from './story';

/** The errors that trouble on the line can explain. */
export const EXCUSES = ['TIMEOUT', 'BAD_FRAME', 'PORT_CLOSED', 'EXPIRED', 'OUTCOME_UNKNOWN'];

const TRANSPORTS = ['serial', 'serial', 'rtu-over-tcp', 'modbus-tcp'] as const;
const LONGEST_STALL = 8000;

export interface Outcome<Result> {
  result?: Result;
  error?: LoopbusError;
}

/** Loopbus on a bad line in virtual time, with a record of what the instruments really held and heard. */
export class World {
  readonly story: Story;
  readonly conditions: Conditions;
  readonly disk: Disk;
  /** The RS-485 line, unless a gateway hides it. */
  readonly badLine?: BadLine;
  readonly link: BadLine | Network;
  /** Whenever something came between Loopbus and the instruments, if only for one frame. */
  readonly troubles: Spells;
  readonly warnings: (Notice & { time: number })[] = [];
  readonly heard: { time: number; address: number; request: Request }[] = [];
  /** How often each kind of work succeeded, so that a run in which nothing does is no pass. */
  readonly successes: Record<string, number> = {};
  /** The requests that Loopbus has sent. */
  transactions = 0;
  /** When each instrument lost its power, and when the box did. */
  readonly powerCuts: { time: number; address: number | 'box' }[] = [];
  /** Those of the bus node, from its next start. */
  settings: BusSettings;
  /** The settings of the unused copy of the bus node, if the flows have one. */
  copy: BusSettings | undefined;
  /** Of the adapter that the port leads to, if it has one. */
  serialNumber: string | undefined;
  box!: Box;
  product!: Product;
  /** Until then, a request that has left the box may be held up in the network. */
  requestsStalledUntil = -Infinity;
  private earlierFrames: string[] = [];
  private readonly truths = new Map<string, { time: number; counts: number }[]>();
  private readonly failure: Promise<never>;
  /** Ends the run, from wherever a rule is seen to be broken. */
  fail!: (error: unknown) => void;

  /** `wire` leads to `line`, or to whatever is plugged in in its place. */
  constructor(
    readonly dice: Dice,
    readonly clock: VirtualClock,
    readonly line: SimulatedLine,
    wire: Link,
    seed: number,
  ) {
    const transport = TRANSPORTS[seed % TRANSPORTS.length];
    this.story = new Story(clock);
    this.disk = new Disk(clock);
    this.troubles = new Spells(clock);
    this.conditions = new Conditions(dice, () => this.troubles.add());
    this.failure = new Promise((_, reject) => (this.fail = reject));
    if (transport === 'modbus-tcp') {
      this.link = new Network(clock, new BadGateway(wire, clock, this.conditions));
    } else {
      this.badLine = new BadLine(line, wire, this.conditions);
      this.badLine.echoes = transport === 'serial' && dice.chance(0.25);
      this.link = transport === 'serial' ? this.badLine : this.behindSerialServer(this.badLine);
    }
    this.settings = {
      name: 'Line 1',
      transport,
      ...(transport === 'serial' ? { path: 'chaos-port' } : { host: 'gateway.invalid', port: 502 }),
      echo: this.badLine?.echoes,
      retries: dice.pick([0, 1, 2, 2]),
      wearBurst: 1_000_000,
    };
    this.story.setting.push(transport, `${this.settings.retries} retries`);
    line.onRequest(({ address, request }) => this.heard.push({ time: clock.now(), address, request }));
    this.startBox();
  }

  /** By then, every frame that has left the box has reached its instrument. A gateway may keep one waiting for 1 s. */
  get lastArrival() {
    return Math.max(this.clock.now(), this.requestsStalledUntil) + 1000;
  }

  /** Fails if `work` is not settled within `limit` ms. */
  run<T>(work: Promise<T>, limit?: number) {
    return this.clock.run(Promise.race([work, this.failure]), limit);
  }

  /** Half of the nodes name their model. */
  modelAt(address: number) {
    return this.dice.chance(0.5) ? this.line.instrument(address).model.id : 'auto';
  }

  instrument(address: number) {
    return this.product.instrument(address, this.modelAt(address));
  }

  /** Notes what a value is whenever its instrument is asked anything. */
  watch(address: number, name: string) {
    const history: { time: number; counts: number }[] = [];
    this.truths.set(`${address} ${name}`, history);
    this.line.onRequest((heard) => {
      if (heard.address !== address) return;
      history.push({ time: this.clock.now(), counts: this.line.instrument(address).get(name) });
    });
  }

  /** The counts that a watched value has had since `time`. */
  held(address: number, name: string, time: number) {
    const history = this.truths.get(`${address} ${name}`)!;
    return new Set(history.slice(history.findLastIndex((entry) => entry.time < time) + 1).map(({ counts }) => counts));
  }

  /** The result, or the error if the line or one of `alsoFair` explains it. Any other error fails the test. */
  async attempt<T>(kind: string, work: Promise<T>, ...alsoFair: string[]): Promise<Outcome<T>> {
    try {
      const result = await this.box.unlessCut(work);
      this.count(kind);
      return { result };
    } catch (error) {
      if (error instanceof LoopbusError && [...EXCUSES, ...alsoFair].includes(error.code)) return { error };
      throw error;
    }
  }

  count(kind: string) {
    this.successes[kind] = (this.successes[kind] ?? 0) + 1;
  }

  warn(notice: Notice) {
    this.warnings.push({ ...notice, time: this.clock.now() });
    this.story.tell('warning', `${notice.code}: ${notice.text}`);
  }

  happen(kind: string, text = kind) {
    this.conditions.met.add(kind);
    this.story.tell('event', text);
  }

  /** Also those from before a redeploy or restart. */
  lastFrames() {
    const own = this.product
      .lastFrames()
      .map(({ time, direction, address, text }) => `${time % 1e6} ${address} ${direction} ${text}`);
    return [...this.earlierFrames, 'a new bus', ...own].slice(-200);
  }

  pause(shortest: number, longest: number) {
    return sleep(this.clock, this.dice.between(shortest, longest));
  }

  async unplug(duration: number) {
    this.happen('unplugging', `the adapter or gateway is gone for ${seconds(duration)}`);
    this.troubles.add(duration);
    this.link.unplug();
    await sleep(this.clock, duration);
    this.link.plug();
  }

  async cutCable(duration: number) {
    this.happen('cut cable', `the cable is cut for ${seconds(duration)}`);
    this.troubles.add(duration);
    this.line.cut();
    await sleep(this.clock, duration);
    this.line.mend();
  }

  stall(network: Network) {
    const direction = this.dice.pick(['replies', 'replies', 'requests'] as const);
    const duration = this.dice.between(300, LONGEST_STALL);
    this.happen('stall', `the network holds ${direction} up for ${seconds(duration)}`);
    this.troubles.add(duration);
    if (direction === 'requests') this.requestsStalledUntil = this.clock.now() + duration;
    network[direction].stall(duration);
  }

  async cutPower(address: number, duration: number) {
    this.happen('power cut', `instrument ${address} loses its power for ${seconds(duration)}`);
    this.troubles.add(duration);
    this.powerCuts.push({ time: this.clock.now(), address });
    this.line.instrument(address).powerOff();
    await sleep(this.clock, duration);
    this.line.instrument(address).powerOn();
  }

  wasCutSince(address: number | 'box', time: number) {
    return this.powerCuts.some((cut) => cut.address === address && cut.time >= time);
  }

  redeployNodes() {
    this.happen('deploy', 'the nodes are deployed');
    this.troubles.add();
    this.product.restartNodes();
  }

  /** `whileStopped` may change the settings. */
  async redeployAll(whileStopped = () => {}) {
    this.happen('deploy', `all is deployed${this.copy ? ', with the unused copy of the bus' : ''}`);
    const end = this.troubles.begin();
    await this.stopFlows();
    whileStopped();
    this.startFlows();
    end();
  }

  /** `why` is given where no deploy follows. */
  async stopFlows(why?: string) {
    await Promise.all([this.product.stopBus(why), this.product.stopCopy(why)]);
    assert.equal(this.product.status().queueLength, 0, 'Requests were left in the queue');
    this.earlierFrames = this.lastFrames();
  }

  /** The box loses its power, and with it all that is not on its disk. */
  async cutBox(duration: number) {
    this.happen('restart', `the box is off for ${seconds(duration)}`);
    this.troubles.add(duration);
    this.powerCuts.push({ time: this.clock.now(), address: 'box' });
    this.earlierFrames = this.lastFrames();
    this.box.cut();
    await sleep(this.clock, duration);
  }

  startBox(clockError = 0) {
    this.box = new Box(this, clockError);
    this.product = new Product(this.box);
    this.startFlows();
  }

  /** Node-RED starts config nodes in the order of the flow file. */
  private startFlows() {
    const { product, copy } = this;
    const isCopyFirst = copy && this.dice.chance(0.5);
    if (isCopyFirst) product.startCopy(copy);
    product.startBus(this.settings);
    if (copy && !isCopyFirst) product.startCopy(copy);
  }

  /** The network makes replies late here, and keeps them in order. */
  private behindSerialServer(badLine: BadLine) {
    badLine.faults = FAULTS.filter((fault) => fault !== 'late');
    return new Network(this.clock, {
      attach: (toClient) => void badLine.open({ data: toClient, lost() {} }),
      fromClient: (bytes) => void badLine.write(bytes),
    });
  }
}
