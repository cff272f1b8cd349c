import type { Node, NodeAPI } from 'node-red';
import type { NodeLine } from '../../lib/api';
import { LoopbusError, messageOf } from '../../lib/errors';
import type { BusFacts } from './widgets';

export type BusNode = Node & { shared: SharedBus | LoopbusError };

/** A bus whose port is open while at least one node uses it, unless it is disconnected for another program. */
export class SharedBus {
  private users = 0;
  private isDisconnected = false;
  private hasLeftPort = false;
  private requests = 0;
  private closed = false;

  constructor(
    readonly node: Node,
    readonly line: NodeLine,
  ) {
    let release: (() => Promise<void>) | undefined;
    line.registry.onPortNeeded = (isNeeded): void => {
      void release?.();
      release = isNeeded ? this.use() : undefined;
    };
    const { registry, signal } = line;
    registry.line.onChange(signal, () => {
      if (this.hasLeftPort === registry.mustLeavePort) return;
      this.hasLeftPort = registry.mustLeavePort;
      void this.update();
    });
  }

  /** The widgets read this too, for a bus whose nodes they cannot greet. */
  get facts(): BusFacts {
    const { bus, simulator, registry } = this.line;
    return {
      id: this.node.id,
      name: bus.name,
      isSimulated: simulator !== undefined,
      isReadOnly: registry.master.readOnly,
    };
  }

  /** Returns the function that ends the use. */
  use(): () => Promise<void> {
    this.users++;
    void this.update();
    let released = false;
    return () => {
      if (!released) this.users--;
      released = true;
      return this.update();
    };
  }

  /** Work in hand is finished first, so that no instrument is left with half a program or a locked panel. */
  async setDisconnected(isDisconnected: boolean): Promise<void> {
    const turn = ++this.requests;
    if (isDisconnected) await this.line.finishWork();
    if (turn === this.requests) this.isDisconnected = isDisconnected;
    await this.update();
  }

  /** `why` is given where no deploy follows. */
  async close(why?: string): Promise<void> {
    // Sequences that were cut short still need the line to put their instruments back.
    if (this.users > 0) this.use();
    await (why === undefined ? this.line.stopWork() : this.line.shutDown(why));
    this.closed = true;
    await this.update();
  }

  private async update(): Promise<void> {
    const { bus } = this.line;
    try {
      await (this.users > 0 && !this.isDisconnected && !this.hasLeftPort && !this.closed ? bus.open() : bus.close());
    } catch (error) {
      this.node.error(messageOf(error));
    }
  }
}

export function findBus(RED: NodeAPI, id: unknown): SharedBus {
  const node = typeof id === 'string' ? (RED.nodes.getNode(id) as Partial<BusNode> | null) : null;
  if (!node?.shared)
    throw new LoopbusError('BAD_CONFIG', 'The node has no bus, or its bus is disabled. Choose one.', { field: 'bus' });
  if (node.shared instanceof SharedBus) return node.shared;
  throw new LoopbusError(node.shared.code, `In the bus: ${node.shared.message}`, node.shared.cause);
}

/** Returns the function that stops listening. Node 20 may forget a listener's own `signal` option at a garbage collection. */
export function onAbort(signal: AbortSignal, listener: () => void): () => void {
  signal.addEventListener('abort', listener);
  return () => signal.removeEventListener('abort', listener);
}
