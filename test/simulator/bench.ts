import assert from 'node:assert/strict';
import { decodeReply, encodeRequest, toCounts } from '../../lib/protocol/pdu';
import type { Request } from '../../lib/protocol/request';
import { decodeRtu, encodeRtu } from '../../lib/protocol/rtu';
import { type LineOptions, SimulatedLine } from '../../lib/simulator/line';
import { VirtualClock } from '../../scripts/virtual-clock';

export const SILENT = 'silent';
export const OK = [];
export const refused = (exception: number) => ({ exception });

/** A simulated line and a master that sends raw requests to address 1, with addresses as they go on the wire. */
export class Bench {
  readonly clock = new VirtualClock();
  readonly line: SimulatedLine;
  readonly link;
  address = 1;
  /** From the start of the last request to the last byte of its reply. */
  took = 0;
  private received = Buffer.alloc(0);
  private sentAt = 0;

  constructor(devices: string, options: Partial<LineOptions> = {}) {
    this.line = new SimulatedLine({ devices, clock: this.clock, ...options });
    this.link = this.line.link();
    void this.open();
  }

  get instrument() {
    return this.line.instrument(this.address);
  }

  open() {
    return this.link.open({
      data: (bytes) => {
        this.received = Buffer.concat([this.received, bytes]);
        this.took = this.clock.now() - this.sentAt;
      },
      lost: assert.fail,
    });
  }

  /** Sends bytes and gives all that arrive within the next 900 ms. */
  bytes = async (frame: Buffer, patience = 900) => {
    this.received = Buffer.alloc(0);
    this.sentAt = this.clock.now();
    await this.link.write(frame);
    await this.clock.advance(patience);
    return this.received;
  };

  ask = async (request: Request, address = this.address) => {
    const frame = await this.bytes(encodeRtu(address, encodeRequest(request)));
    if (frame.length === 0) return SILENT;
    const rtu = decodeRtu(frame);
    assert.equal(rtu?.address, address);
    const reply = decodeReply(request, rtu.pdu);
    if (reply.kind === 'mismatch') assert.fail(reply.reason);
    return reply.kind === 'values' ? reply.values.map(toCounts) : refused(reply.exception);
  };

  words = (start: number, count = 1) => this.ask({ fn: 3, start, count });
  bits = (start: number, count = 1) => this.ask({ fn: 1, start, count });
  word = async (start: number) => only(await this.words(start));
  bit = async (start: number) => only(await this.bits(start));
  status = async () => only(await this.ask({ fn: 7 }));
  tryWord = (start: number, ...counts: number[]) =>
    this.ask({ fn: counts.length > 1 ? 16 : 6, start, values: counts.map((count) => count & 0xffff) });
  tryBit = (start: number, ...values: number[]) => this.ask({ fn: values.length > 1 ? 15 : 5, start, values });
  setWord = async (start: number, ...counts: number[]) => assert.deepEqual(await this.tryWord(start, ...counts), OK);
  setBit = async (start: number, ...values: number[]) => assert.deepEqual(await this.tryBit(start, ...values), OK);
  wait = (seconds: number) => this.clock.advance(seconds * 1000);
}

function only(reply: unknown): number {
  assert.ok(Array.isArray(reply), `Expected a value, not ${JSON.stringify(reply)}`);
  return reply[0];
}

export function assertNear(actual: number, expected: number, tolerance: number, what = 'the value') {
  assert.ok(Math.abs(actual - expected) <= tolerance, `${what} is ${actual}, not within ${tolerance} of ${expected}`);
}
