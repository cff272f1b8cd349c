// The Loopbus nodes that a widget is wired to: who they are, and the commands and questions that go to them.
import type { BusFacts, Call, Greeting, NodeFacts } from '../../nodes/runtime/widgets';

export type Message = Record<string, unknown>;

/** In ms. A node takes a message within a turn or two, so this allows for a busy computer. */
const TIME_TO_TAKE = 5000;
const MOST_PENDING = 100;

export interface Host {
  /** On the widget's wires. Only an operator's command goes there, since any message may set a flow off. */
  send(msg: Message): void;
  /** Straight to each Loopbus node that those wires lead to. */
  hand(msg: Message): void;
  /** Whether those wires also lead to a node of that type by way of one that may drop the mark, such as a Function. */
  hasDetourTo(type: string): boolean;
  warn(text: string): void;
  /** All that are deployed. */
  buses(): BusFacts[];
  /** In ms, and never set back. */
  now(): number;
}

export interface Target {
  readonly bus: string;
  readonly address: number;
}

/** "program run" for `loopbus-program-run`. */
export const labelOf = (type: string): string => type.replace('loopbus-', '').replaceAll('-', ' ');

const isSetTo = ({ instruments }: NodeFacts, address: number): boolean =>
  instruments?.some((each) => each.address === address) ?? false;

export class Wiring {
  nodes: NodeFacts[] = [];
  /** Changes with each deploy. */
  epoch = 0;
  /** A node at the end of a detour might carry out a command that is meant for another. */
  hasDetour = false;
  private deployed: BusFacts[] = [];
  private pending = 0;

  constructor(
    readonly host: Host,
    /** The first gives what the widget shows, and the last takes its commands. */
    readonly types: readonly string[],
  ) {}

  /** Finds the nodes anew. `polled` then gets the result of each of their polls. */
  greet(found?: (node: NodeFacts) => void, polled?: (msg: Message) => void): void {
    const epoch = ++this.epoch;
    this.nodes = [];
    this.deployed = this.host.buses();
    this.hasDetour = this.host.hasDetourTo(this.types.at(-1) ?? '');
    const greeting: Greeting = {
      greet: (node) => {
        if (epoch !== this.epoch || this.nodes.some(({ id }) => id === node.id)) return undefined;
        this.nodes.push(node);
        if (node.type !== this.types[0]) return undefined;
        found?.(node);
        return (msg) => void (epoch === this.epoch && polled?.(msg));
      },
    };
    this.host.hand({ payload: 'status', _loopbus: greeting });
  }

  /** The buses that a message with that name may be from. */
  private busesNamed(name: string): BusFacts[] {
    const wired = this.nodes.filter(({ bus, type }) => bus?.name === name && this.types.includes(type));
    const known = wired.flatMap(({ bus }) => bus ?? []);
    const isSourceKnown = wired.some(({ type }) => type === this.types[0]);
    return isSourceKnown ? known : [...known, ...this.deployed.filter((bus) => bus.name === name)];
  }

  isSimulated(bus: string): boolean {
    return this.busesNamed(bus).some(({ isSimulated }) => isSimulated);
  }

  /** Messages name their bus, so with two of one name nobody can tell which furnace is meant. */
  isAmbiguous(bus: string): boolean {
    return new Set(this.busesNamed(bus).map(({ id }) => id)).size > 1;
  }

  /** Two nodes that are set otherwise would take turns at saying how it is. Readings can be told apart. */
  isReportedTwice({ bus, address }: Target): boolean {
    const reports = (node: NodeFacts): boolean =>
      node.type === this.types[0] && node.bus?.name === bus && isSetTo(node, address);
    return this.types.length === 1 && this.nodes.filter(reports).length > 1;
  }

  /** One that is set to the instrument comes before one whose address is blank, since it may have its own limits. */
  nodeFor(target?: Target): NodeFacts | undefined {
    const able = this.nodes.filter(({ type, bus }) => type === this.types.at(-1) && bus);
    if (!target) return able.find(({ fault }) => !fault) ?? able[0];
    const onBus = this.isAmbiguous(target.bus) ? [] : able.filter(({ bus }) => bus?.name === target.bus);
    // One that could not start may be the one with this instrument's limits.
    const isSure = this.nodes.every(({ type, bus }) => bus || type !== this.types.at(-1));
    return (
      onBus.find((node) => isSetTo(node, target.address)) ?? onBus.find(({ instruments }) => isSure && !instruments)
    );
  }

  /** Resolves with the node's output. It also goes out on the node's wires. */
  command(msg: Message, target: Target): Promise<Message> {
    return this.call(msg, target, false);
  }

  ask(payload: unknown, target?: Target): Promise<Message> {
    return this.call({ payload }, target, true);
  }

  private async call(msg: Message, target: Target | undefined, isQuestion: boolean): Promise<Message> {
    const type = this.types.at(-1) ?? '';
    const node = this.nodeFor(target);
    if (!node)
      throw new Error(`Nothing was sent: this widget's output is wired to no working ${labelOf(type)} node for that.`);
    if (this.pending >= MOST_PENDING) throw new Error('Nothing was sent: too many commands are waiting.');
    this.pending++;
    return new Promise<Message>((answer, fail) => {
      let isOpen = true;
      const timer = setTimeout(() => {
        isOpen = false;
        fail(new Error(`Nothing was done: the message did not reach the ${labelOf(type)} node.`));
      }, TIME_TO_TAKE);
      const take: Call['take'] = ({ id, type: other }, { address }) => {
        if (!isQuestion && !this.types.includes(other))
          this.host.warn(`The ${labelOf(other)} node ignores this widget. Wire it after the ${labelOf(type)} node.`);
        if (!isOpen || id !== node.id) return false;
        isOpen = false;
        clearTimeout(timer);
        if (address === target?.address) return true;
        fail(new Error('Nothing was done: a node on the way has changed which instrument it is for.'));
        return false;
      };
      const call: Call = { take, isQuestion, answer, fail };
      this.host[isQuestion || this.hasDetour ? 'hand' : 'send']({
        ...msg,
        ...(target && { address: target.address }),
        _loopbus: call,
      });
    }).finally(() => this.pending--);
  }
}
