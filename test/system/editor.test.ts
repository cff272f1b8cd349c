import assert from 'node:assert/strict';
import { SimulatedLine } from '../../lib/simulator/line';
import { serveSerial } from '../../lib/simulator/serve';
import { useEditor } from '../support/browser';
import { PtyPair } from '../support/pty';
import { until } from '../support/until';

const BUS = { id: 'bus', type: 'loopbus-bus', name: 'Line 1', transport: 'simulated' };
const READ = { id: 'read', type: 'loopbus-controller-read', address: '1' };

describe('editor: from a bus to a reading', () => {
  const start = useEditor();

  it('goes from an empty flow to a live, scaled reading with no typing', async () => {
    const { editor, page, red } = await start([]);
    const palette = page.locator('.red-ui-palette-node[data-palette-type="loopbus-controller-read"]');
    await palette.hover();
    await page.mouse.down();
    await page.mouse.move(450, 300, { steps: 8 });
    await page.mouse.up();
    const node = page.locator('.red-ui-flow-node-group');
    await node.dblclick();
    await editor.press('Add a bus');
    await editor.sees('Simulated furnaces');
    await editor.finish();
    assert.equal(await editor.field('Bus').locator(':checked').textContent(), 'Simulator');
    await editor.press('Read now');
    await editor.sees(/^\d{3}(\.\d)? °C$/);
    await editor.screenshot('first-reading');
    await editor.finish();
    await editor.deploy(red);
    await node.getByText(/^\d{3}(\.\d)? °C \(simulated\)$/).waitFor();
  });

  it("shows only the chosen transport's fields, and scans a serial port before any deploy", async () => {
    const pty = await PtyPair.create();
    const served = await serveSerial(new SimulatedLine({ devices: '2:m300, 3:xs:jbus' }), { path: pty.b });
    try {
      const { editor, page } = await start([BUS, READ]);
      // This machine need not have an adapter, so the list of ports is made up. What it names is real.
      await page.route('**/loopbus/ports*', (route) =>
        route.fulfill({ json: [{ path: pty.a, label: 'usb-Adapter' }] }),
      );
      await editor.edit('bus');
      const shown = async () => {
        const labels = ['Simulates', 'Port', 'Host', 'TCP port', 'Parity'];
        const visible = await Promise.all(labels.map((label) => editor.field(label).isVisible()));
        return labels.filter((_, index) => visible[index]);
      };
      assert.deepEqual(await shown(), ['Simulates']);
      await editor.field('Connection').selectOption('modbus-tcp');
      assert.deepEqual(await shown(), ['Host', 'TCP port', 'Parity']);
      await editor.field('Connection').selectOption('serial');
      assert.deepEqual(await shown(), ['Port', 'Parity']);
      await editor.sees('Choose the serial port');
      await editor.press('usb-Adapter');
      await editor.press('Scan');
      await editor.sees(/\d+ of 247 addresses/);
      await editor.sees('JBUS');
      await editor.screenshot('bus');
      await editor.press('Cancel');
      await editor.sees('Cancelled, with 2 found');
      await editor.finish();

      await editor.edit('read');
      await editor.press('Scan');
      await editor.press(/M300/);
      await editor.press('Read now');
      await editor.sees('M300 at address 2');
      await editor.finish();
      const [bus, read] = [await editor.saved('bus'), await editor.saved('read')];
      assert.deepEqual([bus.transport, bus.path, read.address, read.model], ['serial', pty.a, '2', 'auto']);
    } finally {
      await served.close();
      await pty.close();
    }
  });

  it('scans to the end, and takes all that it found', async () => {
    const { editor } = await start([{ ...BUS, baudRate: 115200, devices: '1:m400, 247:xs' }, READ]);
    await editor.edit('read');
    await editor.press('Scan');
    await editor.dialog.getByRole('button', { name: 'Use all' }).click({ timeout: 80_000 });
    await editor.press('Read now');
    await editor.sees('XS at address 247');
    assert.deepEqual(
      [await editor.field('Address').inputValue(), await editor.field('Model').inputValue()],
      ['1,247', 'auto'],
    );
  });

  it('offers a thorough scan, which also covers the addresses of a CN2120', async () => {
    const monitor = { id: 'monitor', type: 'loopbus-bus-monitor' };
    const { editor } = await start([{ ...BUS, devices: '2:cn2120' }, READ, monitor]);
    await editor.edit('read');
    await editor.press('Scan');
    await editor.sees(/\d+ of 247 addresses/);
    await editor.press('Cancel');
    await editor.press('Scan thoroughly');
    await editor.sees(/\d+ of 255 addresses/);
    await editor.press(/CN2120/);
    await editor.sees('The instrument says: CN2120');
    await editor.finish();
    const { address, model } = await editor.saved('read');
    assert.deepEqual([address, model], ['2', 'auto']);

    await editor.edit('monitor');
    await editor.screenshot('bus-monitor');
  });

  it('lists, searches and previews values, and tells their share of the line', async () => {
    const { editor } = await start([BUS, { ...READ, model: 'm400' }]);
    await editor.edit('read');
    // Nothing has been polled, so no reply time of a busy machine is in the estimate.
    await editor.field('Interval').fill('1000');
    const makers = await editor
      .field('Model')
      .locator('optgroup')
      .evaluateAll((all) => all.map(({ label }) => label));
    assert.deepEqual(makers.slice(0, 3), ['Athena Platinum', 'ASCON', 'CN2120']);
    await editor.sees(/Uses about 5% of the line/);
    await editor.field('Interval').fill('20');
    await editor.sees(/cannot carry that.* 60 ms would fit/);

    const search = editor.dialog.getByRole('searchbox');
    const entries = editor.dialog.locator('.loopbus-values label');
    await search.fill('integral time');
    assert.deepEqual(await entries.allTextContents(), ['Integral timeintegralTimeassumed scalemin']);
    await entries.click();
    await search.fill('word:0');
    await editor.press('Add word:0');
    await editor.press('Read now');
    await editor.sees('2 min');
    await editor.screenshot('controller-read');
    await editor.finish();
    assert.deepEqual((await editor.saved('read')).values, ['integralTime', 'word:0']);
  });

  it('ticks several instruments in each node that takes a list, and says what a mixed list means', async () => {
    const instruments = ['x5000', 'cn2120', 'm400'].map((model, index) => ({
      address: index + 1,
      name: `Furnace ${index + 1}`,
      model,
    }));
    const types = ['controller-read', 'run-record', 'alarm-ack', 'program-run'];
    const { editor, page } = await start([
      { ...BUS, devices: '1:x5000, 2:cn2120, 3:m400', instruments },
      ...[...types, 'setpoint-write'].map((id) => ({ id, type: `loopbus-${id}`, address: '1', interval: 10_000 })),
    ]);
    const refused: string[] = [];
    page.on('response', (response) => response.status() >= 400 && refused.push(response.url()));
    for (const id of [...types, 'setpoint-write']) {
      await editor.edit(id);
      await editor.press('Furnace 2');
      await editor.press('Furnace 3');
      await editor.finish();
      assert.equal(
        (await editor.saved(id)).address,
        types.includes(id) ? 'Furnace 1, Furnace 2, Furnace 3' : 'Furnace 3',
      );
    }
    assert.deepEqual(await editor.reasons('alarm-ack'), []);
    assert.match((await editor.reasons('program-run')).join(), /^Furnace 3: The M400 has no programmer/);

    await editor.edit('controller-read');
    await editor.field('Address').fill('1, 7, Furn');
    await editor.sees('no instrument called "Furn"');
    await editor.press('Furnace 2');
    assert.equal(await editor.field('Address').inputValue(), 'Furnace 1, 7, Furnace 2');
    await editor.press('#7');
    await editor.sees(/Uses about/);
    await editor.press('Scan');
    await editor.press(/M400/);
    await editor.press('Undo');
    assert.equal(await editor.field('Address').inputValue(), 'Furnace 1, Furnace 2');
    await editor.finish();
    assert.deepEqual(refused, []);

    await editor.edit('program-run');
    await editor.press('Furnace 3');
    await editor.sees('can start and stop 2 instruments: Furnace 1, Furnace 2');
    for (const text of ['The X5000 holds', 'The CN2120 holds']) await editor.sees(text);
    await editor.press('From the instrument');
    const asked = page.waitForRequest('**/program/read');
    await editor.dialog.locator('.loopbus-profile').getByRole('button', { name: 'Furnace 2' }).click();
    assert.equal((await asked).postDataJSON().address, 2);
    await editor.field('Program').fill('5');
    await editor.sees('The X5000 has no program 5');
    for (const name of ['Furnace 1', 'Furnace 2'])
      await editor.dialog.locator('.loopbus-chips').getByRole('button', { name }).click();
    await editor.sees('can start and stop any instrument on the bus');
  });

  it("checks a run record's loads against the bus", async () => {
    const { editor } = await start([
      {
        ...BUS,
        instruments: [
          { address: 1, name: 'Kiln 2' },
          { address: 2, name: 'Probe', model: 'm400' },
        ],
      },
      { id: 'record', type: 'loopbus-run-record', address: 'Kiln 2', interval: 10_000 },
    ]);
    await editor.edit('record');
    await editor.field('Loads').fill('Probe:pvv');
    await editor.sees('"Loads" has "Probe:pvv"');
    await editor.screenshot('run-record');
    await editor.field('Loads').fill('Probe, 3');
    await editor.field('Address').fill('');
    await editor.sees('it records no programs');
    await editor.finish();
    assert.deepEqual([(await editor.saved('record')).loads, await editor.reasons('record')], ['Probe, 3', []]);
  });

  it('offers supervision, ticked only in a new node, and keeps its thresholds with the instrument', async () => {
    const { editor, page } = await start([
      { ...BUS, instruments: [{ address: 1, name: 'Kiln 2' }] },
      { id: 'old', type: 'loopbus-alarm-ack', address: '1', model: 'x100', interval: 1000 },
    ]);
    assert.equal(await page.evaluate(() => RED.nodes.getType('loopbus-alarm-ack').defaults.supervise.value), true);
    await editor.edit('old');
    const box = editor.dialog.getByRole('checkbox', { name: 'Supervise the process' });
    assert.equal(await box.isChecked(), false);
    await box.check();
    await editor.field('Interval').fill('');
    await editor.sees('Supervision needs regular readings');
    await editor.screenshot('supervise');
    await editor.finish();
    assert.deepEqual([(await editor.saved('old')).supervise, await editor.reasons('old')], [true, []]);

    await editor.edit('bus');
    await editor.press('Limits, unit, decimals and supervision');
    await editor.field('Must gain').fill('0');
    await editor.sees('"Must gain" is set to 0');
    await editor.field('Must gain').fill('');
    await editor.field('Time for that gain, in seconds').fill('600');
    await editor.field('Too hot at').fill('15');
    await editor.screenshot('supervision-thresholds');
    await editor.finish();
    assert.deepEqual((await editor.saved('bus')).instruments, [
      { address: 1, name: 'Kiln 2', supervision: { time: 600, over: 15 } },
    ]);
  });

  it('says at once what a model cannot do, and what a power cut does', async () => {
    const types = ['program-run', 'alarm-ack', 'setpoint-write'];
    const { editor } = await start([BUS, ...types.map((id) => ({ id, type: `loopbus-${id}`, address: '1' }))]);
    for (const [id, model, reason] of [
      ['program-run', 'm400', /The M400 has no programmer/],
      ['alarm-ack', 'x100', /The X100 does not report its alarms/],
    ] as const) {
      await editor.edit(id);
      await editor.field('Model').selectOption(model);
      await editor.sees(reason);
      await editor.screenshot(id);
      await editor.finish();
      assert.match((await editor.reasons(id)).join(), reason);
    }

    await editor.edit('setpoint-write');
    await editor.field('Model').selectOption('m400');
    await editor.sees(/M400 gets a volatile setpoint. After a power cut this setpoint is gone/);
    await editor.screenshot('setpoint-write');
    await editor.field('Model').selectOption('xs');
    await editor.sees(
      /XS gets a stored setpoint. After a power cut the instrument controls to the setpoint that was written/,
    );
    await editor.field('Storage').selectOption('volatile');
    await editor.sees('The XS has no volatile setpoint');
    await editor.field('Address').fill('300');
    await editor.sees('Use a whole number from 1 to 247');
  });

  it('shows each bus live in the sidebar, with a trace to copy', async () => {
    const idle = { ...BUS, id: 'idle', name: 'Line 2' };
    const { editor, page } = await start([BUS, idle, { ...READ, address: '1,9', interval: 500 }]);
    const sidebar = await editor.sidebar();
    const [busy, unused] = [sidebar.locator('.loopbus-bus').first(), sidebar.locator('.loopbus-bus').last()];
    for (const text of [
      'M400',
      /^\d{3}(\.\d)? °C$/,
      'set 200 °C',
      /^online/,
      /^offline.*unanswered/,
      /Line load \d+%/,
    ]) {
      await busy.getByText(text).waitFor();
    }
    await unused.getByText('not in use').waitFor();
    await until(async () => /L/.test((await busy.locator('.is-pv').getAttribute('d'))!), 'a trend');

    await busy.getByText('Frame trace').click();
    await busy.getByText('#1: read status').first().waitFor();
    await busy.getByRole('button', { name: 'Pause' }).click();
    await busy.getByRole('button', { name: 'Copy' }).click();
    await editor.screenshot('sidebar');
    const report = await page.evaluate(() => navigator.clipboard.readText());
    assert.match(report, /Loopbus trace of "Line 1"[^]*"model":"m400"[^]*→ #1 read status \[01 07 41 E2\]/);
  });
});
