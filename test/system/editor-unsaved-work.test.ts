import assert from 'node:assert/strict';
import { useEditor } from '../support/browser';

const BUS = { id: 'bus', type: 'loopbus-bus', name: 'Line 1', transport: 'simulated', devices: '1:x5000, 2:m400' };
const PROFILE = { unit: '°C', segments: [{ setpoint: 600, gradient: 150, hold: 30 }], end: 'off' };
const FLOW_NODES = ['controller-read', 'setpoint-write', 'alarm-ack', 'program-run', 'run-record', 'apply-config'];

describe('editor: no work is lost without a question', () => {
  const start = useEditor();

  it('asks before any dialog is cancelled with edits, and only then', async () => {
    const nodes = [
      BUS,
      { id: 'recipe', type: 'loopbus-recipe', name: 'Anneal', profile: PROFILE },
      { id: 'model', type: 'loopbus-model', definition: '' },
      ...[...FLOW_NODES, 'bus-monitor'].map((id) => ({ id, type: `loopbus-${id}`, address: '1' })),
    ];
    const { editor, page } = await start(nodes);
    for (const { id } of nodes) {
      const before = await editor.saved(id);
      await editor.edit(id);
      await editor.finish('cancel');
      await editor.edit(id);
      await editor.field('Name').fill('Typed');
      await editor.finish('discard');
      assert.deepEqual(await editor.saved(id), before);
    }

    await editor.edit('program-run');
    await editor.press('Add a recipe');
    await editor.sees('A recipe needs a name');
    await editor.field('Name').fill('Temper');
    await page.keyboard.press('Escape');
    await page.keyboard.press('Control+Escape');
    await page.getByRole('alertdialog').waitFor();
    await page.getByRole('button', { name: 'Keep editing' }).click({ trial: true });
    await editor.screenshot('unsaved');
    // The keyboard cannot reach the dialog behind the question.
    await editor.field('Name').press('Control+Enter');
    await editor.field('Name').press('x');
    await page.keyboard.press('Escape');
    await page.getByRole('alertdialog').waitFor({ state: 'detached' });
    assert.equal(await editor.field('Name').inputValue(), 'Temper');
    await editor.finish('discard');
    await editor.sees('Run in');
    await editor.dialog.getByText('Advanced').click();
    await editor.field('Control key').fill('12');
    await editor.finish('discard');

    const openTab = (symbol: string) => page.click(`.red-ui-tray .red-ui-tab-link-button:has(.fa-${symbol})`);
    const inDescription = async (key: string) => {
      await openTab('file-text-o');
      await page.locator('.red-ui-tray .monaco-editor').first().click();
      await page.keyboard.press(key);
    };
    const toggle = (name: string) => page.locator('.red-ui-tray button:visible', { hasText: name }).click();
    await page.evaluate(`navigator.clipboard.writeText('A description')`);
    for (const [act, how] of [
      [() => inDescription('Control+v'), 'discard'],
      [() => inDescription('Control+a'), 'cancel'],
      [() => toggle('Enabled'), 'discard'],
      [() => openTab('object-group'), 'cancel'],
      [() => openTab('object-group').then(() => toggle('Show')), 'discard'],
    ] as const) {
      await editor.edit('alarm-ack');
      await act();
      await editor.finish(how);
    }

    await editor.edit('bus');
    await editor.field('Name').fill('Typed');
    const leaving = page.waitForEvent('dialog');
    await page.evaluate('setTimeout(() => location.reload())');
    assert.equal((await leaving).type(), 'beforeunload');
    await (await leaving).dismiss();
  });

  it('keeps what a scan found, and what a change of connection hides or a click removes', async () => {
    const { editor } = await start([{ ...BUS, instruments: [{ address: 1, name: 'Oven', model: 'qp', max: 300 }] }]);
    await editor.edit('bus');
    await editor.press('Scan');
    await editor.sees('M400 at address 2');
    await editor.sees('The scan found something else at this address: X5000');
    await editor.dialog.getByRole('button', { name: 'Remove this instrument' }).first().click();
    await editor.field('Connection').selectOption('modbus-tcp');
    await editor.field('Host').fill('127.0.0.1');
    await editor.field('Connection').selectOption('simulated');
    await editor.press('Undo');
    await editor.finish();
    const { instruments, host, devices } = await editor.saved('bus');
    assert.deepEqual(instruments, [
      { address: 1, name: 'Oven', model: 'qp', max: 300 },
      { address: 2, model: 'm400' },
    ]);
    assert.deepEqual([host, devices], ['127.0.0.1', BUS.devices]);
  });

  it('asks before an unfinished import is left behind', async () => {
    const { editor, page } = await start([
      BUS,
      { id: 'model', type: 'loopbus-model', definition: '' },
      { id: 'program', type: 'loopbus-program-run', address: '1', profile: PROFILE },
    ]);
    const type = async (rows: string) => {
      await editor.press('Paste rows');
      await editor.dialog.locator('textarea').first().fill(rows);
      await editor.dialog.locator('textarea').first().blur();
    };
    await editor.edit('model');
    await type('Register;Name;Type\n4097;pv;int16');
    await editor.sees('How are the addresses numbered?');
    for (const leave of [
      () => page.click('#node-config-dialog-ok'),
      () => page.click('#node-config-dialog-cancel'),
      () => editor.field('Name').press('Control+Enter'),
      () => page.click('#red-ui-editor-shade', { position: { x: 10, y: 300 } }),
      () => editor.press('Paste rows'),
      () => editor.field('Start from').selectOption('delta-dtb'),
    ]) {
      await leave();
      await editor.answer('The import is not finished', 'Keep editing');
    }
    await editor.dialog.getByLabel('How are the addresses numbered?').selectOption('wire');
    await editor.dialog.getByLabel('Which table are the values in?').selectOption('holding');
    await editor.sees('Values that can be added: 1');
    await editor.press('Add them');
    await editor.finish();
    assert.deepEqual(Object.keys(JSON.parse((await editor.saved('model')).definition).values), ['pv']);

    await editor.edit('program');
    await type('Setpoint (°C),Time (min)\n200,soon');
    await editor.sees(/Row 2.*"soon"/);
    await editor.press('Paste rows');
    await editor.answer('The import is not finished', 'Discard');
    assert.match(await editor.dialog.locator('textarea').inputValue(), /200,soon/);
    await type('Setpoint (°C),Time (min)\n200,30');
    await editor.sees('Replace the profile');
    await Promise.all([page.waitForEvent('download'), editor.press('Export CSV')]);
    await editor.field('Name').fill('Kept');
    await page.click('#node-dialog-ok');
    await editor.answer('The import is not finished', 'Discard');
    await editor.dialog.waitFor({ state: 'detached' });
    const { name, profile } = await editor.saved('program');
    assert.deepEqual([name, profile], ['Kept', PROFILE]);
  });
});
