import type { NodeAPI } from 'node-red';
import {
  type Detected,
  detectSettings,
  isSimulation,
  type LinkStatus,
  MONITOR_ACTIONS,
  type MonitorCommand,
  parseMonitorCommand,
  type ScanResult,
  simulateFaults,
} from '../lib/api';
import { LoopbusError } from '../lib/errors';
import { type FlowNode, type InputHandler, type Message, registerFlowNode } from './runtime/flow-node';
import { type EventName, withResult } from './runtime/messages';

class Monitor {
  private readonly action: MonitorCommand['action'] | undefined;
  /** Scans and searches for the settings that are under way. */
  private searches = 0;
  private searchedInVain = false;

  constructor(private readonly flow: FlowNode) {
    this.action = flow.settings.choice('action', MONITOR_ACTIONS);
    // The nodes after this one exist only when the whole flow has started.
    flow.soon(() => this.listen());
    if (flow.interval === 0) return;
    flow.every(
      () => Promise.resolve(flow.emit(this.fill({}, 'status', this.flow.line.status()))),
      (error) => flow.report(error),
    );
  }

  readonly handle: InputHandler = async (msg, send) => {
    const { line } = this.flow;
    if (!this.action && isSimulation(msg.payload)) {
      const simulated = simulateFaults(line, msg.payload);
      return send(this.fill(msg, 'simulate', { ...line.status(), simulated }));
    }
    const command = parseMonitorCommand(msg.payload, { action: this.action, instruments: line.book });
    const { action } = command;
    const extra = {
      ...(action === 'scan' && { scan: await this.search(() => this.scan(command)) }),
      ...(action === 'detect' && { detected: await this.search(() => this.detect(command)) }),
    };
    if (action === 'connect' || action === 'disconnect') await this.flow.bus.setDisconnected(action === 'disconnect');
    const report = line.status();
    const { state, reason = '' } = report.link;
    if (action === 'connect' && state === 'down') {
      throw new LoopbusError('PORT_CLOSED', `${reason} ${report.name} keeps trying.`);
    }
    this.showState();
    send(this.fill(msg, action, { ...report, ...extra }));
  };

  private listen(): void {
    const { flow } = this;
    const { line } = flow;
    const { bus } = line;
    const announce = (event: EventName, payload: object, address?: number): void => {
      if (flow.signal.aborted) return;
      this.showState();
      flow.emit(this.fill({}, event, payload, address));
    };
    const announceLink = (link: LinkStatus): void => (link.state === 'opening' ? undefined : announce('link', link));
    flow.untilClosed(bus.on('link', announceLink));
    flow.untilClosed(bus.on('instrument', (change) => announce('instrument', change, change.address)));
    flow.untilClosed(bus.on('notice', (notice) => announce('notice', notice)));
    flow.untilClosed(line.onOverload((overload) => announce('overload', overload)));
    announceLink(bus.status().link);
  }

  private async search<Result extends ScanResult | Detected | null>(run: () => Promise<Result>): Promise<Result> {
    this.searches++;
    try {
      const result = await run();
      this.searchedInVain = !result?.found.length;
      return result;
    } finally {
      this.searches--;
    }
  }

  private scan({ thorough, addresses }: MonitorCommand): Promise<ScanResult> {
    const { line, signal, status } = this.flow;
    return line.scan({
      thorough,
      addresses,
      signal,
      onProgress: ({ done, total, found }) => status.busy(`${Math.floor((100 * done) / total)}%, ${found} found`),
    });
  }

  private detect({ addresses }: MonitorCommand): Promise<Detected | null> {
    const { line, signal, status } = this.flow;
    return detectSettings(line, {
      addresses,
      signal,
      onProgress: ({ trying: { transport, baudRate, parity } }) =>
        status.busy(`trying ${transport === 'serial' ? `${baudRate} ${parity}` : transport}`),
    });
  }

  /** An open port proves nothing, so only an answer makes it green. */
  private showState(): void {
    if (this.searches > 0) return;
    const { status } = this.flow;
    const { link, instruments } = this.flow.line.bus.status();
    const online = instruments.filter(({ state }) => state === 'online').length;
    const count = `${online} of ${instruments.length} online`;
    if (link.state === 'closed') status.warning('disconnected');
    else if (link.state === 'opening') status.busy('connecting');
    else if (link.state !== 'open') status.bad(`link ${link.state}`);
    else if (online > 0) status[online === instruments.length ? 'good' : 'warning'](count);
    else if (instruments.some(({ state }) => state === 'offline')) status.bad(count);
    else if (this.searchedInVain) status.bad('nothing answers');
    else status.busy('no reply yet');
  }

  private fill(msg: Message, event: EventName, payload: object, address?: number): Message {
    return this.flow.stamp(withResult(msg, { event, payload, timestamp: this.flow.now }), address);
  }
}

export = function register(RED: NodeAPI): void {
  registerFlowNode(RED, 'loopbus-bus-monitor', (flow) => new Monitor(flow).handle);
};
