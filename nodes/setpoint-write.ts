import type { NodeAPI } from 'node-red';
import {
  BROADCAST,
  broadcastModel,
  parseWriteOptions,
  prepareWriter,
  type WriteOptions,
  type WriteResult,
} from '../lib/api';
import { LoopbusError } from '../lib/errors';
import { Addressing } from './runtime/addressing';
import { type FlowNode, type InputHandler, type Message, registerFlowNode } from './runtime/flow-node';
import { withResult } from './runtime/messages';

function checkBroadcast({ setting, stated }: Addressing): void {
  broadcastModel(stated);
  if (setting === undefined || Number(setting) === BROADCAST) return;
  throw new LoopbusError(
    'BAD_CONFIG',
    'A broadcast reaches every instrument. Clear the address, or switch broadcast off.',
    { field: 'address' },
  );
}

function setUp(flow: FlowNode): InputHandler {
  const addressing = new Addressing(flow);
  const options = parseWriteOptions(flow.settings);
  prepareWriter(addressing.stated, options);
  const broadcast = flow.settings.flag('broadcast');
  if (broadcast) checkBroadcast(addressing);
  // No widget may take it for the way to one instrument.
  if (broadcast) flow.addresses = [];
  const instrumentFor = broadcast ? () => addressing.at(BROADCAST) : addressing.single();

  const show = ({ values, units, verified }: WriteResult): void => {
    const [[name, value] = ['', null], another] = Object.entries(values);
    const text = another ? `${Object.keys(values).length} values` : `${String(value)} ${units[name] ?? ''}`.trim();
    if (verified) flow.status.good(text);
    else flow.status.warning(`sent ${text}`);
  };

  return async (msg: Message, send, arrived) => {
    const instrument = instrumentFor(msg);
    const stated = { ...options, units: arrived.units as WriteOptions['units'] };
    const result = await instrument[broadcast ? 'broadcast' : 'write'](msg.payload, stated);
    const { values, units, ...write } = result;
    if (!write.superseded) show(result);
    send(addressing.stamp(withResult(msg, { payload: values, units, write }), instrument));
  };
}

export = function register(RED: NodeAPI): void {
  registerFlowNode(RED, 'loopbus-setpoint-write', setUp, ['controlKey']);
};
