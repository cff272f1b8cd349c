import { isDeepStrictEqual } from 'node:util';
import type { NodeAPI } from 'node-red';
import {
  type AlarmReports,
  assertHasAlarms,
  awaitsAcknowledgement,
  type NodeInstrument,
  parseAlarmRequest,
} from '../lib/api';
import { isLineFault } from '../lib/errors';
import { Addressing } from './runtime/addressing';
import { type FlowNode, type InputHandler, type Message, registerFlowNode, retainedGuard } from './runtime/flow-node';
import { type Result, withResult } from './runtime/messages';
import type { Status } from './runtime/status';
import { callIn } from './runtime/widgets';

const isSilent = ({ noReply }: AlarmReports): boolean =>
  noReply?.state === 'unacknowledged' || noReply?.state === 'acknowledged';

/** `unread` is how many instruments have a list that is not known. */
function show(status: Status, lists: Iterable<AlarmReports>, unread: number): void {
  const states = [...lists].flatMap((reports) => Object.values(reports).map(({ state }) => state));
  const waiting = states.filter(awaitsAcknowledgement).length;
  const standing = states.filter((state) => state === 'acknowledged').length;
  if (waiting > 0) status.bad(`${waiting} to acknowledge`);
  else if (unread > 0) status.warning(`${unread} not read`);
  else if (standing > 0) status.warning(`${standing} acknowledged`);
  else status.good('no alarms');
}

/** The list with no states, as it is sent when they cannot be read. */
function unknownStates(reports: AlarmReports = {}): object {
  const entries = Object.entries(reports).map(([name, { acknowledgedIn }]) => [name, { state: null, acknowledgedIn }]);
  return Object.fromEntries(entries) as object;
}

function setUp(flow: FlowNode): InputHandler {
  const addressing = new Addressing(flow);
  const instrumentFor = addressing.oneOfList();
  const { model, supervise } = addressing.stated;
  if (model) assertHasAlarms(model, supervise);
  const action = flow.settings.choice('action', ['all', 'status']);
  const refuseRetained = retainedGuard(flow);
  /** The last whole list of each address. */
  const lists = new Map<number, AlarmReports>();
  /** What the last message about each address said, unless its polls have failed since. */
  const reported = new Map<number, AlarmReports>();
  const polled = addressing.polled();

  const showList = (reports: AlarmReports): void =>
    polled.length > 1
      ? show(flow.status, reported.values(), polled.length - reported.size)
      : show(flow.status, [reports], 0);

  const resultOf = (payload: object, quality: string): Result => ({
    payload: structuredClone(payload),
    quality,
    timestamp: flow.now,
  });

  const listOf = (address: number, reports: AlarmReports): Result =>
    isSilent(reports)
      ? resultOf({ ...unknownStates(lists.get(address)), ...reports }, 'offline')
      : resultOf(reports, 'good');

  const fill = (msg: Message, instrument: NodeInstrument, reports: AlarmReports): Message => {
    const { address } = instrument;
    reported.set(address, reports);
    showList(reports);
    if (!isSilent(reports)) lists.set(address, reports);
    return addressing.stamp(withResult(msg, listOf(address, reports)), instrument);
  };

  for (const instrument of polled) {
    const { address } = instrument;
    const sendIfNew = (reports: AlarmReports): void => {
      if (!isDeepStrictEqual(reports, reported.get(address))) flow.emit(fill({}, instrument, reports));
      else flow.repeat(() => flow.stamp(listOf(address, reports), address));
    };
    flow.every(
      async () => {
        const reports = await instrument.poll.alarms().catch(async (error: unknown) => {
          const known = await instrument.alarmsInSilence(error);
          if (known) sendIfNew(known);
          throw error;
        });
        sendIfNew(reports);
        showList(reports);
      },
      (error) => {
        const quality = isLineFault(error) ? 'offline' : 'fault';
        const last = reported.get(address);
        if (last && !(isSilent(last) && quality === 'offline')) {
          flow.emit(addressing.stamp(resultOf(unknownStates(lists.get(address) ?? last), quality), instrument));
          reported.delete(address);
        }
        flow.report(error, addressing.stamp({}, instrument));
      },
      address,
    );
  }

  return async (msg, send, arrived) => {
    const instrument = instrumentFor(msg);
    const wanted = callIn(arrived) ? msg.payload : (action ?? msg.payload);
    if (parseAlarmRequest(wanted, instrument.model()).length > 0) refuseRetained(msg, 'acknowledge alarms');
    send(fill(msg, instrument, await instrument.acknowledge(wanted)));
  };
}

export = function register(RED: NodeAPI): void {
  registerFlowNode(RED, 'loopbus-alarm-ack', setUp, ['controlKey']);
};
