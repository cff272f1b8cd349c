/* eslint-disable @typescript-eslint/no-explicit-any -- Node-RED's editor is untyped */
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import type { Page } from 'playwright-core';
import { SimulatedLine } from '../../lib/simulator/line';
import { serveTcp } from '../../lib/simulator/serve';
import { SerialLink } from '../../lib/transport/serial-link';
import { useEditor } from '../support/browser';
import { PtyPair } from '../support/pty';

declare const RED: any;

const BUS = { id: 'bus', type: 'loopbus-bus', name: 'Line 1', transport: 'simulated' };
const METER = {
  format: 'loopbus-model/1',
  id: 'acme-meter',
  name: 'Acme meter',
  values: { energy: { address: 40, type: 'float32', unit: 'kWh' } },
};

async function drop(page: Page, type: string, y: number) {
  await page.locator(`.red-ui-palette-node[data-palette-type="${type}"]`).hover();
  await page.mouse.down();
  await page.mouse.move(330, y, { steps: 8 });
  await page.mouse.up();
  return page.evaluate((type) => RED.nodes.filterNodes({ type })[0].id as string, type);
}

/** Instruments behind a pseudo-terminal, which hear only what is sent at their baud rate. */
async function panel(line: SimulatedLine) {
  const pty = await PtyPair.create();
  const [wire, port] = [line.link({ exact: true }), new SerialLink({ path: pty.b, baudRate: line.baudRate })];
  // Asking takes too long for a scan, and by then the rate has been found.
  let understood = false;
  const isUnderstood = () =>
    (understood ||= Number(execFileSync('stty', ['-F', pty.a, 'speed'], { encoding: 'utf8' })) === line.baudRate);
  const ignore = () => {};
  await wire.open({ data: (bytes) => void port.write(bytes).catch(ignore), lost: ignore });
  await port.open({ data: (bytes) => void (isUnderstood() && wire.write(bytes).catch(ignore)), lost: ignore });
  return { path: pty.a, close: () => Promise.all([wire.close(), port.close()]).then(() => pty.close()) };
}

describe('editor: commissioning', () => {
  const start = useEditor();
  let cleanUp: (() => Promise<unknown>) | undefined;
  afterEach(() => cleanUp?.().then(() => (cleanUp = undefined)));

  it('goes from an unknown panel to named, confirmed instruments, and writes nothing on the way', async () => {
    const line = new SimulatedLine({ devices: '1:m400, 2:x5000, 3:xs-prog, 4:jm', baudRate: 19200 });
    line.instrument(1).set('integralTime', 35);
    const functions = new Set<number>();
    line.onRequest(({ request }) => functions.add(request.fn));
    const { path, close } = await panel(line);
    cleanUp = close;
    const { editor, page, red } = await start([]);
    const read = await drop(page, 'loopbus-controller-read', 200);
    await editor.edit(read);
    await editor.press('Add a bus');
    await editor.sees('Simulated furnaces');
    await editor.field('Name').fill('Line 1');
    await editor.field('Connection').selectOption('serial');
    await editor.field('Port').fill(path);
    await editor.press('Find the settings');
    await editor.sees('Trying 9600 baud');
    await editor.press('Cancel');
    await editor.sees('No setting was changed');
    await editor.press('Find the settings');
    await editor.sees(/Found with 19200 baud.*M400 at address 1.*JM at address 4.*Press Scan to find them all/);
    assert.equal(await editor.field('Baud rate').inputValue(), '19200');

    await editor.press('Scan');
    const entries = editor.dialog.locator('.loopbus-entry');
    await entries.nth(3).waitFor({ timeout: 90_000 });
    await editor.screenshot('scan');
    await entries.nth(3).getByRole('button', { name: 'Remove this instrument' }).click();
    for (const [index, name] of ['Oven', 'Furnace', 'Kiln 2'].entries())
      await entries.nth(index).getByLabel('Name').fill(name);
    await entries.first().getByRole('button', { name: 'Confirm with the panel' }).click();
    await editor.sees('The front panel should show the same');
    assert.match(
      (await editor.dialog.locator('.loopbus-display').textContent())!,
      /^Process value[\d.]+ °CSetpoint in force200 °C$/,
    );
    assert.equal(await editor.dialog.locator('.loopbus-panel tbody tr:not(:has(input))').count(), 0);
    await entries.first().getByRole('button', { name: 'Limits, unit, decimals and supervision' }).click();
    await entries.first().getByPlaceholder('highest').fill('300');
    const integral = editor.dialog.locator('tr', { hasText: 'integralTime' });
    await integral.getByText('3.5 min').waitFor();
    await integral.getByRole('textbox').fill('36');
    await integral.getByText('does not fit').waitFor();
    await integral.getByRole('textbox').fill('35');
    await integral.getByText('confirmed').waitFor();
    await editor.press('Copy the report');
    assert.match(
      await page.evaluate(() => navigator.clipboard.readText()),
      /m400[^]*"product":[^]*integralTime: register 35, panel 35; decimals 0 \(assumed 1\)/,
    );
    await editor.screenshot('confirm-with-the-panel');
    await editor.finish();

    assert.equal(await editor.dialog.getByRole('button', { name: 'Oven' }).getAttribute('aria-pressed'), 'true');
    await editor.dialog.getByRole('searchbox').fill('integral time');
    assert.deepEqual(await editor.dialog.locator('.loopbus-values label').allTextContents(), [
      'Integral timeintegralTimemin',
    ]);
    await editor.dialog.getByRole('searchbox').fill('');
    await editor.press('Furnace');
    await editor.press('Kiln 2');
    await editor.press('Read now');
    await editor.sees(/^Kiln 2, XS.* at address 3/);
    await editor.screenshot('named-read');
    await editor.finish();
    const { bus, address } = await editor.saved(read);
    assert.equal(address, 'Oven, Furnace, Kiln 2');
    assert.deepEqual((await editor.saved(bus)).instruments, [
      { address: 1, model: 'm400', name: 'Oven', max: 300, decimals: { integralTime: 0 } },
      { address: 2, model: 'x5000', name: 'Furnace' },
      { address: 3, model: 'xs-prog', name: 'Kiln 2' },
    ]);

    const write = await drop(page, 'loopbus-setpoint-write', 280);
    assert.equal((await editor.saved(write)).bus, bus);
    await page.locator('#red-ui-workspace-chart').getByText('write Oven', { exact: true }).waitFor();
    await editor.deploy(red);
    await editor.edit(write);
    await editor.sees('The bus also limits Oven: highest 300');
    await editor.press('Live');
    const sidebar = page.locator('.loopbus-sidebar');
    for (const text of ['Kiln 2', 'connected', /^\d{3}(\.\d)? °C$/]) await sidebar.getByText(text).first().waitFor();
    assert.equal(await sidebar.getByText('simulated').count(), 0);
    await editor.screenshot('named-write');
    await editor.finish();

    await editor.edit(bus);
    await editor.screenshot('commissioned');
    await entries.first().getByLabel('Name').fill('Dryer');
    await editor.finish();
    await page.waitForFunction((id) => !RED.nodes.node(id).valid, read);
    assert.match((await editor.reasons(read)).join(), /no instrument called "Oven"/);
    assert.deepEqual(
      [...functions].filter((fn) => ![1, 2, 3, 4, 7].includes(fn)),
      [],
    );
  }).timeout(240_000);

  it('backs up to a file, and restores from it only when confirmed', async () => {
    const line = new SimulatedLine({ devices: '1:m400', baudRate: 115200 });
    const { port, close } = await serveTcp(line, { port: 0 });
    cleanUp = close;
    const gateway = { transport: 'rtu-over-tcp', host: '127.0.0.1', port, instruments: [{ address: 1, name: 'Oven' }] };
    const { editor, page } = await start([
      { ...BUS, ...gateway },
      { id: 'config', type: 'loopbus-apply-config', address: 'Oven' },
    ]);
    const oven = line.instrument(1);
    oven.set('proportionalBand', 77);
    await editor.edit('config');
    const downloading = page.waitForEvent('download');
    await editor.press('Back up to a file');
    const download = await downloading;
    assert.match(download.suggestedFilename(), /^Oven m400 \d{4}-\d\d-\d\d\.json$/);
    const buffer = readFileSync(await download.path());

    oven.set('proportionalBand', 120);
    const choose = (buffer: Buffer) =>
      editor.dialog
        .locator('input[type=file]')
        .setInputFiles({ name: 'oven.json', mimeType: 'application/json', buffer });
    await choose(Buffer.from('{ "proportionalBand": 5 }'));
    await editor.sees('This file is not a backup');
    await choose(buffer);
    await editor.sees('Nothing has been written yet');
    await editor.screenshot('restore');
    await editor.press('Cancel');
    assert.equal(oven.get('proportionalBand'), 120);
    await choose(buffer);
    await editor.press('Restore Oven now');
    await editor.sees('Oven is restored. Values changed: 1.');
    assert.equal(oven.get('proportionalBand'), 77);
  });

  it('refuses a second bus on a port, and shows simulated, silent and subflow buses for what they are', async () => {
    const { port, close } = await serveTcp(new SimulatedLine({ devices: '1:m400' }), { port: 0 });
    cleanUp = close;
    const server = { transport: 'rtu-over-tcp', host: '127.0.0.1', port };
    const read = { type: 'loopbus-controller-read', interval: 500 };
    const { editor, page } = await start([
      { ...BUS, ...server },
      { ...BUS, ...server, id: 'spare', name: 'Spare' },
      { ...read, id: 'silent', address: '9' },
      { id: 'other', type: 'loopbus-setpoint-write', address: '1' },
      { id: 'cell', type: 'subflow', name: 'Cell', in: [], out: [] },
      { ...BUS, id: 'inner', name: 'Inner', z: 'cell' },
      { ...read, id: 'inside', z: 'cell', bus: 'inner', address: '1' },
      { id: 'instance', type: 'subflow:cell', wires: [] },
    ]);
    const sidebar = await editor.sidebar();
    const inner = sidebar.locator('.loopbus-bus', { hasText: 'Inner' });
    for (const text of ['In the subflow Cell', 'simulated', 'M400']) await inner.getByText(text).first().waitFor();
    const silent = sidebar.locator('.loopbus-bus', { hasText: 'Line 1' });
    await silent.getByText(/^(nothing answers|silent)$/).waitFor();
    assert.equal(await silent.locator('h4 .is-good').count(), 0);
    await editor.screenshot('sidebar-states');

    // A bus that no node uses opens no port.
    assert.deepEqual(await editor.reasons('spare'), []);
    await editor.edit('spare');
    await editor.sees('The bus "Line 1" already has this port');
    await editor.finish();
    await editor.edit('other');
    await editor.field('Bus').selectOption('spare');
    await editor.finish();
    await page.waitForFunction(() => !RED.nodes.node('spare').valid);
    assert.match((await editor.reasons('spare')).join(), /"Line 1" already has this port/);
  });

  it('lists devices of other makes, offers to describe one, and warns of their parity', async () => {
    const line = new SimulatedLine({ devices: '1:m400, 2:eurotherm-2400, 3:omron-e5cc', baudRate: 115200 });
    const { port, close } = await serveTcp(line, { port: 0 });
    cleanUp = close;
    const { editor, page, red } = await start([
      { ...BUS, transport: 'rtu-over-tcp', host: '127.0.0.1', port },
      { id: 'read', type: 'loopbus-controller-read', address: '1' },
    ]);
    await editor.edit('read');
    await editor.press('Scan');
    await editor.dialog.getByRole('button', { name: 'Describe it' }).click({ timeout: 90_000 });
    await page.locator('#loopbus-model-dialog').waitFor();
    await editor.screenshot('describe-it');
    await editor.finish('cancel');
    await editor.sees("Another maker's device");
    await editor.screenshot('foreign-devices');
    await editor.press(/Eurotherm.*model file/);
    assert.equal(await editor.field('Model').inputValue(), 'eurotherm-2400');
    await editor.field('Address').fill('3');
    await editor.field('Model').selectOption('omron-e5cc');
    await editor.sees('usually comes set to even parity, but this bus has no parity');
    await editor.field('Model').selectOption('generic');
    await editor.field('Address').fill('2');
    await editor.dialog.getByRole('searchbox').fill('word:1');
    await editor.press('Add word:1');
    await editor.press('Read now');
    await editor.dialog.locator('.loopbus-preview b').waitFor();
    await editor.screenshot('generic');

    await editor.field('Address').fill('3');
    await editor.field('Model').selectOption('auto');
    await editor.field('Interval').fill('500');
    await editor.finish();
    await editor.deploy(red);
    const sidebar = await editor.sidebar();
    await sidebar.getByText('it cannot be read without a model').waitFor();
    assert.equal(await sidebar.locator('.loopbus-instrument:has-text("without a model") .is-good').count(), 0);

    await editor.edit('bus');
    await editor.press('Scan');
    await editor.dialog.getByRole('button', { name: 'Describe it' }).click({ timeout: 90_000 });
    await editor.sees('Describe the device once');
    await editor.field('Name').fill('Energy meter');
    await editor.field('Start from').selectOption({ label: 'Nothing' });
    await editor.field('Address of pv').fill('30001');
    await editor.press('Try pv');
    await editor.press('Use input 0');
    assert.deepEqual(
      [await editor.field('Table of pv').inputValue(), await editor.field('Address of pv').inputValue()],
      ['input', '0'],
    );
    await editor.finish();
    await editor.dialog
      .locator('.loopbus-entry option:checked', { hasText: 'Energy meter' })
      .waitFor({ state: 'attached' });
    await editor.finish();
    assert.deepEqual((await editor.saved('bus')).instruments, [
      { address: 1, model: 'm400' },
      { address: 2, model: 'eurotherm-2400' },
      { address: 3, model: 'energy-meter' },
    ]);

    // A new name must not take the model from the nodes that have chosen it.
    await editor.edit('read');
    await editor.press('Describe a device');
    await editor.sees('call it energy-meter');
    await editor.field('Name').fill('Main meter');
    await editor.finish();
    await editor.sees('The bus lists it as: Main meter');
    await editor.field('Address').fill('9');
    await editor.press('Describe a device');
    await editor.sees('Describe the device once');
    await editor.field('Start from').selectOption({ label: 'Nothing' });
    await editor.field('Name').fill('M400');
    await editor.finish();
    await editor.dialog.locator('option[value="m400-2"]:checked').waitFor({ state: 'attached' });
  });

  it("offers the flow's own models, shipped files and other names, and the settings of each job", async () => {
    const types = ['controller-read', 'setpoint-write', 'program-run', 'alarm-ack', 'bus-monitor', 'apply-config'];
    const instruments = [
      { address: 1, name: 'Oven', model: 'm400' },
      { address: 7, name: 'Meter', model: 'acme-meter' },
    ];
    const { editor } = await start([
      { ...BUS, instruments, devices: '1:m400, 7:acme-meter' },
      { id: 'meter', type: 'loopbus-model', definition: JSON.stringify(METER) },
      ...types.map((id) => ({ id, type: `loopbus-${id}`, address: id === 'controller-read' ? 'Meter' : 'Oven' })),
    ]);
    await editor.edit('controller-read');
    await editor.sees('The bus lists it as: Acme meter');
    await editor.dialog.locator('.loopbus-values label', { hasText: 'energy' }).click();
    await editor.press('Read now');
    await editor.sees(/^[\d.]+ kWh$/);
    await editor.press('Describe a device');
    await editor.page.locator('#loopbus-model-dialog').waitFor();
    assert.equal(await editor.page.locator('#node-config-dialog-ok').textContent(), 'Update');
    await editor.finish('cancel');
    const groupOf = (id: string) =>
      editor.field('Model').locator(`optgroup:has([value="${id}"])`).getAttribute('label');
    assert.match((await groupOf('acme-meter'))!, /this flow/);
    assert.match((await groupOf('omron-e5cc'))!, /Other makers/);
    assert.match((await groupOf('generic'))!, /Any other/);
    assert.match((await editor.field('Model').locator('[value="x5000"]').textContent())!, /also .*X5\b/);
    await editor.finish();
    assert.deepEqual(await editor.reasons('controller-read'), []);

    await editor.edit('program-run');
    await editor.sees('Set "Run in" to Node-RED');
    await editor.field('Run in').selectOption('flow');
    await editor.sees('the instrument stays at its last setpoint');
    await editor.finish();
    assert.deepEqual(await editor.reasons('program-run'), []);

    const choices = [
      ['setpoint-write', 'Value to write', 'value', 'alarm2Setpoint'],
      ['setpoint-write', 'After a power cut', 'afterPowerCut', 'restore'],
      ['program-run', 'On any input', 'action', 'hold'],
      ['alarm-ack', 'On any input', 'action', 'all'],
      ['apply-config', 'On any input', 'action', 'backup'],
      ['bus-monitor', 'On any input', 'action', 'detect'],
    ];
    for (const [id, label, setting, value] of choices) {
      await editor.edit(id);
      await editor.field(label).selectOption(value);
      await editor.screenshot(`settings-${id}`);
      await editor.finish();
      assert.equal((await editor.saved(id))[setting], value);
    }
  });
});
