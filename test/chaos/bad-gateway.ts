import { decodeMbap, encodeMbap, type MbapFrame } from '../../lib/protocol/mbap';
import { encodeException } from '../../lib/protocol/pdu';
import { decodeRtu, encodeRtu, rtuReplyLength } from '../../lib/protocol/rtu';
import type { Link } from '../../lib/transport/link';
import type { VirtualClock } from '../../scripts/virtual-clock';
import type { Conditions } from './bad-line';
import type { Device } from './network';

/** With 04 and 05 the request has reached the instrument; with 06 it has not. */
const EXCEPTIONS = { 'exception 04': 4, 'exception 05': 5, 'exception 06': 6 };
export const GATEWAY_FAULTS = Object.keys(EXCEPTIONS) as (keyof typeof EXCEPTIONS)[];
const NO_REPLY = 0x0b;
/** Longer than the slowest instrument takes. */
const TIMEOUT = 800;

/** A Modbus TCP gateway that puts requests on the line one at a time, and now and then answers with an exception. */
export class BadGateway implements Device {
  private toClient: (bytes: Buffer) => void = () => {};
  private readonly queue: MbapFrame[] = [];
  private inHand: { request: MbapFrame; exception?: number; bytes: Buffer; cancel: () => void } | undefined;
  private connection = 0;
  private askedOn = 0;

  constructor(
    private readonly wire: Link,
    private readonly clock: VirtualClock,
    private readonly conditions: Conditions,
  ) {
    void wire.open({ data: (bytes) => this.fromLine(bytes), lost() {} });
  }

  attach(toClient: (bytes: Buffer) => void) {
    this.toClient = toClient;
  }

  fromClient(bytes: Buffer) {
    this.queue.push(decodeMbap(bytes) as MbapFrame);
    if (!this.inHand) this.forward();
  }

  clientGone() {
    this.queue.length = 0;
    this.connection++;
  }

  private forward() {
    const request = this.queue.shift();
    if (!request) return;
    const fault = this.conditions.draw(GATEWAY_FAULTS);
    const isBusy = fault === 'exception 06';
    const cancel = this.clock.after(isBusy ? 2 : TIMEOUT, () => this.answer());
    this.inHand = { request, exception: fault && EXCEPTIONS[fault], bytes: Buffer.alloc(0), cancel };
    this.askedOn = this.connection;
    if (!isBusy) void this.wire.write(encodeRtu(request.address, request.pdu));
  }

  private fromLine(bytes: Buffer) {
    if (!this.inHand) return;
    this.inHand.bytes = Buffer.concat([this.inHand.bytes, bytes]);
    // A frame whose CRC ends in 00 also passes its check one byte short.
    if (this.inHand.bytes.length < (rtuReplyLength(this.inHand.bytes) ?? Infinity)) return;
    const reply = decodeRtu(this.inHand.bytes);
    if (reply) this.answer(reply.pdu);
  }

  private answer(reply?: Buffer) {
    const { request, exception, cancel } = this.inHand!;
    cancel();
    this.inHand = undefined;
    const pdu = reply && !exception ? reply : encodeException(request.pdu[0], exception ?? NO_REPLY);
    if (this.askedOn === this.connection) this.toClient(encodeMbap({ ...request, pdu }));
    this.forward();
  }
}
