import { isWrite, type Request } from '../../lib/protocol/request';
import type { SimulatedInstrument } from '../../lib/simulator/instrument';
import { SimulatedLine } from '../../lib/simulator/line';
import type { VirtualClock } from '../../scripts/virtual-clock';

export const ADDRESS = 1;
/** Temperatures are counts, which are tenths of a degree. */
export const AMBIENT = 200;
export const HOT = 5000;

export const degrees = (counts: number) => `${(counts / 10).toFixed(1)} °C`;

export interface KilnState {
  /** The one in force. */
  readonly setpoint: number;
  readonly stored: number;
  /** Of the instrument's own programmer. */
  readonly program: 'idle' | 'running' | 'held';
}

/** A request that the instrument has carried out. */
export type Hearing =
  | { readonly kind: 'read'; readonly ofSetpoint: boolean }
  | { readonly kind: 'write'; readonly ofSetpoint: boolean; readonly before: KilnState; readonly after: KilnState };

/** `programState` on the models that have it. Any other code means that a program runs. */
const PROGRAM_CODES: Record<string, Record<number, KilnState['program']>> = {
  x5000: { 0: 'idle', 2: 'held' },
  cn2120: { 0: 'idle', 1: 'idle', 3: 'held' },
};

/** A kiln on a line of its own, as somebody who stands at its controller sees it. */
export class Kiln {
  readonly line: SimulatedLine;
  readonly instrument: SimulatedInstrument;
  readonly hasVolatileSetpoint: boolean;
  /** How many things keep it from hearing: a cut cable, or no power. */
  deafness = 0;
  private readonly setpointWords: number[];

  constructor(clock: VirtualClock, model: string, temperature: number) {
    this.line = new SimulatedLine({ devices: `${ADDRESS}:${model}`, clock });
    const instrument = (this.instrument = this.line.instrument(ADDRESS));
    const [{ setpoint, target, stored, volatile }] = instrument.model.loops;
    this.hasVolatileSetpoint = volatile !== undefined;
    this.setpointWords = [setpoint, target, stored].flatMap(
      (name) => instrument.model.parameters.get(name!)?.address ?? [],
    );
    instrument.set('setpoint', AMBIENT);
    instrument.holdPv(temperature);
    instrument.releasePv();
  }

  get temperature() {
    return this.instrument.get('pv');
  }

  get state(): KilnState {
    const { instrument } = this;
    return { setpoint: instrument.get('setpoint'), stored: instrument.get('localSetpoint'), program: this.program };
  }

  get isOffInManual() {
    return this.instrument.get('manual') === 1 && this.instrument.get('output') <= 0;
  }

  /** A CN2120's is locked while the line has it in remote mode. */
  get isPanelLocked() {
    return this.isOn('serialControl');
  }

  /** `before` is called ahead of each request, and `after` once it has taken effect. */
  listen(before: () => void, after: (hearing: Hearing) => void) {
    this.line.onRequest(({ address, request }) => {
      if (address !== ADDRESS || this.deafness > 0) return;
      before();
      const ofSetpoint = this.isOfSetpoint(request);
      if (!isWrite(request)) return after({ kind: 'read', ofSetpoint });
      const { state } = this;
      queueMicrotask(() => after({ kind: 'write', ofSetpoint, before: state, after: this.state }));
    });
  }

  private get program(): KilnState['program'] {
    const codes = PROGRAM_CODES[this.instrument.model.id];
    if (codes) return codes[this.instrument.get('programState')] ?? 'running';
    if (!this.isOn('programActive') || this.isOn('programReset')) return 'idle';
    return this.isOn('programHeld') ? 'held' : 'running';
  }

  private isOn(name: string) {
    return this.instrument.model.parameters.has(name) && this.instrument.get(name) === 1;
  }

  private isOfSetpoint(request: Request) {
    if (request.fn === 7 || ![3, 4, 6, 16].includes(request.fn)) return false;
    const end = request.start + (isWrite(request) ? request.values.length : request.count);
    return this.setpointWords.some((word) => word >= request.start && word < end);
  }
}
