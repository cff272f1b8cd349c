import { cpus, loadavg, type } from 'node:os';
import { messageOf } from '../../lib/errors';
import { type Figure, isMet, type Section, TABLE_HEAD, tableRow } from './figure';
import { lowering } from './sections/lowering';
import { heap, overload, start } from './sections/memory';
import { records } from './sections/records';
import { screen } from './sections/screen';
import { following, scan, sharing, slider, write } from './sections/service';
import { described, outage, scale, usb, wire } from './sections/throughput';

const SECTIONS: Record<string, Section> = {
  wire,
  usb,
  described,
  outage,
  write,
  slider,
  lowering,
  sharing,
  following,
  scan,
  scale,
  records,
  start,
  heap,
  overload,
  screen,
};

function versionOf(name: string): string {
  // eslint-disable-next-line @typescript-eslint/no-require-imports
  return (require(`${name}/package.json`) as { version: string }).version;
}

async function main(): Promise<void> {
  const names = process.argv.slice(2);
  if (names.some((name) => !Object.hasOwn(SECTIONS, name))) {
    throw new Error(`Usage: npm run bench -- [${Object.keys(SECTIONS).join('] [')}]`);
  }
  const machine = `${cpus().length} cores (${cpus()[0]?.model ?? 'unknown processor'}), ${type()}`;
  const software = `Node ${process.versions.node}, Node-RED ${versionOf('node-red')}, modbus-serial ${versionOf('modbus-serial')}`;
  console.log(`${machine}, load ${loadavg()[0]?.toFixed(1)} at the start; ${software}.\n\n${TABLE_HEAD}`);

  const missed: Figure[] = [];
  for (const [name, section] of Object.entries(SECTIONS)) {
    if (names.length > 0 && !names.includes(name)) continue;
    await section((figure) => {
      console.log(tableRow(figure));
      if (!isMet(figure)) missed.push(figure);
    });
  }
  console.log(`\nIt took ${(process.uptime() / 60).toFixed(1)} minutes.`);
  if (missed.length > 0) throw new Error(`Missed: ${missed.map(({ what }) => what).join('; ')}`);
}

main().catch((error: unknown) => {
  console.error(messageOf(error));
  process.exitCode = 1;
});
