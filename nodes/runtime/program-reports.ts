// What a program run node says of its instruments' programs: its polled messages, and the line under it.
import { isActive, type NodeInstrument, type Notice, type ProgramStatus } from '../../lib/api';
import { isLineFault } from '../../lib/errors';
import type { Addressing } from './addressing';
import type { FlowNode, Message } from './flow-node';
import { type Result, withResult } from './messages';
import type { Status } from './status';

const SHORT_STATES = { idle: 'idle', running: 'run', held: 'held', waiting: 'wait', ended: 'ended' };

function clockFace(seconds: number): string {
  const [minutes, rest] = [Math.floor(seconds / 60) % 60, seconds % 60].map((part) => String(part).padStart(2, '0'));
  return `${Math.floor(seconds / 3600)}:${minutes}:${rest}`;
}

function show(line: Status, status: ProgramStatus): void {
  const { state, program, segment, segments, remaining, reason, outcome } = status;
  const place = `${segment}${segments === null ? '' : `/${segments}`}${remaining === null ? '' : ` ${clockFace(remaining)}`}`;
  const text = !isActive(status)
    ? state
    : segment === null
      ? `${state} P${program ?? '?'}`
      : `${SHORT_STATES[state]} ${place}`;
  if (reason === 'no-reply') line.bad(`${SHORT_STATES[state]}: no reply`);
  else if (outcome === 'soak-missed' || outcome === 'timed-out') line.bad(`${text}: ${outcome.replace('-', ' ')}`);
  else if (reason) line.warning(`${SHORT_STATES[state]}: ${reason.replaceAll('-', ' ')}`);
  else if (state === 'held' || state === 'waiting') line.warning(text);
  else line.good(text);
}

/** `statuses` are those that are known, of `count` instruments. */
function showSeveral(line: Status, statuses: readonly ProgramStatus[], count: number): void {
  const active = statuses.filter(isActive);
  const paused = active.filter(({ state }) => state !== 'running').length;
  const text = `${active.length - paused} of ${count} running`;
  if (statuses.length < count) line.warning(`${text}, ${count - statuses.length} not read`);
  else if (paused > 0) line.warning(`${text}, ${paused} paused`);
  else line.good(text);
}

/** A program in the flow also lacks a reply for a moment after a deploy, which is no silence. */
function qualityOf({ line: { bus } }: FlowNode, { address }: NodeInstrument, { reason }: ProgramStatus): string {
  const isSilent =
    reason === 'no-reply' && (bus.health(address).state === 'offline' || bus.status().link.state === 'down');
  return isSilent ? 'offline' : 'good';
}

/** What takes the place of the last status when it can no longer be read. The run keeps its name and its batch. */
function unknownStatus(flow: FlowNode, last: ProgramStatus, error: unknown): Message {
  const { runIn, name, batch, outcome } = last;
  const payload = { ...Object.fromEntries(Object.keys(last).map((key) => [key, null])), runIn, name, batch, outcome };
  const changed = Object.entries(payload).flatMap(([key, value]) =>
    value === last[key as keyof ProgramStatus] ? [] : key,
  );
  return withResult({}, { payload, changed, quality: isLineFault(error) ? 'offline' : 'fault', timestamp: flow.now });
}

export class ProgramReports {
  /** What the last message about each address said, unless its polls have failed since. */
  private readonly reported = new Map<number, ProgramStatus>();

  constructor(
    private readonly flow: FlowNode,
    private readonly addressing: Addressing,
    private readonly polled: readonly NodeInstrument[],
    options: Parameters<NodeInstrument['poll']['program']>[0],
  ) {
    for (const instrument of polled) this.poll(instrument, () => instrument.poll.program(options));
  }

  /** The status with the run's `progress`. It reaches no wire, so it does not count as said. */
  forWidget(instrument: NodeInstrument, status: ProgramStatus, notices: readonly Notice[]): Message {
    const msg = { ...this.resultOf(instrument, status), notices, progress: instrument.progress(status) };
    return this.flow.stamp(msg, instrument.address);
  }

  /** Makes `msg` the node's next message about the instrument. */
  fill(msg: Message, instrument: NodeInstrument, status: ProgramStatus): Message {
    withResult(msg, this.resultOf(instrument, status));
    if (this.polled.length > 0) withResult(msg, { changed: this.changesIn(instrument, status) });
    this.reported.set(instrument.address, status);
    this.show(status);
    return this.addressing.stamp(msg, instrument);
  }

  private resultOf(instrument: NodeInstrument, status: ProgramStatus): Result {
    return { payload: { ...status }, quality: qualityOf(this.flow, instrument, status), timestamp: this.flow.now };
  }

  private show(status: ProgramStatus): void {
    const { flow, polled, reported } = this;
    if (polled.length > 1) showSeveral(flow.status, [...reported.values()], polled.length);
    else show(flow.status, status);
  }

  private changesIn({ address }: NodeInstrument, status: ProgramStatus): string[] {
    const last = this.reported.get(address);
    return (Object.keys(status) as (keyof ProgramStatus)[]).filter((key) => status[key] !== last?.[key]);
  }

  private poll(instrument: NodeInstrument, read: () => Promise<ProgramStatus>): void {
    const { flow, addressing, reported } = this;
    const { address } = instrument;
    /** The quality and the notices' codes of the last poll, since a change in those is news too. */
    let lastTrouble: string | undefined;
    flow.every(
      async () => {
        const status = await read();
        const notices = instrument.takeNotices();
        const trouble = [qualityOf(flow, instrument, status), ...notices.map(({ code }) => code)].join();
        const isNews = this.changesIn(instrument, status).length > 0 || trouble !== lastTrouble;
        lastTrouble = trouble;
        if (isNews) flow.emit(this.fill(notices.length > 0 ? { notices } : {}, instrument, status));
        else this.show(status);
        flow.repeat(() => this.forWidget(instrument, status, notices));
      },
      (error) => {
        const last = reported.get(address);
        if (last) flow.emit(addressing.stamp(unknownStatus(flow, last, error), instrument));
        reported.delete(address);
        flow.report(error, addressing.stamp({}, instrument));
      },
      address,
    );
  }
}
