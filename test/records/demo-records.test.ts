import assert from 'node:assert/strict';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { RecordFolder } from '../../lib/records/folder';
import { makeDemoRecords } from '../../scripts/demo-records';

describe("the demo's records @slow", function () {
  this.timeout(60_000);
  let root: string;
  before(() => (root = mkdtempSync(join(tmpdir(), 'loopbus-demo-'))));
  after(() => rmSync(root, { recursive: true }));

  it('are four simulated batches of the last three days, of which a broken heater spoils one', async () => {
    const now = Date.UTC(2026, 5, 15, 9);
    const folder = RecordFolder.at(join(root, 'loopbus', 'runs'));
    await makeDemoRecords(folder.path, now);
    const records = await Promise.all((await folder.list(assert.ifError)).map(({ id }) => folder.get(id)));
    assert.deepEqual(
      records.map(({ batch, instrument, runIn, name, outcome }) => [batch, instrument, runIn, name, outcome]),
      [
        ['1041', 'Furnace 2', 'instrument', 'Temper', 'completed'],
        ['1040', 'Furnace 2', 'instrument', 'Stress relief', 'soak-missed'],
        ['1039', 'Furnace 1', 'flow', 'Temper', 'completed'],
        ['1038', 'Furnace 3', 'instrument', 'Anneal', 'completed'],
      ],
    );
    for (const { bus, isSimulated, gaps, started, ended, samples, length } of records) {
      assert.deepEqual([bus, isSimulated, gaps], ['Line 1', true, []]);
      assert.ok(started > now - 3 * 86_400_000 && ended! < now);
      assert.ok(samples.length > length / 70);
    }
    assert.deepEqual(
      records.map(({ events }) => events.some(({ text }) => text.includes('has had full power'))),
      [false, true, false, false],
    );
  });
});
