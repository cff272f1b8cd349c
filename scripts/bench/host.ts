import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { buildSync } from 'esbuild';
import type { Page } from 'playwright-core';
import { launchBrowser } from '../../test/support/chromium';
import { NodeRed, type NodeRedOptions } from '../../test/support/node-red';
import { METER } from './meter';
import type { ProbeCommands, Totals } from './probe';
import { type LineOptions, TimedLine } from './timed-line';

export interface Window {
  /** Of the wire limit, in percent. */
  readonly share: number;
  /** Of one core, in percent. */
  readonly cpu: number;
  /** In ms. */
  readonly cpuPerPoll: number;
}

let probeFolder: string | undefined;

function buildProbe(): string {
  const folder = mkdtempSync(join(tmpdir(), 'loopbus-probe-'));
  process.once('exit', () => rmSync(folder, { recursive: true }));
  const entryPoints = [join(__dirname, 'probe.ts')];
  buildSync({ entryPoints, bundle: true, platform: 'node', outfile: join(folder, 'probe.js') });
  writeFileSync(join(folder, 'probe.html'), '');
  return folder;
}

/** Makes Node-RED's requests for low latency reach the line's modelled adapter. */
function usbDriverFor({ setup: { latencyFile } }: TimedLine): Record<string, string> {
  if (!latencyFile) return {};
  const outfile = join(dirname(latencyFile), 'usb-driver.js');
  buildSync({ entryPoints: [join(__dirname, 'usb-driver.ts')], bundle: true, platform: 'node', outfile });
  return {
    NODE_OPTIONS: `--require "${outfile}"`,
    LOOPBUS_BENCH_ROOT: __filename,
    LOOPBUS_BENCH_LATENCY_FILE: latencyFile,
  };
}

/** A controller read node that polls every instrument of a line as fast as it can. */
function flatOut({ setup }: TimedLine): object {
  const { instruments, model } = setup;
  const values = model === METER.id ? Object.keys(METER.values) : undefined;
  return { id: 'poll', type: 'loopbus-controller-read', address: `1-${instruments}`, model, values, interval: 1 };
}

/** `nodes` on each of the line's buses. The first bus's keep their ids. */
function flowFor({ paths, setup }: TimedLine, nodes: object[]): object[] {
  const placed = { z: 'tab', x: 0, y: 0, wires: [['probe']] };
  return [
    { id: 'tab', type: 'tab' },
    { ...placed, id: 'probe', type: 'probe', wires: [] },
    { ...placed, id: 'catch', type: 'catch' },
    ...(setup.model === METER.id ? [{ id: 'model', type: 'loopbus-model', definition: JSON.stringify(METER) }] : []),
    ...paths.flatMap((path, index) => [
      { id: `bus${index}`, type: 'loopbus-bus', name: `Line ${index + 1}`, path, baudRate: setup.baudRate },
      ...nodes.map((node) => ({
        ...placed,
        ...node,
        bus: `bus${index}`,
        ...(index > 0 && { id: `${(node as { id: string }).id}${index}` }),
      })),
    ]),
  ];
}

/** A real Node-RED with the built package and the probe. */
export class Host {
  private constructor(private readonly red: NodeRed) {}

  /** `packages` are the folders of further nodes. */
  static async with<T>(options: NodeRedOptions, work: (host: Host) => Promise<T>, packages: string[] = []): Promise<T> {
    const nodesDir = [(probeFolder ??= buildProbe()), ...packages];
    const red = await NodeRed.start({ ...options, settings: { nodesDir } });
    try {
      return await work(new Host(red));
    } finally {
      await red.stop();
    }
  }

  /** A new line, and a new Node-RED with `nodesFor` it. */
  static onLine<T>(
    options: LineOptions,
    nodesFor: (line: TimedLine) => object[],
    work: (host: Host, line: TimedLine) => Promise<T>,
  ): Promise<T> {
    return TimedLine.with(options, (line) =>
      Host.with({ flow: flowFor(line, nodesFor(line)), env: usbDriverFor(line) }, (host) => work(host, line)),
    );
  }

  /** Like `onLine`, from the moment that every instrument has been read by flat-out polling. */
  static polling<T>(
    options: LineOptions,
    work: (host: Host, line: TimedLine) => Promise<T>,
    more: object[] = [],
  ): Promise<T> {
    return Host.onLine(
      options,
      (line) => [flatOut(line), ...more],
      async (host, line) => {
        await host.until(({ latest }) => Object.keys(latest).length === line.paths.length * line.setup.instruments);
        return work(host, line);
      },
    );
  }

  get userDir(): string {
    return this.red.userDir;
  }

  /** An empty page in a new Chromium, whose addresses are relative to this Node-RED. */
  async withPage<T>(work: (page: Page) => Promise<T>): Promise<T> {
    const browser = await launchBrowser();
    try {
      return await work(await browser.newPage({ baseURL: this.red.url, serviceWorkers: 'block' }));
    } finally {
      await browser.close();
    }
  }

  async call<Name extends keyof ProbeCommands>(
    name: Name,
    ...args: Parameters<ProbeCommands[Name]>
  ): Promise<Awaited<ReturnType<ProbeCommands[Name]>>> {
    const headers = { 'Content-Type': 'application/json' };
    const response = await fetch(`${this.red.url}probe`, {
      method: 'POST',
      headers,
      body: JSON.stringify([name, ...args]),
    });
    return ((await response.json()) as { result: Awaited<ReturnType<ProbeCommands[Name]>> }).result;
  }

  async until(test: (totals: Totals) => boolean, limit = 120_000): Promise<Totals> {
    const end = Date.now() + limit;
    for (;;) {
      const totals = await this.call('totals');
      if (test(totals)) return totals;
      if (Date.now() > end) throw new Error(`Waited in vain for ${test.toString()}\n${this.red.log.slice(-2000)}`);
      await setTimeout(250);
    }
  }

  async untilLogged(pattern: RegExp, times: number): Promise<void> {
    await this.until(() => (this.red.log.match(pattern)?.length ?? 0) >= times);
  }

  async measure(line: TimedLine, seconds: number): Promise<Window> {
    const start = await this.call('totals');
    await setTimeout(seconds * 1000);
    const end = await this.call('totals');
    const [time, cpu, readings] = [end.time - start.time, end.cpu - start.cpu, end.readings - start.readings];
    const share = (100 * readings * line.pollTime) / line.paths.length / time;
    return { share, cpu: (100 * cpu) / time, cpuPerPoll: cpu / readings };
  }
}
