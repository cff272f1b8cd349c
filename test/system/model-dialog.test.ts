import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { useEditor } from '../support/browser';
import { tap } from '../support/node-red';

const BUS = {
  id: 'bus',
  type: 'loopbus-bus',
  name: 'Line 1',
  transport: 'simulated',
  devices: '6:delta-dtb:setpoint=850',
};
const MODEL = { id: 'model', type: 'loopbus-model', definition: '' };
const LIST = `Oven <i>2</i>
Register;Name;Type;Factor;Unit;Access;Formula;Offset
4097;pv;int16;0,1;°C;R;;2
4098;<b>target</b>;int16;0,1;°C;R/W;
4099;serial;string;;;R;
4100;power;int16;;W;R;alert(1)
`;

describe('editor: model files', () => {
  const start = useEditor();

  it('imports a register list, finds an address that is off by one, and gives a node its reading', async () => {
    const read = {
      id: 'read',
      type: 'loopbus-controller-read',
      address: '6',
      model: 'oven',
      values: ['target'],
      interval: 1,
      wires: [['out']],
    };
    const { editor, page, red } = await start([BUS, MODEL, read, { ...tap('out'), noerr: 0 }]);
    await editor.edit('model');
    const file = { name: 'holding-registers.csv', mimeType: 'text/csv', buffer: Buffer.from(LIST, 'latin1') };
    await editor.dialog.locator('input[accept*=xlsx]').setInputFiles(file);
    await editor.sees('Choose how to read "Offset"');
    await editor.screenshot('model-questions');
    await editor.field('Meaning of Offset').selectOption('none');
    await editor.dialog.getByLabel('How are the addresses numbered?').selectOption('wire');
    await editor.sees('Rows that could not be taken: 2');
    await editor.sees('formulas are never run');
    await editor.sees('These columns were not used: Offset');
    await editor.sees('<b>target</b>: holding 4098, raw 600 is 60.0 °C');
    await editor.sees('titles and comments change the values: Oven <i>2</i>');
    assert.equal(
      await editor.dialog.getByLabel(/values under "holding-registers.csv".*assumed/).inputValue(),
      'holding',
    );
    await editor.screenshot('model-import');
    await editor.press('Add them');
    await editor.sees("compare it with the device's display, because");
    assert.equal(await editor.field('Access of <b>target</b>').inputValue(), 'r');
    await editor.field('Allow writing <b>target</b>').check();
    await editor.screenshot('model-ticks');
    await editor.field('Name of <b>target</b>').fill('target');
    await editor.field('Name').fill('Oven');

    await editor.field('Device address').fill('6');
    await editor.press('Try target');
    await editor.press('Use address 4097 as int16');
    await editor.sees('target reads 850 °C');
    assert.equal(await editor.field('Address of target').inputValue(), '4097');
    await editor.field('Address of pv').fill('first');
    await editor.sees(/"address" of value "pv" is "first"/);
    assert.equal(await editor.field('Address of pv').getAttribute('aria-invalid'), 'true');
    await editor.screenshot('model-try');
    await editor.field('Address of pv').fill('0x1000');

    const [download] = await Promise.all([page.waitForEvent('download'), editor.press('Export')]);
    assert.deepEqual(JSON.parse(readFileSync(await download.path(), 'utf8')).values, {
      pv: { address: '0x1000', unit: '°C', decimals: 1 },
      target: { address: 4097, access: 'rw', unit: '°C', decimals: 1, type: 'int16' },
    });
    await editor.finish();
    await editor.deploy(red);
    assert.equal((await red.waitFor('out')).payload.target, 850);
  });

  it('tries a 64-bit number, text and swapped bytes', async () => {
    const definition = readFileSync(`${__dirname}/../fixtures/models/format-1-meter.json`, 'utf8');
    const { editor } = await start([
      { ...BUS, devices: '6:meter' },
      { ...MODEL, definition },
    ]);
    await editor.edit('model');
    await editor.field('Device address').fill('6');
    await editor.press('Try preset');
    await editor.press('Use address 8 as uint64, high first');
    await editor.sees('preset reads 0');
    await editor.screenshot('model-try-64');
    await editor.field('Length in registers of serial').fill('2');
    await editor.press('Try serial');
    await editor.sees('serial reads Mete');
    await editor.field('The two bytes of each register are swapped').check();
    await editor.sees('serial reads eMet');
    await editor.screenshot('model-try-text');
    await editor.field('Type of serial').selectOption('uint32');
    await editor.finish();
    const { values } = JSON.parse((await editor.saved('model')).definition);
    assert.deepEqual(values.serial, { address: 0, type: 'uint32', byteOrder: 'low-first' });
    assert.deepEqual(values.preset, { address: 8, type: 'uint64', access: 'rw' });
  });

  it('opens a model file that Windows saved as UTF-16', async () => {
    const { editor } = await start([BUS, MODEL]);
    await editor.edit('model');
    const values = { pv: { address: 7, unit: '°C' } };
    const text = `\uFEFF${JSON.stringify({ format: 'loopbus-model/1', id: 'oven', name: 'Oven', values })}`;
    const file = { name: 'oven.json', mimeType: 'application/json', buffer: Buffer.from(text, 'utf16le') };
    await editor.dialog.locator('input[accept=".json"]').setInputFiles(file);
    assert.equal(await editor.field('Address of pv').inputValue(), '7');
    await editor.screenshot('model-opened');
  });

  it('starts from a shipped file, and asks before it replaces one', async () => {
    const { editor } = await start([BUS, MODEL]);
    await editor.edit('model');
    await editor.field('Start from').selectOption('delta-dtb');
    assert.equal(await editor.field('Address of pv').inputValue(), '0x1000');
    await editor.screenshot('model-shipped');
    await editor.field('Start from').selectOption({ label: 'Nothing' });
    await editor.press('Keep mine');
    await editor.field('Name of setpoint').fill('pv');
    await editor.press('Delete pv');
    await editor.press('Undo');
    await editor.finish();
    const { id, values } = JSON.parse((await editor.saved('model')).definition);
    assert.deepEqual(
      [id, values.pv.faults['0x8003'], values.setpoint.address],
      ['my-delta-dtb', 'input-open', '0x1001'],
    );
    assert.deepEqual(await editor.reasons('model'), []);
  });
});
