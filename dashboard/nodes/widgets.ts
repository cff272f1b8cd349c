// The widgets as Node-RED nodes, and their place in Dashboard.
import type { Node, NodeAPI, NodeDef } from 'node-red';
import { parseFlag } from '../../lib/text/input';
import type { BusFacts } from '../../nodes/runtime/widgets';
import { ALARMS } from '../server/alarms';
import type { Kind } from '../server/content';
import { INSTRUMENTS } from '../server/instruments';
import { PROGRAM } from '../server/program';
import { RECORDS } from '../server/records';
import { Widget } from '../server/widget';
import type { Message } from '../server/wiring';
import { replyEvent } from '../views';

const KINDS: Readonly<Record<string, Kind>> = {
  'ui-loopbus-instruments': INSTRUMENTS,
  'ui-loopbus-program': PROGRAM,
  'ui-loopbus-alarms': ALARMS,
  'ui-loopbus-records': RECORDS,
};

/** These pass a message on with its mark. After any other, a command might reach every node as an ordinary message. */
const keepsMark = ({ type }: Node): boolean => /^(junction|link in|link out|change|switch|subflow:.+)$/.test(type);
const isLoopbus = ({ type }: Node): boolean => type.startsWith('loopbus-');
const isForeign = (node: Node): boolean => !isLoopbus(node) && !(node.type in KINDS);

interface Socket {
  emit(event: string, content: unknown): void;
}

type Group = Node & { register(node: Node, config: NodeDef, hooks: object): void };
type WidgetDef = NodeDef & { group?: string; viewOnly?: unknown };

/** It outlives its node, so that a deploy does not empty the trends. */
interface Kept {
  readonly widget: Widget;
  node: Node | undefined;
  hasRestarted: boolean;
}

/**
 * A second dashboard, as an import may leave, does not know this widget's hooks, and sends whatever a browser gives it.
 * Node-RED replaces `send` when the wires change.
 */
function sendOnlyOwnMessages(node: Node): void {
  let send = node.send.bind(node);
  const guarded = (msg: Message): void => {
    const marks = Object.values(msg?._loopbus ?? {});
    if (marks.some((mark) => typeof mark === 'function')) send(msg);
  };
  Object.defineProperty(node, 'send', { get: () => guarded, set: (next: Node['send']) => (send = next.bind(node)) });
}

export = function register(RED: NodeAPI): void {
  const kept = new Map<string, Kept>();

  function buses(): BusFacts[] {
    const found: BusFacts[] = [];
    RED.nodes.eachNode(({ id, type }) => {
      const node = type === 'loopbus-bus' && (RED.nodes.getNode(id) as { shared?: { facts?: BusFacts } } | null);
      if (node && node.shared?.facts) found.push(node.shared.facts);
    });
    return found;
  }

  /** Those that the wires of `starts` lead to, and `starts` themselves. The search goes on through nodes that `passes`. */
  function reach(starts: readonly Node[], passes: (node: Node) => boolean): Node[] {
    const reached = new Set(starts);
    for (const node of reached) {
      if (!starts.includes(node) && !passes(node)) continue;
      const { wires = [] } = node as { wires?: string[][] };
      for (const next of wires.flat().flatMap((id) => RED.nodes.getNode(id) ?? [])) reached.add(next);
    }
    return [...reached];
  }

  const straightFrom = ({ node }: Kept): Node[] => reach(node ? [node] : [], keepsMark);

  function hasDetour(entry: Kept, type: string): boolean {
    const detours = straightFrom(entry).filter((node) => isForeign(node) && !keepsMark(node));
    return reach(detours, isForeign).some((node) => node.type === type);
  }

  function keep(id: string, kind: Kind): Kept {
    const widget = new Widget(kind, {
      send: (msg) => entry.node?.send(msg),
      hand: (msg) =>
        straightFrom(entry)
          .filter(isLoopbus)
          .forEach((node) => node.receive({ ...msg })),
      hasDetourTo: (type) => hasDetour(entry, type),
      warn: (text) => entry.node?.warn(`${text} (IGNORED)`),
      buses,
      now: () => performance.now(),
    });
    const entry: Kept = { widget, node: undefined, hasRestarted: true };
    kept.set(id, entry);
    return entry;
  }

  function refresh(): void {
    for (const [id, entry] of kept) {
      const { widget, node, hasRestarted } = entry;
      if (!node) {
        kept.delete(id);
        continue;
      }
      widget.content.refresh(hasRestarted);
      entry.hasRestarted = false;
      const [text] = widget.problems();
      node.status(text ? { fill: 'red', shape: 'ring', text } : {});
    }
  }
  // A turn later, the Loopbus nodes have dealt with the deploy too.
  RED.events.on('flows:started', () => setImmediate(refresh));

  for (const [type, kind] of Object.entries(KINDS)) {
    RED.nodes.registerType(type, function (this: Node, config: WidgetDef) {
      RED.nodes.createNode(this, config);
      const { id } = this;
      const group = RED.nodes.getNode(config.group ?? '') as Group | null;
      if (!group) return this.error('The widget has no group, so no page shows it. Choose one. (BAD_CONFIG)');
      const entry = Object.assign(kept.get(id) ?? keep(id, kind), { node: this, hasRestarted: true }) as Kept;
      const { widget } = entry;
      // What is not plainly "off" must not open the screen to commands.
      widget.isViewOnly = parseFlag(config.viewOnly ?? false) !== false;
      sendOnlyOwnMessages(this);
      this.on('close', () => (entry.node = undefined));
      group.register(this, config, {
        // Dashboard would hand every input to every browser, but not an empty one.
        beforeSend: (msg: Message): string => (widget.content.receive(msg), ''),
        onInput: (): void => {},
        onSend: (): void => {},
        // Of its hooks, only this one is given the browser's socket, and is kept over a deploy.
        async onChange(_: unknown, request: unknown, socket: Socket): Promise<void> {
          const reply = await widget.answer(request);
          if (reply) socket.emit(replyEvent(id), reply);
        },
      });
    });
  }
};
