import type { NodeAPI } from 'node-red';
import { hasChanged, type NodeInstrument, offlineReading, type Reading } from '../lib/api';
import { Selection } from '../lib/api/browser';
import { hasCode, isLineFault } from '../lib/errors';
import { Addressing } from './runtime/addressing';
import { type FlowNode, type InputHandler, type Message, registerFlowNode } from './runtime/flow-node';
import { type Result, withResult } from './runtime/messages';
import { ReadStatus } from './runtime/status';

/** Copies, since the reading is kept for comparison and later nodes may change the message. */
function resultOf({ values, units, quality, faults, timestamp }: Reading): Result {
  return { payload: { ...values }, units: { ...units }, quality, faults: { ...faults }, timestamp };
}

class Reader {
  private readonly addressing: Addressing;
  /** For one instrument, which must have every name, and for several, of which some may lack one. */
  private readonly selections: Record<'one' | 'several', Selection>;
  private readonly deadband: number;
  private readonly onChange: boolean;
  private readonly status: ReadStatus;
  /** What each instrument's last message said. */
  private readonly reported = new Map<number, Reading>();
  /** Those whose last read failed, so that their next reading is sent, changed or not. */
  private readonly failed = new Set<number>();
  /** The link's fault is the same for every address, so it is reported once. */
  private portIsClosed = false;

  constructor(private readonly flow: FlowNode) {
    const { settings } = flow;
    this.addressing = new Addressing(flow);
    const { model, listedModels } = this.addressing.stated;
    const count = this.addressing.list()?.length ?? 1;
    const select = (tolerant: boolean): Selection =>
      new Selection(settings.raw('values'), { code: 'BAD_CONFIG', model, listedModels, tolerant });
    this.selections = { one: select(false), several: select(true) };
    this.onChange = settings.flag('onChange');
    this.deadband = settings.number('deadband', { min: 0 }) ?? 0;
    this.status = new ReadStatus(flow.status, count);

    for (const instrument of this.addressing.polled()) this.poll(instrument, this.selectionFor(count));
  }

  readonly handle: InputHandler = async (msg, send) => {
    const { addressing, flow } = this;
    const addresses = addressing.listFor(msg);
    const failures: { error: unknown; copy: Message }[] = [];
    const read = async (address: number): Promise<void> => {
      const instrument = addressing.at(address);
      const copy = addresses.length > 1 ? flow.RED.util.cloneMessage(msg) : msg;
      try {
        const reading = await instrument.read(this.selectionFor(addresses.length));
        // In a node that polls, an input asks for a reading now, changed or not.
        if (this.isNews(address, reading, flow.interval > 0)) send(this.fill(copy, instrument, reading));
      } catch (error) {
        this.failed.add(address);
        this.status.note(address, undefined);
        failures.push({ error, copy: addresses.length > 1 ? addressing.stamp(copy, instrument) : copy });
      }
    };
    await Promise.all(addresses.map(read));

    const last = failures.pop();
    for (const { error, copy } of failures) flow.report(error, copy);
    if (last) throw last.error;
  };

  private selectionFor(instruments: number): Selection {
    return this.selections[instruments > 1 ? 'several' : 'one'];
  }

  private poll(instrument: NodeInstrument, selection: Selection): void {
    const { flow } = this;
    const { address } = instrument;
    const emit = (reading: Reading): void => {
      if (this.isNews(address, reading)) flow.emit(this.fill({}, instrument, reading));
      else flow.repeat(() => withResult(flow.stamp({}, address), resultOf(reading)));
    };
    flow.every(
      async () => {
        emit(await instrument.poll.values(selection));
        this.portIsClosed = false;
      },
      (error) => {
        const last = this.reported.get(address);
        const leavesValues = Object.values(last?.values ?? {}).some((value) => value !== null);
        if (isLineFault(error) ? last?.quality !== 'offline' : leavesValues)
          emit(offlineReading(instrument.handle, selection, last, error));
        // The bus logs a silent instrument, and the offline message tells the flow.
        if (hasCode(error, 'TIMEOUT') || (this.portIsClosed && hasCode(error, 'PORT_CLOSED'))) return;
        this.portIsClosed = hasCode(error, 'PORT_CLOSED');
        this.failed.add(address);
        this.status.note(address, undefined);
        flow.report(error, this.addressing.stamp({}, instrument));
      },
      address,
    );
  }

  private isNews(address: number, reading: Reading, regardless = false): boolean {
    this.status.note(address, reading);
    const last = this.failed.delete(address) ? undefined : this.reported.get(address);
    if (this.onChange && !regardless && last && !hasChanged(last, reading, this.deadband)) return false;
    this.reported.set(address, reading);
    return true;
  }

  private fill(msg: Message, instrument: NodeInstrument, reading: Reading): Message {
    return this.addressing.stamp(withResult(msg, resultOf(reading)), instrument);
  }
}

export = function register(RED: NodeAPI): void {
  registerFlowNode(RED, 'loopbus-controller-read', (flow) => new Reader(flow).handle);
};
