// One widget, whatever its kind: what it lets a page ask, and what it says of its own wiring.
import * as v from 'valibot';
import { messageOf } from '../../lib/errors';
import type { Reply, Screen } from '../views';
import { type Content, type Kind, notUnderstood } from './content';
import { type Host, labelOf, Wiring } from './wiring';
import { forOperator } from './words';

const REQUEST = v.strictObject({
  call: v.number(),
  action: v.string(),
  request: v.unknown(),
  seenAt: v.optional(v.number()),
});
/** In ms, from the view that the operator saw. By then they have been told that the connection is lost. */
const LONGEST_DELAY = 8000;

export class Widget {
  isViewOnly = false;
  readonly content: Content;
  private readonly wiring: Wiring;

  constructor(
    private readonly kind: Kind,
    host: Host,
  ) {
    this.wiring = new Wiring(host, kind.nodeTypes);
    this.content = kind.create(this.wiring);
  }

  /** Never rejects. Undefined for what is no request at all. */
  async answer(sent: unknown): Promise<Reply | undefined> {
    if (!v.is(REQUEST, sent)) return undefined;
    const { call, action: name, request, seenAt = NaN } = sent;
    const { actions } = this.content;
    const isView = name === 'view';
    try {
      const action = Object.hasOwn(actions, name) ? actions[name] : undefined;
      if (!action) throw notUnderstood();
      if (action.kind !== 'question' && this.isViewOnly)
        throw new Error('Nothing was sent: this screen is for viewing only.');
      if (action.kind === 'command' && !(Math.abs(this.wiring.host.now() - seenAt) <= LONGEST_DELAY))
        throw new Error('Nothing was sent: the command took too long to reach Node-RED.');
      const result: unknown = await action.run(request);
      return { call, isView, result: isView ? this.screen(result) : result };
    } catch (error) {
      return { call, isView, error: forOperator(messageOf(error)) };
    }
  }

  /** What keeps it from showing the truth. It is for whoever builds the flow, so it names nodes and settings. */
  problems(): string[] {
    const { kind, wiring } = this;
    const nodes = wiring.nodes.filter(({ type }) => kind.nodeTypes.includes(type));
    const [source = ''] = kind.nodeTypes;
    // Readings say all that there is to show, so only commands need the wire back.
    const isUnwired = nodes.length === 0 && !(this.isViewOnly && kind.nodeTypes.length > 1);
    const problems = nodes.flatMap(({ type, fault, bus, instruments, interval }) => {
      if (fault) return `One ${labelOf(type)} node does not work. ${fault}`;
      if (bus && wiring.isAmbiguous(bus.name)) return `Two buses are named "${bus.name}". Give each its own name.`;
      const twice = instruments?.find(
        ({ address }) => address !== null && wiring.isReportedTwice({ bus: bus?.name ?? '', address }),
      );
      if (twice)
        return `Two ${labelOf(type)} nodes are set to ${twice.name ?? `address ${twice.address}`}. Wire only one to this widget.`;
      const isIdle = kind.isPolled && instruments && interval === 0;
      return isIdle ? `Give the ${labelOf(type)} node an Interval, so that this widget stays up to date.` : [];
    });
    if (wiring.hasDetour)
      problems.push(
        `A Function or the like stands before your ${labelOf(kind.nodeTypes.at(-1) ?? '')} node, so nothing is sent that way. Wire it straight.`,
      );
    if (isUnwired)
      problems.push(`Wire your ${labelOf(source)} node to this widget, and the widget straight back to that node.`);
    return [...new Set([...problems, ...(this.content.problems?.() ?? [])])];
  }

  private screen(view: unknown): Screen<unknown> {
    return { view, time: this.wiring.host.now(), isViewOnly: this.isViewOnly, problems: this.problems() };
  }
}
