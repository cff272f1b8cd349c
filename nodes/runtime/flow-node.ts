// A flow node's life: it starts, settles each input once, starts afresh when what it rests on is replaced, and closes.
import { setMaxListeners } from 'node:events';
import type { Node, NodeAPI, NodeDef, NodeMessage } from 'node-red';
import type { NodeLine, Notice, NoticeCode, User } from '../../lib/api';
import type { Cancel } from '../../lib/clock';
import { hasCode, isLineFault, LoopbusError, messageOf } from '../../lib/errors';
import { Settings } from '../../lib/settings';
import { parseFlag } from '../../lib/text/input';
import { labelOf } from '../../lib/text/labels';
import { changeDetector, dependenciesOf } from './dependencies';
import { onDeploy, watchDeploys } from './deploys';
import { warnOfEmptyVariables } from './flow-config';
import { logErrorsAsText, userOf } from './logging';
import { type Controller, removeLeftovers, topicFor, withResult } from './messages';
import { parseInterval } from './settings';
import { findBus, onAbort, type SharedBus } from './shared-bus';
import { Status } from './status';
import { callIn, type Greeting, greetingIn } from './widgets';

export type Message = NodeMessage & Record<string, unknown>;
/** `arrived` is the message as it came, with what an earlier Loopbus node had put on it. */
export type InputHandler = (msg: Message, send: (msg: Message) => void, arrived: Readonly<Message>) => Promise<void>;

const kindOf = (error: unknown): string => (hasCode(error) ? error.code : messageOf(error));

export function addNotices(msg: Message, notices: readonly Notice[]): void {
  if (notices.length > 0) msg.notices = [...(Array.isArray(msg.notices) ? (msg.notices as unknown[]) : []), ...notices];
}

/** What every node on a bus has: its settings, its status line, and a life that ends with `signal`. */
export class FlowNode {
  readonly settings: Settings;
  readonly bus: SharedBus;
  /** Set by a node that acts on `msg.dryRun`. The others warn of it. */
  hasDryRun = false;
  /** Those that it is set to. Undefined if each message chooses. */
  addresses: readonly number[] | undefined;
  /** A wrong setting with which it has started all the same. */
  fault: unknown;
  readonly widgets = new Set<(msg: Message) => void>();
  readonly user: User;
  /** For each series of polls. */
  private readonly reportedFailures: Set<string>[] = [];

  constructor(
    readonly RED: NodeAPI,
    readonly node: Node,
    config: NodeDef,
    readonly status: Status,
    readonly signal: AbortSignal,
  ) {
    this.user = userOf(node);
    this.settings = new Settings(config);
    this.bus = findBus(RED, this.settings.raw('bus'));
  }

  get line(): NodeLine {
    return this.bus.line;
  }

  get interval(): number {
    return parseInterval(this.settings);
  }

  /** The time for `msg.timestamp`. */
  get now(): number {
    return this.line.bus.clock.wallTime();
  }

  /** Ends a subscription when the node closes. */
  untilClosed(cancel: Cancel): void {
    this.signal.addEventListener('abort', cancel, { once: true });
  }

  /** Runs `work` in the next turn, when the whole flow has started, unless the node closes first. */
  soon(work: () => void): void {
    const later = setImmediate(work);
    this.untilClosed(() => clearImmediate(later));
  }

  /** Sends a message that no input asked for. */
  emit(msg: Message): void {
    if (!this.signal.aborted) this.node.send(msg);
  }

  /** Adds to `msg.notices`, and logs it once. */
  notify(msg: Message, code: NoticeCode, text: string, subject = text): void {
    addNotices(msg, [{ code, text }]);
    this.user.warnOnce({ code, text }, subject);
  }

  /** `msg.controller`, for an instrument or for the bus as a whole. */
  about(address?: number, model?: string | null): Controller {
    const { line } = this;
    const name = address === undefined ? undefined : line.book.nameOf(address);
    return {
      bus: line.bus.name,
      address: address ?? null,
      ...(name !== undefined && { name }),
      model: model !== undefined ? model : address === undefined ? null : line.identityAt(address).model,
    };
  }

  /** Says on `msg` what it is about, and gives it a topic if it has none. */
  stamp(msg: Message, address?: number, model?: string | null): Message {
    const controller = this.about(address, model);
    if (msg.topic === undefined || msg.topic === '') msg.topic = topicFor(controller);
    return withResult(msg, { controller });
  }

  /** Gives the result of a poll, news or not, to the widgets that are wired to this node, and to nobody else. */
  repeat(make: () => Message): void {
    if (this.widgets.size === 0 || this.signal.aborted) return;
    const msg = make();
    for (const widget of this.widgets) widget(msg);
  }

  /** A failure that no input is waiting for. It reaches a Catch node only because a message goes with it. */
  report(error: unknown, msg: Message = {}): void {
    this.status.failed(error);
    this.node.error(error, msg);
  }

  /** An input was answered, so the next failed poll is news again: otherwise that answer would be the last word. */
  forgetFailures(): void {
    for (const reported of this.reportedFailures) reported.clear();
  }

  /** Polls at the node's interval. `failed` hears of each kind of failure once, until a poll succeeds. */
  every(poll: () => Promise<void>, failed: (error: unknown) => void, address?: number): void {
    const reported = new Set<string>();
    let wasLineFault = false;
    this.reportedFailures.push(reported);
    const pollAndRecover = async (): Promise<void> => {
      await poll();
      reported.clear();
    };
    this.line.every(this.interval, this.signal, pollAndRecover, (error) => {
      // The bus may close a moment before this node does.
      if (this.line.signal.aborted) return;
      const isNews = !reported.has(kindOf(error));
      // A bad line gives time-outs and damaged replies by turns.
      if (!isLineFault(error) || !wasLineFault) reported.clear();
      wasLineFault = isLineFault(error);
      reported.add(kindOf(error));
      if (isNews) failed(error);
      this.status.endGood(error);
      const quality = isLineFault(error) ? 'offline' : 'fault';
      this.repeat(() => this.stamp({ payload: null, quality, error: messageOf(error), timestamp: this.now }, address));
    });
  }
}

/** A broker sends a retained message again at each deploy and reconnection. `what` completes "may not …". */
export function retainedGuard(flow: FlowNode): (msg: Message, what: string) => void {
  const allowed = flow.settings.flag('allowRetained');
  return (msg, what) => {
    if (allowed || parseFlag(msg.retain) !== true) return;
    const message =
      `A retained MQTT message may not ${what}, because it arrives again at every deploy. ` +
      `Publish it without "retain", or tick ${labelOf('allowRetained')} in the node.`;
    throw new LoopbusError('BAD_INPUT', message, { sent: false });
  };
}

function warnOfDryRun(flow: FlowNode, msg: Message): void {
  if (flow.hasDryRun || parseFlag(msg.dryRun ?? false) === false) return;
  const text =
    'msg.dryRun is set, but this node has no dry run and carries out the message. Only "apply config" has one.';
  flow.notify(msg, 'DRY_RUN_IGNORED', text);
}

interface Started {
  readonly handle: InputHandler;
  /** The name of the instrument that a message asks for. */
  readonly nameIn?: (msg: Message) => string | undefined;
  readonly greet: (greeting: Greeting) => void;
  /** Ends its use of the bus. */
  readonly release: () => Promise<void>;
}

/** Reads the settings, and throws if they are wrong. All that it starts must end with `flow.signal`. */
type SetUp = (flow: FlowNode) => InputHandler;

function greet(flow: FlowNode, greeting: Greeting): void {
  const { node, bus, line, addresses, fault } = flow;
  const widget = greeting.greet({
    id: node.id,
    type: node.type,
    bus: bus.facts,
    instruments: addresses?.map((address) => flow.about(address)),
    interval: fault ? 0 : flow.interval,
    hasSetpoint(address, name) {
      const model = line.book.modelAt(address) ?? line.registry.instrument(address).identity.lastModel;
      return model?.loops.some(({ setpoint }) => setpoint === name) ?? true;
    },
    fault: fault ? messageOf(fault) : undefined,
  });
  if (widget) flow.widgets.add(widget);
}

function start(flow: FlowNode, setUp: SetUp): Started {
  const { status, line } = flow;
  status.isSimulated = line.simulator !== undefined;
  const handle = setUp(flow);
  // A node that has its bus from a subflow's property outlives it. Any other closes in the same turn.
  flow.untilClosed(onAbort(line.signal, () => flow.soon(() => status.bad('bus stopped'))));
  // A widget that is still wired to it greets it again.
  flow.untilClosed(onDeploy('starting', () => flow.widgets.clear()));
  return {
    greet: (greeting) => greet(flow, greeting),
    handle(msg, send, arrived) {
      warnOfDryRun(flow, msg);
      const answer = (output: Message): void => {
        if (!callIn(arrived)?.isQuestion) flow.forgetFailures();
        send(output);
      };
      return handle(msg, answer, arrived);
    },
    nameIn({ address }) {
      const [only, another] = line.book.findAddresses(address) ?? [];
      return only !== undefined && another === undefined ? line.book.nameOf(only) : undefined;
    },
    release: flow.bus.use(),
  };
}

/** Node-RED gives a node 15 s to close. */
const CLOSING_TIME = 12_000;

async function finishWithin(limit: number, work: Iterable<Promise<void>>): Promise<void> {
  let timer: NodeJS.Timeout | undefined;
  await Promise.race([Promise.all(work), new Promise((resolve) => (timer = setTimeout(resolve, limit)))]);
  clearTimeout(timer);
}

/** The time from one reading of the settings to the next. */
class Run {
  private readonly life = new AbortController();
  private readonly inputs = new Set<Promise<void>>();
  private readonly started: Started;
  private announcement: NodeJS.Immediate | undefined;

  constructor(
    private readonly node: Node,
    private readonly status: Status,
    begin: (signal: AbortSignal) => Started,
  ) {
    setMaxListeners(0, this.life.signal);
    try {
      this.started = begin(this.life.signal);
    } catch (error) {
      this.life.abort();
      this.started = {
        greet: (greeting) =>
          void greeting.greet({ id: node.id, type: node.type, interval: 0, fault: messageOf(error) }),
        handle: () => Promise.reject(error as Error),
        release: () => Promise.resolve(),
      };
      status.failed(error);
      // Catch nodes are not listening until the whole flow has started.
      this.announcement = setImmediate(() => node.error(error, {}));
    }
  }

  receive(msg: Message, send: (msg: Message) => void, done: (error?: Error) => void): void {
    const [greeting, call] = [greetingIn(msg), callIn(msg)];
    if (greeting) return this.started.greet(greeting);
    if (call?.take({ id: this.node.id, type: this.node.type }, msg) === false) return;
    const answer = (output: Message): void => {
      call?.answer(output);
      if (!call?.isQuestion) send(output);
    };
    const settle = async (): Promise<void> => {
      try {
        const arrived = { ...msg };
        // The next node must take the output for an ordinary message.
        if (call) delete msg._loopbus;
        removeLeftovers(msg);
        await this.started.handle(msg, answer, arrived);
      } catch (error) {
        call?.fail(error);
        if (call?.isQuestion) return;
        this.status.failed(error);
        this.status.about(this.started.nameIn?.(msg));
        return done(error as Error);
      }
      if (!call?.isQuestion) done();
    };
    const input: Promise<void> = settle().finally(() => this.inputs.delete(input));
    this.inputs.add(input);
  }

  async stop(): Promise<void> {
    clearImmediate(this.announcement);
    this.life.abort();
    await finishWithin(CLOSING_TIME, this.inputs);
    await this.started.release();
  }
}

function runNode(RED: NodeAPI, node: Node, config: NodeDef, setUp: SetUp): void {
  const status = new Status(node);
  const isOutdated = changeDetector(() => dependenciesOf(RED, config));
  const begin = (signal: AbortSignal): Started => start(new FlowNode(RED, node, config, status, signal), setUp);
  let run = new Run(node, status, begin);
  const stopping = new Set<Promise<void>>();
  const stop = (): void => {
    const stopped: Promise<void> = run.stop().finally(() => stopping.delete(stopped));
    stopping.add(stopped);
  };

  const stopWatching = onDeploy('started', () => {
    if (!isOutdated()) return;
    stop();
    status.clear();
    run = new Run(node, status, begin);
  });

  node.on('input', (msg, send, done) => run.receive(msg, send, done));

  node.on('close', (done: () => void) => {
    stopWatching();
    stop();
    void Promise.all(stopping)
      .then(() => status.clear())
      .then(done, done);
  });
}

/**
 * Registers a node type. `setUp` reads the settings and returns the handler of inputs. If it throws, the node reports
 * that once, and again for each input. It runs again when a deploy replaces the node's bus or model file.
 */
export function registerFlowNode(RED: NodeAPI, type: string, setUp: SetUp, credentials: readonly string[] = []): void {
  const secrets = Object.fromEntries(credentials.map((name) => [name, { type: 'password' as const }]));
  watchDeploys(RED);
  RED.nodes.registerType(
    type,
    function (this: Node, config: NodeDef) {
      RED.nodes.createNode(this, config);
      logErrorsAsText(this);
      warnOfEmptyVariables(RED, this, config);
      runNode(RED, this, config, setUp);
    },
    credentials.length > 0 ? { credentials: secrets } : undefined,
  );
}
