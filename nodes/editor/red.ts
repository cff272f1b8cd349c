// The little of Node-RED's editor that we use.
import type { RawSettings } from '../admin/api';

export interface EditorNode extends RawSettings {
  id: string;
  type: string;
  /** Its flow or subflow. A config node that all flows share has none. */
  z?: string;
  /** Disabled. */
  d?: boolean;
  /** The nodes that use a config node. */
  users?: EditorNode[];
  /** Its description, while its dialog is open. */
  infoEditor?: { getValue(): string };
  _def: { category: string; defaults: RawSettings };
}

interface SidebarTab {
  id: string;
  label: string;
  name: string;
  iconClass: string;
  content: HTMLElement;
  enableOnEdit: boolean;
  action: string;
}

interface NotificationOptions {
  type: 'warning';
  modal: boolean;
  fixed: boolean;
  buttons: { text: string; class?: string; click(): void }[];
}

declare global {
  const RED: {
    _(key: string, values?: object): string;
    clipboard: { copyText(text: string, beside: JQuery, confirmation: string): void };
    settings: { version: string };
    actions: { add(name: string, action: () => void): void; remove(name: string): void };
    editor: { editConfig(property: string, type: string, id: string): void; validateNode(node: EditorNode): void };
    events: Record<'on' | 'off', (event: string, listener: (node: EditorNode) => void) => void>;
    nodes: {
      node(id: string): EditorNode | undefined;
      workspace(id: string): { disabled?: boolean } | undefined;
      subflow(id: string): { name: string } | undefined;
      eachConfig(visit: (node: EditorNode) => void): void;
      eachNode(visit: (node: EditorNode) => void): void;
    };
    notify(content: HTMLElement, options: NotificationOptions): HTMLElement & { close(): void };
    sidebar: { addTab(tab: SidebarTab): void; removeTab(id: string): void; show(id: string): void };
    statusBar: { add(widget: { id: string; align: 'left' | 'right'; element: JQuery }): void };
    view: { redraw(): void };
    user: { hasPermission(permission: string): boolean };
  };
}

export function settingsOf(node: EditorNode): RawSettings {
  return Object.fromEntries(Object.keys(node._def.defaults).map((name) => [name, node[name]]));
}

export function isEnabled({ d, z = '' }: EditorNode): boolean {
  return !d && !RED.nodes.workspace(z)?.disabled;
}

/** The config nodes of a type that a deploy would start. */
export function configNodes(type: string): EditorNode[] {
  const nodes: EditorNode[] = [];
  RED.nodes.eachConfig((node) => {
    if (node.type === type && isEnabled(node)) nodes.push(node);
  });
  return nodes;
}

/** Calls `listener` after a bus, a model file or a recipe has been added, edited or deleted. */
export function onConfigChange(listener: () => void, signal?: AbortSignal): void {
  let timer: ReturnType<typeof setTimeout> | undefined;
  const heard = ({ type }: EditorNode): void => {
    if (!['loopbus-bus', 'loopbus-model', 'loopbus-recipe'].includes(type)) return;
    // An import brings many at once.
    clearTimeout(timer);
    timer = setTimeout(listener);
  };
  for (const event of ['nodes:add', 'nodes:change', 'nodes:remove']) {
    RED.events.on(event, heard);
    signal?.addEventListener('abort', () => RED.events.off(event, heard));
  }
}

interface ShownMessage {
  message: { type?: unknown; level?: unknown };
  element: JQuery;
  payload: unknown;
}

interface Hooks {
  add(name: string, listener: (shown: ShownMessage) => void): void;
  remove(name: string): void;
}

/** Node-RED calls it from 4.1.6 on. Before that, a click unfolds the text. */
const HOOK = 'debugPostProcessMessage.loopbus';

function showInFull({ message: { type, level }, element, payload }: ShownMessage): void {
  if (typeof type !== 'string' || !type.startsWith('loopbus-') || !level || typeof payload !== 'string') return;
  element.find('.red-ui-debug-msg-type-string.red-ui-debug-msg-object-header').text(payload);
}

/** The debug sidebar cuts a text off after 80 characters, about where our remedies begin, so ours are shown whole. */
export function unfoldDebugMessages(): void {
  const { hooks } = RED as typeof RED & { hooks: Hooks };
  // This script is loaded again when the package is upgraded from the palette.
  hooks.remove(HOOK);
  hooks.add(HOOK, showInFull);
}
