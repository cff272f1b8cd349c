import { type Cancel, type Clock, systemClock } from '../clock';
import { LoopbusError } from '../errors';
import type { Model } from '../models/model';
import { type BadRequest, decodeRequest } from '../protocol/pdu';
import { isWrite, type Request } from '../protocol/request';
import { BROADCAST, crc16, decodeRtu, encodeRtu, MAX_RTU_LENGTH, rtuRequestLength } from '../protocol/rtu';
import { quote } from '../text/input';
import type { Link, LinkListener } from '../transport/link';
import { parseDevices } from './devices';
import { SimulatedInstrument } from './instrument';

interface LinkOptions {
  /** Keep time to a fraction of a millisecond, at some cost in CPU: for benchmarks. */
  readonly exact?: boolean;
  /** The bytes cross a real serial port, which takes their time itself. */
  readonly realWire?: boolean;
}

interface TimedFrame {
  readonly frame: Buffer;
  /** Milliseconds from the end of the request to its first byte. */
  readonly delay: number;
}

/** A pause this many characters long ends a frame, whole or not. */
const FRAME_BREAK = 3;
/** A long reply arrives in pieces, as from a serial adapter's buffer. */
const PIECE = 32;
const NOTHING = Buffer.alloc(0);

/** Carries RTU bytes between a master and the simulated instruments, taking the time that a real wire would. */
class SimulatedWire implements Link {
  readonly description = 'the simulator';
  private listener: LinkListener | undefined;
  private readonly deliveries = new Set<Cancel>();
  private received: Buffer = NOTHING;
  private receivedUntil = -Infinity;
  private readonly byteTime: number;

  constructor(
    private readonly line: SimulatedLine,
    private readonly options: LinkOptions,
  ) {
    this.byteTime = options.realWire ? 0 : line.character;
  }

  open(listener: LinkListener): Promise<void> {
    this.listener = listener;
    return Promise.resolve();
  }

  write(bytes: Buffer): Promise<void> {
    const { line, listener } = this;
    if (!listener) return Promise.reject(new LoopbusError('PORT_CLOSED', 'The link to the simulator is not open.'));
    const now = line.clock.now();
    if (now - this.receivedUntil > this.longestPause()) this.received = NOTHING;
    if (this.received.length === 0) line.shortestSilence = Math.min(line.shortestSilence, now - line.busyUntil);
    this.receivedUntil = Math.max(now, this.receivedUntil) + bytes.length * this.byteTime;
    line.busyUntil = this.receivedUntil;
    this.received = Buffer.concat([this.received, bytes]);
    for (let frame = this.takeFrame(); frame; frame = this.takeFrame()) {
      this.hear(frame, this.receivedUntil - this.received.length * this.byteTime, listener);
    }
    return Promise.resolve();
  }

  /** A request that is on its way still arrives; only the reply is lost. */
  close(): Promise<void> {
    this.listener = undefined;
    this.received = NOTHING;
    for (const cancel of this.deliveries) cancel();
    this.deliveries.clear();
    return Promise.resolve();
  }

  /** A real port's driver hands over one frame in several late pieces. */
  private longestPause(): number {
    return (this.options.realWire ? PIECE : FRAME_BREAK) * this.line.character;
  }

  private takeFrame(): Buffer | undefined {
    const { received } = this;
    const length = rtuRequestLength(received) ?? (crc16(received) === 0 ? received.length : Infinity);
    if (length > received.length) {
      if (received.length > MAX_RTU_LENGTH) this.received = NOTHING;
      return undefined;
    }
    this.received = received.subarray(length);
    return received.subarray(0, length);
  }

  private hear(request: Buffer, endsAt: number, listener: LinkListener): void {
    const { clock } = this.line;
    clock.after(Math.max(0, endsAt - clock.now()), () => {
      const reply = this.line.exchange(request);
      if (reply && this.listener === listener) this.deliver(reply.frame, endsAt + reply.delay, listener);
    });
  }

  private deliver(bytes: Buffer, startsAt: number, listener: LinkListener): void {
    const { clock } = this.line;
    const piece = this.options.realWire ? bytes : bytes.subarray(0, PIECE);
    const due = startsAt + piece.length * this.byteTime;
    const arrive = (): void => {
      this.line.busyUntil = clock.now();
      listener.data(piece);
      if (piece.length < bytes.length && this.listener === listener)
        this.deliver(bytes.subarray(piece.length), due, listener);
    };
    // A real instrument answers while this process is held up. After another timer, the master's time-out would come first.
    if (due < clock.now()) return arrive();
    const cancel = clock[this.options.exact ? 'exactlyAfter' : 'after'](due - clock.now(), () => {
      this.deliveries.delete(cancel);
      arrive();
    });
    this.deliveries.add(cancel);
  }
}

export interface LineOptions {
  /** Such as `1:m400, 2-8:x5000, 9:xs:jbus`. */
  readonly devices: string;
  /** The user's model files, which `devices` may name too. */
  readonly models?: readonly Model[];
  readonly clock?: Clock;
  readonly baudRate?: number;
  /** How much faster than the clock furnaces and programs run. The wire keeps its pace. */
  readonly speed?: number;
}

export interface HeardRequest {
  readonly address: number;
  /** Addresses in it are as on the wire. */
  readonly request: Request;
  readonly frame: Buffer;
}

export type Interference =
  /** No instrument hears it. */
  | 'drop-request'
  /** It takes effect, and the reply is lost. */
  | 'drop-reply'
  /** Neither it nor any later request is heard, until `mend`. */
  | 'cut'
  /** It takes effect, and its reply (a whole RTU frame) is changed, or late by so many milliseconds. */
  | { readonly alter?: (reply: Buffer) => Buffer; readonly delay?: number };

/** `count` is 1 for the first request that it sees. */
export type Interceptor = (heard: HeardRequest, count: number) => Interference | undefined;

/** A CN2120 leaves remote mode when the line is quiet for longer than this. */
const QUIET_SPELL = 3000;
/** Start, data and stop bits together. */
const BITS_PER_CHARACTER = 10;
const FASTEST = 1_000_000;

function positive(name: string, value: number, most: number): number {
  if (value > 0 && value <= most) return value;
  throw new LoopbusError(
    'BAD_CONFIG',
    `The simulator's ${name} must be above 0 and at most ${most}, not ${quote(value)}.`,
  );
}

/** An RS-485 line of simulated instruments. They keep their state while links to it come and go. */
export class SimulatedLine {
  readonly instruments: readonly SimulatedInstrument[];
  readonly clock: Clock;
  readonly baudRate: number;
  /** How much faster than the clock its furnaces and programs run. */
  readonly speed: number;
  /** Milliseconds for one character. */
  readonly character: number;
  /** The shortest silence, in milliseconds, that the master has left before a request. Set it to start afresh. */
  shortestSilence = Infinity;
  private readonly listeners = new Set<(heard: HeardRequest) => void>();
  private readonly interceptors = new Set<(heard: HeardRequest) => Interference | undefined>();
  private isCut = false;
  /** @internal */
  busyUntil = -Infinity;
  private heardAt: number;
  private pastQuietSpells = 0;

  constructor({ devices, models, clock = systemClock, baudRate = 9600, speed = 1 }: LineOptions) {
    this.clock = clock;
    this.baudRate = positive('baud rate', baudRate, FASTEST);
    this.speed = positive('speed', speed, FASTEST);
    this.character = (1000 * BITS_PER_CHARACTER) / baudRate;
    this.heardAt = clock.now();
    this.instruments = parseDevices(devices, models).map((device) => new SimulatedInstrument(device, this));
  }

  link(options: LinkOptions = {}): Link {
    return new SimulatedWire(this, options);
  }

  /** By the address that it has now. */
  instrument(address: number): SimulatedInstrument {
    const instrument = this.instruments.find((one) => one.address === address);
    if (!instrument) throw new LoopbusError('BAD_INPUT', `No simulated instrument has address ${quote(address)}.`);
    return instrument;
  }

  /** Tells of every sound request that the master sends, answered or not. */
  onRequest(listener: (heard: HeardRequest) => void): Cancel {
    this.listeners.add(listener);
    return () => this.listeners.delete(listener);
  }

  intercept(interceptor: Interceptor): Cancel {
    let count = 0;
    const counting = (heard: HeardRequest): Interference | undefined => interceptor(heard, ++count);
    this.interceptors.add(counting);
    return () => this.interceptors.delete(counting);
  }

  /** Breaks the cable: links stay open, and the instruments hear nothing. */
  cut(): void {
    this.isCut = true;
  }

  mend(): void {
    this.isCut = false;
  }

  /** @internal */
  quietSpells(): number {
    return this.pastQuietSpells + Number(this.clock.now() - this.heardAt > QUIET_SPELL);
  }

  /** @internal */
  exchange(frame: Buffer): TimedFrame | undefined {
    const rtu = decodeRtu(frame);
    const request = rtu && decodeRequest(rtu.pdu);
    const isSound = rtu && request && !('exception' in request);
    const interference = isSound ? this.announce({ address: rtu.address, request, frame }) : undefined;
    if (interference === 'cut') this.cut();
    if (this.isCut) return undefined;
    this.pastQuietSpells = this.quietSpells();
    this.heardAt = this.clock.now();
    if (!rtu || !request || interference === 'drop-request') return undefined;
    const reply = this.replyTo(rtu.address, request);
    if (reply) this.heardAt += reply.delay;
    if (!reply || interference === undefined) return reply;
    if (typeof interference === 'string') return undefined;
    return { frame: interference.alter?.(reply.frame) ?? reply.frame, delay: reply.delay + (interference.delay ?? 0) };
  }

  private announce(heard: HeardRequest): Interference | undefined {
    for (const listener of this.listeners) listener(heard);
    return [...this.interceptors].map((interceptor) => interceptor(heard)).find(Boolean);
  }

  private replyTo(address: number, request: Request | BadRequest): TimedFrame | undefined {
    if (address === BROADCAST) {
      if ('exception' in request || !isWrite(request)) return undefined;
      for (const instrument of this.instruments) instrument.answer(request, this.character);
      return undefined;
    }
    const addressed = this.instruments.filter((one) => one.address === address);
    const answers = addressed.flatMap((one) => one.answer(request, this.character) ?? []);
    const [first] = answers;
    if (!first) return undefined;
    const frame = encodeRtu(address, first.pdu);
    // Two instruments on one address talk over each other, which at least spoils the CRC.
    if (answers.length > 1) frame.writeUInt8(frame.readUInt8(frame.length - 1) ^ 0xff, frame.length - 1);
    return { frame, delay: first.delay };
  }
}
