import type { NodeInstrument, TimeUnit } from '../../lib/api';
import type { CheckedSettings } from '../../lib/api/browser';
import { LoopbusError } from '../../lib/errors';
import { quote } from '../../lib/text/input';
import { labelOf } from '../../lib/text/labels';
import { addNotices, type FlowNode, type Message } from './flow-node';
import { HIGHEST_KEY, instrumentSettingsIn } from './settings';

function readKey(flow: FlowNode, field: string): number | undefined {
  const typed = (flow.node.credentials as Record<string, string | number | undefined> | undefined)?.[field];
  const text = String(typed ?? '').trim();
  if (text === '') return undefined;
  if (/^\d{1,10}$/.test(text) && Number(text) <= HIGHEST_KEY) return Number(text);
  // What was typed may be nearly the key, so it is not quoted.
  const remedy = `Use a whole number from 0 to ${HIGHEST_KEY}, or an environment variable that is set to one.`;
  throw new LoopbusError('BAD_CONFIG', `${labelOf(field)} is not a valid key. ${remedy}`, { field });
}

/** The settings that all instrument nodes share: which instrument, and how to understand it. */
export class Addressing {
  /** The node's settings. If it is set to one instrument, they are completed from the bus's entry for that one. */
  readonly stated: CheckedSettings;
  /** The `address` setting as it was typed; undefined when messages bring it. */
  readonly setting: unknown;
  /** The node's settings alone. */
  readonly own: CheckedSettings;

  constructor(
    private readonly flow: FlowNode,
    private readonly timeBase?: TimeUnit,
  ) {
    const { settings, line, signal } = flow;
    this.setting = settings.raw('address');
    this.own = line.checkSettings(
      {
        ...instrumentSettingsIn(settings),
        supervise: settings.flag('supervise'),
        keys: { control: readKey(flow, 'controlKey'), configuration: readKey(flow, 'configurationKey') },
      },
      flow.user,
    );
    // Whether the setting is sound depends on the node: `single` and `list` tell.
    const addresses = line.book.findAddresses(this.setting, this.own.model);
    const [only, another] = addresses ?? [];
    const isOne = only !== undefined && another === undefined;
    flow.status.name = isOne ? line.book.nameOf(only) : undefined;
    flow.status.waitsForName = this.setting === undefined && line.book.names.size > 0;
    this.stated = isOne ? line.book.settingsAt(only, this.own) : this.own;
    flow.addresses = addresses;
    line.registry.users.add(this.own, { addresses, signal });
  }

  at(address: number): NodeInstrument {
    return this.flow.line.instrumentWith(address, this.own, { signal: this.flow.signal, timeBase: this.timeBase });
  }

  /** Checks the address setting now, and returns what gives the instrument for each message. */
  single(): (msg: Message) => NodeInstrument {
    const { setting, stated } = this;
    const { book } = this.flow.line;
    if (setting === undefined) return (msg) => this.at(book.address(msg.address, 'BAD_INPUT', stated.model));
    const fixed = book.address(setting, 'BAD_CONFIG', stated.model);
    return (msg) => {
      this.warnOfOtherAddress(msg, [fixed]);
      return this.at(fixed);
    };
  }

  /** The same for a node that may be set to several. Then each message names one, so that none acts on all by mistake. */
  oneOfList(): (msg: Message) => NodeInstrument {
    const listed = this.list() ?? [];
    if (listed.length < 2) return this.single();
    return ({ address: given }) => {
      const [address, another] = this.flow.line.book.findAddresses(given, this.stated.model) ?? [];
      if (address !== undefined && another === undefined && listed.includes(address)) return this.at(address);
      const message = `msg.address is ${quote(given)}. This node is set to ${quote(this.setting)}, so name one of those.`;
      throw new LoopbusError('BAD_INPUT', message, { sent: false });
    };
  }

  /** The addresses in the setting, for a node that takes several. Undefined when messages bring them. */
  list(): number[] | undefined {
    const { setting, stated } = this;
    return setting === undefined ? undefined : this.flow.line.book.addresses(setting, 'BAD_CONFIG', stated.model);
  }

  listFor(msg: Message): number[] {
    const fixed = this.list();
    if (fixed) this.warnOfOtherAddress(msg, fixed);
    return fixed ?? this.flow.line.book.addresses(msg.address, 'BAD_INPUT', this.stated.model);
  }

  /** The instruments that it polls. A blank address is refused, since there is no message to take it from. */
  polled(): NodeInstrument[] {
    const { flow } = this;
    if (flow.interval === 0) return [];
    const addresses = this.list() ?? flow.settings.missing('address', 'A node with an interval needs one.');
    return addresses.map((address) => this.at(address));
  }

  /** Says on `msg` which instrument it is about, and what there is to know. */
  stamp(msg: Message, instrument: NodeInstrument): Message {
    const { flow } = this;
    flow.stamp(msg, instrument.address, instrument.model()?.id ?? null);
    flow.status.about(flow.line.book.nameOf(instrument.address));
    addNotices(msg, instrument.takeNotices());
    return msg;
  }

  private warnOfOtherAddress(msg: Message, fixed: readonly number[]): void {
    const { address } = msg;
    if (address === undefined || address === null || address === '') return;
    const asked = this.flow.line.book.findAddresses(address, this.stated.model);
    if (asked?.length === fixed.length && asked.every((each) => fixed.includes(each))) return;
    const text =
      `msg.address is ${quote(address)}, but this node is set to ${quote(this.setting)} and uses that. ` +
      `Clear ${labelOf('address')} in the node if the message should choose.`;
    this.flow.notify(msg, 'ADDRESS_IGNORED', text, 'msg.address');
  }
}
