// What a node does for the widgets of the operator's screen. They are another package, so these shapes only ever grow.
import { isRecord } from '../../lib/text/input';
import type { Controller } from './messages';

type Message = Record<string, unknown>;

export interface BusFacts {
  readonly id: string;
  readonly name: string;
  readonly isSimulated: boolean;
  readonly isReadOnly: boolean;
}

/** What a node tells a widget that is wired to it. */
export interface NodeFacts {
  readonly id: string;
  readonly type: string;
  /** Left out if the node could not start. */
  readonly bus?: BusFacts;
  /** Those that it is set to. Left out if each message chooses. */
  readonly instruments?: readonly Controller[];
  /** In ms, or 0. */
  readonly interval: number;
  /** Whether the model at that address, as far as it is known, has a control loop whose setpoint has that name. */
  readonly hasSetpoint?: (address: number, name: string) => boolean;
  /** What is wrong with its settings. */
  readonly fault?: string;
}

/** Sent after each deploy. The node changes nothing, and sends nothing on its wires. */
export interface Greeting {
  /** Returns what is to get the result of each poll, changed or not, so that it can tell a steady value from an old one. */
  greet(node: NodeFacts): ((msg: Message) => void) | undefined;
}

/** A command or a question. Of all the nodes that it reaches, one carries it out. */
export interface Call {
  take(node: Pick<NodeFacts, 'id' | 'type'>, msg: Readonly<Message>): boolean;
  /** Its answer and its error go to the widget alone, and not to the node's wires or a Catch node. */
  readonly isQuestion: boolean;
  answer(msg: Message): void;
  fail(error: unknown): void;
}

/** Functions come through Node-RED's copying of a message, and cannot come from a network. */
const markedWith = (msg: Readonly<Message>, method: string): unknown =>
  isRecord(msg._loopbus) && typeof msg._loopbus[method] === 'function' ? msg._loopbus : undefined;

export const greetingIn = (msg: Readonly<Message>): Greeting | undefined =>
  markedWith(msg, 'greet') as Greeting | undefined;

/** It names its own action and instrument, so "On any input" does not apply to it. */
export const callIn = (msg: Readonly<Message>): Call | undefined => markedWith(msg, 'take') as Call | undefined;
