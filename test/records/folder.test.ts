import assert from 'node:assert/strict';
import { appendFileSync, mkdtempSync, readFileSync, rmSync, symlinkSync, utimesSync, writeFileSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { mock } from 'node:test';
import { RecordFile } from '../../lib/records/file';
import { RecordFolder } from '../../lib/records/folder';

const TEXT = readFileSync(join(__dirname, '../fixtures/run-1.jsonl'), 'utf8');
const LINES = TEXT.trimEnd().split('\n');

describe('a folder of records', () => {
  let folder: RecordFolder;
  const put = (id: string, text: string) => writeFileSync(folder.fileOf(id), text);
  const list = () => folder.list(assert.ifError);
  beforeEach(() => (folder = RecordFolder.at(mkdtempSync(join(tmpdir(), 'loopbus-runs-')))));
  afterEach(() => {
    mock.restoreAll();
    rmSync(folder.path, { recursive: true });
  });

  it('reads a file of loopbus-run/1', async () => {
    put('a', TEXT);
    const { id, batch, outcome, length, gaps, samples, soaks, events, damagedLines } = await folder.get('a');
    assert.deepEqual([id, batch, outcome, length, damagedLines], ['a', 'Öl 17', 'soak-missed', 60, 0]);
    assert.deepEqual(gaps, [
      { from: 1767571210000, to: 1767571240000, fromElapsed: 10, toElapsed: 40, why: 'no reply' },
    ]);
    assert.deepEqual(
      samples.map(({ values }) => values[3]),
      [null, null, 195, 196],
    );
    assert.deepEqual([soaks[0].inBand, events[0].text], [30, 'Door checked']);
  });

  it('reads what a power cut leaves, wherever it tears the file', async () => {
    for (let length = LINES[0].length; length < TEXT.length - 1; length += 37) {
      put('a', TEXT.slice(0, length));
      const { outcome, damagedLines } = await folder.get('a');
      assert.ok(outcome === null && damagedLines <= 1, String(length));
    }
  });

  const DAY = 86_400;
  for (const [state, untouched, isEnded] of [
    ['no state file', 60, false],
    ['no state file', 180, true],
    ['no state file', -DAY, true],
    ['a state file that is gone', 180, true],
    ['a state file without it', 180, true],
    ['a state file that names it', 29 * DAY, false],
    ['a state file that names it', -46 * DAY, false],
    ['a state file that names it', 31 * DAY, true],
  ] as const) {
    it(`${isEnded ? 'ends' : 'leaves'} an open record with ${state}, untouched for ${untouched} s`, async () => {
      const start = { ...JSON.parse(LINES[0]), ...(state !== 'no state file' && { stateFile: 'line.json' }) };
      const text = [JSON.stringify(start), ...LINES.slice(1, -1), '[70,17'].join('\n');
      put('run-a', text);
      if (state.endsWith('it'))
        writeFileSync(join(folder.path, 'line.json'), state.includes('names') ? '"run-a"' : '{}');
      const [open] = await list();
      const then = new Date(Date.now() - untouched * 1000);
      utimesSync(folder.fileOf('run-a'), then, then);
      const [record, ...lists] = await Promise.all([folder.get('run-a'), list(), list()]);
      const end = isEnded && { ended: record.samples.at(-1)?.time, outcome: 'soak-missed' };
      for (const each of [...lists, await list()]) assert.deepEqual(each, [{ ...open, ...end }]);
      assert.deepEqual([record.ended, record.damagedLines, 'stateFile' in record], [lists[0][0].ended, 1, false]);
      assert.equal(/broken off/.test(record.why ?? ''), isEnded);
      assert.ok(readFileSync(folder.fileOf('run-a'), 'utf8').startsWith(text));
    });
  }

  it('does not call an abandoned record completed, though its soak was met', async () => {
    const note = { type: 'event', elapsed: 90, time: 1767571290000, kind: 'note', text: 'Later' };
    put('a', [...LINES.slice(0, -1), JSON.stringify(note)].join('\n').replaceAll('"met":false', '"met":true'));
    utimesSync(folder.fileOf('a'), 0, 0);
    const { outcome, gaps, samples } = await folder.get('a');
    assert.deepEqual([outcome, gaps.at(-1)?.from, gaps.at(-1)?.to], ['reset', samples.at(-1)?.time, note.time]);
  });

  it('lists the files that are there, whatever its index says', async () => {
    put('a', TEXT);
    put('b', LINES.slice(0, -1).join('\n').replace('"started":1767571200000', '"started":1767571200001'));
    const first = await list();
    assert.deepEqual(
      first.map(({ id, outcome }) => [id, outcome]),
      [
        ['b', null],
        ['a', 'soak-missed'],
      ],
    );
    assert.deepEqual(await list(), first);
    appendFileSync(join(folder.path, '.index'), '\n{"id":"a","sta');
    appendFileSync(folder.fileOf('b'), `\n${LINES.at(-1)}`);
    rmSync(folder.fileOf('a'));
    put('c', '{"format":"loopbus-run/2"}');
    const passed: string[] = [];
    const later = await folder.list(({ message }) => passed.push(message));
    assert.deepEqual(
      later.map(({ id, outcome }) => [id, outcome]),
      [['b', 'soak-missed']],
    );
    assert.match(passed.join(), /c\.jsonl is damaged/);
  });

  it('reaches no other file by an id', async () => {
    put('a', TEXT);
    symlinkSync(folder.fileOf('a'), folder.fileOf('link'));
    for (const id of ['link', './a', '../a', 'a\0', 'a\n', join(folder.path, 'a'), '', ['a'], undefined])
      await assert.rejects(folder.get(id), { code: 'BAD_INPUT' }, String(id));
  });

  it('writes each line once, wherever a full disk tears the writing', async () => {
    const [start, ...rest] = LINES.map((line) => JSON.parse(line));
    put('whole', TEXT);
    const whole = await folder.get('whole');
    const handle = await open(folder.fileOf('whole'));
    const prototype = Object.getPrototypeOf(handle);
    const { write } = prototype;
    await handle.close();
    mock.method(prototype, 'sync', async () => {});
    const firstEnd = Buffer.byteLength(LINES[0]);
    for (const room of [0, 20, firstEnd, firstEnd + 1, firstEnd + 2 + Buffer.byteLength(LINES[1]) - 1, 900]) {
      const file = new RecordFile(folder.fileOf(`room-${room}`), () => [start]);
      rest.forEach((line) => file.add(line));
      const full = mock.method(prototype, 'write', function (this: unknown, bytes: Buffer, from: number) {
        return from < room ? write.call(this, bytes, from, room) : Promise.reject(new Error('ENOSPC'));
      });
      await assert.rejects(file.flush(), { code: 'DISK_FAULT' });
      full.mock.restore();
      await file.flush();
      const { samples, events, gaps, outcome, damagedLines } = await folder.get(`room-${room}`);
      assert.deepEqual([samples, events, gaps, outcome], [whole.samples, whole.events, whole.gaps, whole.outcome]);
      assert.ok(damagedLines <= 1);
    }
  });
});
