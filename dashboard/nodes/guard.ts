// Dashboard lets a browser send a message from any node whose id it names, which would be a way round "View only".
import type { NodeAPI } from 'node-red';

type Plugins = { registerPlugin(id: string, definition: object): void };

export = function register(RED: NodeAPI): void {
  // Dashboard gives `getState` to each of its widgets, and drops a message that a plugin turns into null.
  const onlyFromWidgets = (_socket: unknown, id: string, msg: unknown): unknown =>
    'getState' in (RED.nodes.getNode(id) ?? {}) ? msg : null;
  (RED.plugins as unknown as Plugins).registerPlugin('loopbus-only-from-widgets', {
    type: 'node-red-dashboard-2',
    hooks: { onSend: onlyFromWidgets, onChange: onlyFromWidgets },
  });
};
