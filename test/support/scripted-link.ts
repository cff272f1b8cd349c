import { Bus, type BusOptions } from '../../lib/bus/bus';
import type { RequestOptions } from '../../lib/bus/master';
import { LoopbusError } from '../../lib/errors';
import { decodeRequest, encodeReply } from '../../lib/protocol/pdu';
import type { Request } from '../../lib/protocol/request';
import { decodeRtu, encodeRtu } from '../../lib/protocol/rtu';
import type { Link, LinkListener } from '../../lib/transport/link';
import { VirtualClock } from '../../scripts/virtual-clock';

/** One character at 9600 baud, in ms. */
export const CHARACTER = 10 / 9.6;

export interface Sent {
  time: number;
  frame: Buffer;
  address: number;
  request: Request;
  /** The sound reply, and how long after the request's first byte it would be whole. */
  reply: Buffer;
  delay: number;
}

/** Each word reads as 1000 times the instrument's address plus its own, so a value shows where it came from. */
export function replyPdu(address: number, request: Request) {
  if (!('count' in request)) return encodeReply(request, [address]);
  const value = (index: number) => (request.fn <= 2 ? index % 2 : (address * 1000 + request.start + index) & 0xffff);
  return encodeReply(
    request,
    Array.from({ length: request.count }, (_, index) => value(index)),
  );
}

/** A 9600 baud RTU line on a virtual clock, on which a test decides what follows each request. */
export class ScriptedLink implements Link {
  readonly description = 'scripted line';
  remote = false;
  readonly sent: Sent[] = [];
  readonly silent = new Set<number>();
  /** What to do for the next requests, one each; after those, `usually`. */
  readonly script: ((sent: Sent) => void)[] = [];
  usually = (sent: Sent) => this.answer(sent);
  /** While set, opening fails with this message. */
  refusal: string | undefined;
  openings = 0;
  private listener: LinkListener | undefined;

  constructor(private readonly clock: VirtualClock) {}

  get isOpen() {
    return this.listener !== undefined;
  }

  async open(listener: LinkListener) {
    this.openings++;
    if (this.refusal) throw new LoopbusError('PORT_CLOSED', this.refusal);
    this.listener = listener;
  }

  async write(frame: Buffer) {
    const { address, pdu } = decodeRtu(frame)!;
    const request = decodeRequest(pdu) as Request;
    const reply = encodeRtu(address, replyPdu(address, request));
    const delay = (frame.length + 3 + reply.length) * CHARACTER + 5;
    const sent = { time: this.clock.now(), frame, address, request, reply, delay };
    this.sent.push(sent);
    (this.script.shift() ?? this.usually)(sent);
  }

  async close() {
    this.listener = undefined;
  }

  answer({ address, reply, delay }: Sent) {
    if (address !== 0 && !this.silent.has(address)) this.deliver(delay, reply);
  }

  deliver(delay: number, bytes: Buffer | number[]) {
    this.clock.after(delay, () => this.listener?.data(Buffer.from(bytes)));
  }

  lose(message: string) {
    const { listener } = this;
    this.listener = undefined;
    listener?.lost(new LoopbusError('PORT_CLOSED', message));
  }
}

export const words = (start: number, count = 1): Request => ({ fn: 3, start, count });
export const writeWord = (start: number, value: number) => ({ fn: 6, start, values: [value] }) as const;

/** An open bus on a scripted link. `ask` queues a request; `run` also moves time on until it is settled. */
export async function scriptedBus(options: BusOptions = {}, prepare?: (link: ScriptedLink) => void) {
  const clock = new VirtualClock();
  const link = new ScriptedLink(clock);
  prepare?.(link);
  const bus = new Bus(link, { name: 'Line 1', clock, ...options });
  await bus.open();
  const ask = (address: number, request: Request, more: Partial<RequestOptions> = {}) =>
    bus.request(address, request, { priority: 'values' in request ? 'write' : 'read', replyTime: 10, ...more });
  const run = (...args: Parameters<typeof ask>) => clock.run(ask(...args));
  return { clock, link, bus, ask, run };
}
