import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import * as XLSX from '@e965/xlsx';
import { parseProfile } from '../../lib/recipes/parse';
import { firing, inShort, noticesOf, refused } from './firing';

function workbook(sheets: Record<string, unknown[][]>, change?: (book: XLSX.WorkBook) => void): Buffer {
  const book = XLSX.utils.book_new();
  for (const [name, rows] of Object.entries(sheets))
    XLSX.utils.book_append_sheet(book, XLSX.utils.aoa_to_sheet(rows), name);
  change?.(book);
  return XLSX.write(book, { type: 'buffer', compression: true, bookSST: true });
}

const HEADINGS = ['Rate (°C/h)', 'Target (°C)', 'Hold'];
const formatted = (v: number, z: string) => ({ t: 'n', v, z });
const withHold = (hold: unknown) => workbook({ Glaze: [['Glaze'], [], HEADINGS, [100, 600, hold]] });

describe('a recipe in a workbook', function () {
  this.timeout(60_000);

  it('takes times as they were typed', () => {
    const holds = [
      formatted(1.5 / 24, 'h:mm'),
      formatted(26 / 24, '[h]:mm:ss'),
      formatted(90 / 86_400, 'mm:ss'),
      formatted(2, '0" h"'),
    ];
    assert.deepEqual(
      holds.map((hold) => firing(withHold(hold))),
      [90, 1560, 1.5, 120].map((minutes) => `°C measured: 600@100 600/${minutes} > off`),
    );
    refused(withHold(formatted(2.3, '00.00')), /Row 4: "hold" is "0?2.30", which may be hours and minutes/);
    refused(withHold(formatted(3, '00.00')), /Row 4: "hold" is "0?3.00"/);
    refused(withHold(formatted(45_000, 'd-mmm')), /Row 4: "hold" is "15-Mar"/);
  });

  it('takes a number as it is, and not as it is rounded for show', () => {
    const rows = [HEADINGS, [formatted(100.4, '0'), formatted(1200, '#,##0'), 0]];
    assert.equal(firing(workbook({ rows })), '°C measured: 1200@100.4 > off');
  });

  it('takes the saved result of a formula, and runs none', () => {
    assert.equal(firing(withHold({ t: 'n', v: 20, f: '5+5' })), '°C measured: 600@100 600/20 > off');
    refused(withHold({ t: 'n', f: '5+5' }), /Row 4: "hold" is "=5\+5"/);
    refused(withHold({ t: 'e', v: 7 }), /#DIV\/0!/);
  });

  it('says so if there are cells beyond column 200', () => {
    const rows = [HEADINGS, [100, 600, 0, ...Array(197), 'x']];
    assert.deepEqual(
      [firing(workbook({ rows })), noticesOf(workbook({ rows }))],
      ['°C measured: 600@100 > off', ['PASSED_OVER']],
    );
  });

  it('finds the one sheet with a recipe, and asks if there are more', () => {
    const [Bisque, Glaze] = [950, 1220].map((top) => [HEADINGS, [100, top, 0]]);
    assert.equal(firing(workbook({ Notes: [['Kiln 2']], Glaze })), '°C measured: 1220@100 > off');
    refused(workbook({ Bisque, Glaze }), /several sheets that may be meant: "Bisque", "Glaze"/);
    assert.equal(inShort(parseProfile(workbook({ Bisque, Glaze }), { sheet: 'Glaze' })), '°C measured: 1220@100 > off');
    const hidden = workbook({ Bisque, Glaze }, (book) => XLSX.utils.book_set_sheet_visibility(book, 'Glaze', 1));
    assert.equal(firing(hidden), '°C measured: 950@100 > off');
  });

  it('refuses one that unpacks to too much, whatever size it states', () => {
    const large = workbook({ rows: Array.from({ length: 400 }, (_, row) => [`${row}${'x'.repeat(30_000)}`]) });
    refused(large, /more than 10 MB when unpacked/);
    for (let at = 0; (at = large.indexOf('PK\x01\x02', at + 1)) > 0;) large.writeUInt32LE(100, at + 24);
    refused(large, /more than 10 MB when unpacked/);
  });

  it('refuses one that is damaged, or was read as text', () => {
    refused(withHold(5).subarray(0, 2000), /damaged workbook/);
    refused(withHold(5).toString(), /send a single Buffer/);
  });

  it('loads its library on first use @slow', () => {
    const isLoaded = `Object.keys(require.cache).some((file) => file.includes('xlsx'))`;
    const script = `const { parseProfile } = require('./lib/recipes/parse');
      parseProfile('setpoint,time\\n5,5'); const before = ${isLoaded};
      parseProfile(require('fs').readFileSync('test/fixtures/recipes/30-workbook.xlsx')); console.log(before + ' ' + ${isLoaded});`;
    assert.equal(execFileSync(process.execPath, ['--require', 'tsx/cjs', '-e', script]).toString(), 'false true\n');
  });
});
