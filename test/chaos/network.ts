import { LoopbusError } from '../../lib/errors';
import type { Link, LinkListener } from '../../lib/transport/link';
import type { VirtualClock } from '../../scripts/virtual-clock';

/** The ms between requests that come out of a stall, so that each is a frame of its own. */
const SPACING = 60;

/** One direction of a TCP connection: it may stall for any time, and loses nothing and keeps the order. */
class Stream {
  private readonly backlog: Buffer[] = [];
  private stalledUntil = 0;
  private cancel = () => {};

  constructor(
    private readonly clock: VirtualClock,
    private readonly spacing: number,
    private readonly deliver: (bytes: Buffer) => void,
  ) {}

  send(bytes: Buffer) {
    if (this.backlog.push(bytes) === 1) this.sendNext(1);
  }

  stall(duration: number) {
    this.stalledUntil = this.clock.now() + duration;
  }

  reset() {
    this.backlog.length = 0;
    this.cancel();
  }

  private sendNext(delay: number) {
    this.cancel = this.clock.after(Math.max(delay, this.stalledUntil - this.clock.now()), () => {
      const bytes = this.backlog.shift()!;
      if (this.backlog.length > 0) this.sendNext(this.spacing);
      this.deliver(bytes);
    });
  }
}

/** What stands between the network and the RS-485 line. */
export interface Device {
  attach(toClient: (bytes: Buffer) => void): void;
  fromClient(bytes: Buffer): void;
  clientGone?(): void;
}

/** A TCP connection to a serial server or a gateway. Closing it is a reset: what was on its way never arrives. */
export class Network implements Link {
  readonly description = 'the network';
  readonly remote = true;
  readonly requests: Stream;
  readonly replies: Stream;
  private listener: LinkListener | undefined;
  private plugged = true;

  constructor(
    clock: VirtualClock,
    private readonly device: Device,
  ) {
    this.requests = new Stream(clock, SPACING, (bytes) => device.fromClient(bytes));
    this.replies = new Stream(clock, 0, (bytes) => this.listener?.data(bytes));
    device.attach((bytes) => this.listener && this.replies.send(bytes));
  }

  async open(listener: LinkListener) {
    if (!this.plugged) throw new LoopbusError('PORT_CLOSED', 'The connection was refused.');
    if (this.listener) throw new Error('It was connected twice');
    this.listener = listener;
  }

  async write(frame: Buffer) {
    if (!this.listener) throw new LoopbusError('PORT_CLOSED', 'It is not connected.');
    this.requests.send(frame);
  }

  async close() {
    this.listener = undefined;
    this.requests.reset();
    this.replies.reset();
    this.device.clientGone?.();
  }

  unplug() {
    const { listener } = this;
    this.plugged = false;
    void this.close();
    listener?.lost(new LoopbusError('PORT_CLOSED', 'The gateway hung up.'));
  }

  plug() {
    this.plugged = true;
  }
}
