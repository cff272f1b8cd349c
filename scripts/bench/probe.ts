// A node that stands at the end of the benchmark's flows, and reports from inside Node-RED over HTTP.
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { setImmediate, setTimeout } from 'node:timers/promises';
import { getHeapCodeStatistics, setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import type { Node, NodeAPI, NodeDef, NodeMessage } from 'node-red';
import { machineTime } from './machine-time';

interface Seen extends NodeMessage {
  quality?: string;
  error?: { code?: string };
  ticket?: number;
}

export interface Totals {
  time: number;
  /** Of all threads, in ms. */
  cpu: number;
  /** Good readings with a scaled PV. */
  readings: number;
  /** By topic, when the latest came. */
  latest: Record<string, number>;
  /** Messages of `flood` that were sent and not yet answered. */
  unanswered: number;
}

export interface Answer {
  sentAt: number;
  answeredAt: number;
  payload: unknown;
  error?: string;
}

export interface Memory {
  heap: number;
  /** The part of the heap that is compiled code. */
  code: number;
  resident: number;
  /** The ms from the start of the process until its flows ran. */
  startTime: number;
}

export interface ProbeCommands {
  totals(): Totals;
  /** In bytes, after a full collection. */
  memory(): Memory;
  /** Sends the same message so many times at once. */
  ask(id: string, msg: object, count: number): Promise<Answer[]>;
  /** Sends one message. `held` is the longest that the event loop stood still, and `size` the payload's length. */
  time(id: string, msg: object): Promise<{ took: number; held: number; size: number; error?: string }>;
  /** Sends these setpoints so many ms apart, and gives the answer to the last. */
  slide(id: string, setpoints: number[], pause: number): Promise<Answer | undefined>;
  /** Sends each node so many messages a second, with changing setpoints and addresses. None ends it. */
  flood(rates: Record<string, number>, instruments: number): void;
  /** Sends a node each instrument's latest reading once for each of these timestamps, with some noise on its PV. */
  repeat(id: string, timestamps: number[]): Promise<void>;
}

const FLOOD_TICK = 100;

export default function register(RED: NodeAPI): void {
  const waiting = new Map<number, (msg: Seen) => void>();
  const latest: Record<string, number> = {};
  const lastReadings = new Map<unknown, Seen>();
  let [readings, tickets, startTime] = [0, 0, 0];
  let flooding: NodeJS.Timeout | undefined;

  const ask = (id: string, msg: object): Promise<Answer> =>
    new Promise((resolve) => {
      const [ticket, sentAt] = [++tickets, machineTime()];
      waiting.set(ticket, ({ payload, error }) => {
        waiting.delete(ticket);
        resolve({ sentAt, answeredAt: machineTime(), payload, error: error?.code });
      });
      RED.nodes.getNode(id).receive(Object.assign({ ticket }, msg as NodeMessage));
    });

  const commands: ProbeCommands = {
    totals() {
      const { user, system } = process.cpuUsage();
      return { time: machineTime(), cpu: (user + system) / 1000, readings, latest, unanswered: waiting.size };
    },
    memory() {
      setFlagsFromString('--expose-gc');
      const collect = runInNewContext('gc') as () => void;
      collect();
      collect();
      const { heapUsed, external, rss } = process.memoryUsage();
      const { code_and_metadata_size: machineCode, bytecode_and_metadata_size: bytecode } = getHeapCodeStatistics();
      return { heap: heapUsed + external, code: machineCode + bytecode, resident: rss, startTime };
    },
    ask: (id, msg, count) => Promise.all(Array.from({ length: count }, () => ask(id, msg))),
    async time(id, msg) {
      const delays = monitorEventLoopDelay({ resolution: 1 });
      delays.enable();
      await setTimeout(10);
      const { sentAt, answeredAt, payload, error } = await ask(id, msg);
      await setTimeout(10);
      delays.disable();
      return { took: answeredAt - sentAt, held: delays.max / 1e6, size: (payload as unknown[]).length, error };
    },
    async slide(id, setpoints, pause) {
      const answers: Promise<Answer>[] = [];
      for (const payload of setpoints) {
        await setTimeout(pause);
        answers.push(ask(id, { payload }));
      }
      return (await Promise.all(answers)).at(-1);
    },
    flood(rates, instruments) {
      clearInterval(flooding);
      flooding = setInterval(() => {
        for (const [id, rate] of Object.entries(rates)) {
          for (let sent = 0; sent < (rate * FLOOD_TICK) / 1000; sent++) {
            void ask(id, { address: 1 + (tickets % instruments), payload: 100 + (tickets % 499) });
          }
        }
      }, FLOOD_TICK);
      if (Object.keys(rates).length === 0) clearInterval(flooding);
    },
    async repeat(id, timestamps) {
      for (const timestamp of timestamps) {
        for (const msg of lastReadings.values()) {
          const values = msg.payload as { pv: number };
          const payload = { ...values, pv: Math.round(values.pv * 10 + 10 * Math.sin(timestamp)) / 10 };
          RED.nodes.getNode(id).receive({ ...msg, payload, timestamp });
        }
        await setImmediate();
      }
    },
  };

  RED.events.once('flows:started', () => (startTime = performance.now()));
  RED.httpAdmin.post('/probe', (request, response) => {
    const [name, ...args] = request.body as [keyof ProbeCommands, ...unknown[]];
    const result = (commands as Record<typeof name, (...given: never[]) => unknown>)[name](...(args as never[]));
    void Promise.resolve(result).then((settled) => response.json({ result: settled }));
  });
  RED.nodes.registerType('probe', function (this: Node, config: NodeDef) {
    RED.nodes.createNode(this, config);
    this.on('input', (msg: Seen) => {
      if (msg.ticket) waiting.get(msg.ticket)?.(msg);
      if (msg.quality !== 'good' || typeof (msg.payload as { pv?: unknown }).pv !== 'number') return;
      readings++;
      lastReadings.set(msg.topic, msg);
      latest[String(msg.topic)] = machineTime();
    });
  });
}
