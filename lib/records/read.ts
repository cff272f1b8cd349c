// Reads a record's file piece by piece, so that a long one does not hold up the process.
import { createHash, type Hash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import * as v from 'valibot';
import { LoopbusError } from '../errors';
import { Contents } from './contents';
import { LAST_MOMENT, LINE, START } from './lines';
import { RECORD_FORMAT, type RecordEvent, type RecordSample, type RunRecord } from './record';

const PIECE = 256 * 1024;
/** In characters. No line of ours comes near it. */
const LONGEST_LINE = 4 * 1024 * 1024;

function parse(line: string): unknown {
  try {
    return JSON.parse(line);
  } catch {
    return undefined;
  }
}

/** Gives `take` the value of each line that is not blank, or undefined for one that is no JSON. */
export async function eachLine(path: string, take: (value: unknown) => void, hash?: Hash): Promise<void> {
  const decoder = new TextDecoder();
  const give = (line: string): void => void (line.trim() !== '' && take(parse(line)));
  let rest = '';
  for await (const piece of createReadStream(path, { highWaterMark: PIECE }) as AsyncIterable<Buffer>) {
    hash?.update(piece);
    const lines = (rest + decoder.decode(piece, { stream: true })).split('\n');
    rest = lines.pop() ?? '';
    if (rest.length > LONGEST_LINE) rest = '?';
    lines.forEach(give);
  }
  give(rest + decoder.decode());
}

function sampleIn(line: unknown[], { facts: { columns } }: Contents, earliest: number): RecordSample | undefined {
  const [elapsed, time] = line;
  if (typeof elapsed !== 'number' || !(elapsed >= earliest && elapsed < Infinity)) return undefined;
  if (typeof time !== 'number' || !(time >= 0 && time <= LAST_MOMENT)) return undefined;
  const values = line.slice(2) as RecordSample['values'];
  const isSound = (value: unknown, index: number): boolean =>
    value === null || Number.isFinite(value) || (columns[index]?.role === 'also' && typeof value !== 'object');
  return values.length === columns.length && values.every(isSound) ? { elapsed, time, values } : undefined;
}

export interface Scan {
  readonly contents: Contents;
  readonly lastSample: RecordSample | undefined;
  readonly damagedLines: number;
}

/** A record is known by its file's name, so `id` replaces the one inside. What `keep` has is filled. */
export async function scanRecord(
  path: string,
  id: string,
  keep?: { samples: RecordSample[]; events: RecordEvent[]; hash: Hash },
): Promise<Scan> {
  const notOurs = (): LoopbusError =>
    new LoopbusError('BAD_INPUT', `The file ${path} is damaged, or is no record in the format ${RECORD_FORMAT}.`);
  let contents: Contents | undefined;
  let lastSample: RecordSample | undefined;
  let damagedLines = 0;
  const take = (value: unknown): void => {
    if (!contents) {
      const { success, output } = v.safeParse(START, value);
      if (success) contents = new Contents({ ...output, id });
      // A power cut may have torn the first line, which is then written again.
      else if (value !== undefined || ++damagedLines > 3) throw notOurs();
    } else if (contents.end) damagedLines++;
    else if (Array.isArray(value)) {
      const sample = sampleIn(value, contents, lastSample?.elapsed ?? 0);
      if (!sample) return void damagedLines++;
      contents.reach((lastSample = sample));
      keep?.samples.push(sample);
    } else {
      const { success, output: line } = v.safeParse(LINE, value);
      if (!success) return void damagedLines++;
      contents.add(line);
      if (line.type === 'event')
        keep?.events.push({ elapsed: line.elapsed, time: line.time, kind: line.kind, text: line.text });
    }
  };
  await eachLine(path, take, keep?.hash);
  if (!contents) throw notOurs();
  return { contents, lastSample, damagedLines };
}

export async function readRecord(path: string, id: string): Promise<RunRecord> {
  const keep = { samples: [] as RecordSample[], events: [] as RecordEvent[], hash: createHash('sha256') };
  const { contents, damagedLines } = await scanRecord(path, id, keep);
  const { start, facts, gaps, last, end } = contents;
  const { columns } = facts;
  // A deploy may have added columns during the run.
  const samples = keep.samples.map((sample) =>
    sample.values.length === columns.length
      ? sample
      : { ...sample, values: columns.map((_, index) => sample.values[index] ?? null) },
  );
  const stated = { ...start, ...facts };
  delete stated.stateFile;
  return {
    ...stated,
    ...contents.summary(),
    sha256: keep.hash.digest('hex'),
    length: last.elapsed,
    why: end?.why ?? null,
    gaps,
    events: keep.events,
    damagedLines,
    samples,
  };
}
