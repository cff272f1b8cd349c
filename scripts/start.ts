// `npm start`: Node-RED with the demo plant. `npm start -- FOLDER` keeps its flows somewhere other than .demo.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { copyFileSync, existsSync, mkdirSync, readFileSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { join, resolve } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { messageOf } from '../lib/errors';
import { makeDemoRecords } from './demo-records';

const HOST = '127.0.0.1';
const demo = join(__dirname, '..', 'demo');

/** Node-RED starts its flows before it tries the port, so a taken one is best found first. 0 picks a free one. */
async function checkPort(wanted: string): Promise<number> {
  const remedy = 'Choose another, such as: PORT=1881 npm start';
  if (!/^\d+$/.test(wanted) || Number(wanted) > 65_535) throw new Error(`PORT is "${wanted}", no port. ${remedy}`);
  const probe = createServer().listen(Number(wanted), HOST);
  await once(probe, 'listening').catch((error: NodeJS.ErrnoException) => {
    const why = error.code === 'EADDRINUSE' ? 'is in use, perhaps by another Node-RED' : `is refused (${error.code})`;
    throw new Error(`Port ${wanted} ${why}. ${remedy}`);
  });
  const { port } = probe.address() as AddressInfo;
  await once(probe.close(), 'close');
  return port;
}

/** Puts the plant's flow in the folder, unless the user has changed the one that is there. */
function furnish(folder: string): void {
  const flows = join(folder, 'flows.json');
  const original = join(folder, 'flows.original.json');
  const untouched = (): boolean => existsSync(original) && readFileSync(original).equals(readFileSync(flows));
  if (existsSync(flows) && !untouched()) return;
  mkdirSync(folder, { recursive: true });
  for (const copy of [flows, original]) copyFileSync(join(demo, 'flows.json'), copy);
}

async function announce(url: string, folder: string): Promise<void> {
  do await setTimeout(200);
  while (!(await fetch(url, { method: 'HEAD' }).catch(() => false)));
  console.log(`
  The demo plant is running on simulated instruments.

    Dashboard  ${url}dashboard/plant
    Editor     ${url}

  Ctrl-C stops it. Your edits are kept in ${folder}: delete that folder to start afresh.
`);
}

async function main(): Promise<void> {
  const port = await checkPort(process.env.PORT || '1880');
  const folder = resolve(process.argv[2] ?? join(__dirname, '..', '.demo'));
  furnish(folder);
  const runs = join(folder, 'loopbus', 'runs');
  if (!existsSync(runs)) await makeDemoRecords(runs);

  const options = ['--settings', join(demo, 'settings.js'), '--userDir', folder, '--port', String(port)];
  const red = spawn(process.execPath, [require.resolve('node-red/red.js'), ...options], {
    cwd: folder,
    stdio: 'inherit',
  });
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) process.on(signal, () => red.kill(signal));
  red.on('exit', (code) => process.exit(code ?? 1));
  await announce(`http://${HOST}:${port}/`, folder);
}

main().catch((error: unknown) => {
  console.error(messageOf(error));
  process.exitCode = 1;
});
