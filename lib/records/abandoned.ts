// An open record is abandoned once its file has lain untouched for longer than a recorder could take to come back to it.
import { readFile } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import type { Contents } from './contents';
import { isMissing, RecordFile } from './file';
import type { Start } from './lines';
import type { Scan } from './read';

/** In ms. A recorder touches its file every minute, so one in another process is known by that. */
const SIGN_OF_LIFE = 120_000;
/** In ms, for a record that a state file still names. Its node may be disabled, or its computer switched off. */
const LONGEST_ABSENCE = 30 * 86_400_000;

const WHY =
  'The recording was broken off, and could not be taken up again. What the furnace did after that is not known.';

/** `touched` is the time of the file at `path`. */
export async function isAbandoned(
  path: string,
  touched: number,
  { id, stateFile }: Pick<Start, 'id' | 'stateFile'>,
): Promise<boolean> {
  // It is below 0 if the computer's clock has been set back, which is no proof of a long absence.
  const untouched = Date.now() - touched;
  if (Math.abs(untouched) <= SIGN_OF_LIFE) return false;
  if (stateFile === undefined || untouched > LONGEST_ABSENCE) return true;
  return readFile(resolve(dirname(path), stateFile), 'utf8').then((state) => !state.includes(id), isMissing);
}

/** Ends it where its file ends, with the soaks that it has by then. It rejects with DISK_FAULT. */
export async function endAbandoned(path: string, { contents, lastSample }: Scan): Promise<void> {
  const { start, last, soaks } = contents;
  const file = new RecordFile(path, () => [start], true);
  const add: Contents['add'] = (line) => {
    contents.add(line);
    file.add(line);
  };
  const { elapsed, time } = contents.afterGaps(lastSample ?? { elapsed: 0, time: start.started });
  if (!contents.openGap && elapsed < last.elapsed) add({ type: 'gap', elapsed, time, why: 'not recorded' });
  if (contents.openGap) add({ type: 'gap-end', ...last });
  add({ type: 'end', ...last, outcome: soaks.every(({ met }) => met) ? 'reset' : 'soak-missed', why: WHY, soaks });
  await file.flush();
}
