import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { useEditor } from '../support/browser';
import { tap } from '../support/node-red';

const BUS = { id: 'bus', type: 'loopbus-bus', name: 'Line 1', transport: 'simulated' };
const csv = (text: string) => ({ name: 'recipe.csv', mimeType: 'text/csv', buffer: Buffer.from(text, 'latin1') });
const sendingTo = (id: string, payload: string) => [
  { id: 'go', type: 'inject', props: [{ p: 'payload' }], repeat: '', payload, payloadType: 'str', wires: [[id]] },
  { ...tap('out'), noerr: 0 },
];

describe('editor: programs and configuration', () => {
  const start = useEditor();

  it('imports, edits, plots and exports a profile, and gets it back from the instrument', async () => {
    const program = { id: 'program', type: 'loopbus-program-run', address: '2', wires: [['out']] };
    const { editor, page, red } = await start([BUS, program, ...sendingTo('program', 'load')]);
    const file = editor.dialog.locator('input[type=file]');
    await editor.edit('program');
    await file.setInputFiles(csv('Setpoint;Time (min)\n600;soon\n'));
    await editor.sees(/Row 2.*"soon"/);
    await file.setInputFiles(csv('Setpoint (°C);Time (min)\r\n600,5;90\r\n600,5;30\r\n'));
    await editor.sees('Total time: 2 h');
    await editor.sees(/ends at 600.5 °C and stays there/);

    await editor.field('Setpoint of segment 1').fill('hot');
    await editor.sees(/^Setpoint of segment 1 is "hot"/);
    assert.equal(await editor.field('Setpoint of segment 1').getAttribute('aria-invalid'), 'true');
    await editor.field('Setpoint of segment 1').fill('600');
    await editor.field('Soak of segment 1').fill('');
    await editor.press('Add a segment');
    await editor.press('Add a segment');
    await editor.field('Setpoint of segment 3').fill('100');
    await editor.field('Time of segment 3').fill('45');
    await editor.press('Delete segment 2');
    await editor.dialog.getByLabel('Start', { exact: true }).fill('20');
    await editor.dialog.getByLabel('End', { exact: true }).fill('');
    await editor.sees(/^Total time: 2 h 15 min$/);
    await editor.dialog.locator('.loopbus-plot circle').nth(3).waitFor({ state: 'detached' });
    assert.deepEqual(await editor.dialog.locator('.loopbus-plot title').allTextContents(), [
      '0: 20',
      '1 h 30 min: 600',
      '2 h 15 min: 100',
    ]);
    await editor.screenshot('program-profile');
    const [download] = await Promise.all([page.waitForEvent('download'), editor.press('Export CSV')]);
    assert.match(readFileSync(await download.path(), 'utf8'), /\r\n1,600,90.*\r\n2,100,45/);
    await editor.finish();

    await editor.deploy(red);
    await red.inject('go');
    await red.waitFor('out', (msg) => msg.stored?.changed);
    await editor.edit('program');
    await editor.press('Remove the profile');
    await editor.press('From the instrument');
    await editor.sees('as the instrument holds it');
    await editor.sees('Total time: 2 h 15 min');
    assert.equal(await editor.field('Setpoint of segment 2').inputValue(), '100');

    await editor.field('Setpoint of segment 2').fill('150');
    await editor.press('From the instrument');
    await editor.press('Keep my profile');
    assert.equal(await editor.field('Setpoint of segment 2').inputValue(), '150');
    await editor.press('From the instrument');
    await editor.press('Replace the profile');
    assert.equal(await editor.field('Setpoint of segment 2').inputValue(), '100');
  });

  it('settles an ambiguous file, takes pasted rows, and keeps the firing when units change', async () => {
    const { editor, page } = await start([BUS, { id: 'program', type: 'loopbus-program-run', address: '2' }]);
    const cell = (label: string) => editor.field(label).inputValue();
    await editor.edit('program');
    await editor.press('Paste rows');
    await editor.dialog.locator('textarea').fill('Temp (°F/°C)\tMinutes\n86/30\t0\n626/330\t50');
    await editor.dialog.locator('textarea').blur();
    await editor.press('Keep °F');
    assert.equal(await cell('Setpoint of segment 1'), '626');
    await editor.press('Remove the profile');
    await editor.dialog
      .locator('input[type=file]')
      .setInputFiles(csv('Time (min),Temp (°C)\n0,20\n180,620\n280,620\n'));
    await editor.sees('can mean two things');
    await editor.field('Meaning of Time .min.').selectOption('elapsed');
    await editor.sees('Total time: 4 h 40 min');
    await editor.sees('stays at 620 °C');
    await editor.screenshot('profile-import');

    await editor.dialog.getByLabel('Times in').selectOption('hour');
    assert.deepEqual([await cell('Time of segment 1'), await cell('Soak of segment 1')], ['3', '100 min']);
    await editor.sees('Total time: 4 h 40 min');
    await editor.field('Rate of segment 1').fill('300');
    assert.equal(await cell('Time of segment 1'), '');
    await editor.field('Rate of segment 1').fill('');
    assert.equal(await cell('Time of segment 1'), '3');
    await editor.field('Rate of segment 1').fill('300');
    await editor.dialog.getByLabel('End', { exact: true }).fill('off');
    await editor.sees('setpoint 20 °C');

    await page.evaluate("navigator.clipboard.writeText('AFAP\\t480\\t1:00\\n50\\t380\\t0\\n')");
    await editor.field('Setpoint of segment 1').press('Control+V');
    await editor.sees('The rows have no headings');
    await editor.screenshot('profile-paste');
    await editor.press('Add to the end');
    await editor.press('Delete segment 3');
    await editor.press('Undo');
    await editor.press('Convert to °F');
    await editor.sees('Total time: 6 h 40 min plus');
    await editor.screenshot('profile-rates');
    await editor.finish();
    const { start: from, segments, end } = (await editor.saved('program')).profile;
    assert.deepEqual([from, end], [68, 'off']);
    assert.deepEqual(segments, [
      { setpoint: 1148, gradient: 540, hold: '100 min' },
      { setpoint: 896, gradient: 'max', hold: 1 },
      { setpoint: 716, gradient: 90 },
    ]);

    await editor.edit('program');
    await editor.press('Remove the profile');
    await editor.press('Create a profile');
    assert.equal(await cell('Longest wait'), '120');
    await editor.dialog.getByLabel(/^Unit/).first().selectOption('°C');
    await editor.field('Band').fill('5');
    await editor.field('Tolerance').fill('0');
    await editor.sees('use a number above 0');
    await editor.field('Tolerance').fill('10');
    await editor.field('Least soak').fill('95');
    await editor.dialog.getByLabel('Times in').selectOption('hour');
    await editor.press('Convert to °F');
    await editor.screenshot('profile-limits');
    await editor.finish();
    const { deviation, tolerance, minimumSoak, maxWait } = (await editor.saved('program')).profile;
    assert.deepEqual([deviation, tolerance, minimumSoak, maxWait], [9, 18, 95, 2]);
  });

  it('shows the table at once on a small screen, and edits every field that a profile has', async () => {
    const profile = {
      unit: '°C',
      powerFailure: 'ramp',
      timer1: [5, 10],
      segments: [{ setpoint: 600, gradient: 150, hold: 30, pidGroup: 2, event1: true }],
      end: 'off',
    };
    const { editor, page } = await start([BUS, { id: 'program', type: 'loopbus-program-run', address: '2', profile }]);
    await page.setViewportSize({ width: 1366, height: 768 });
    await editor.edit('program');
    await editor.sees('Total time');
    const row = (await editor.field('Setpoint of segment 1').boundingBox())!;
    assert.ok(row.y + row.height < (await page.locator('.red-ui-tray-footer').boundingBox())!.y);

    await editor.field('Soak of segment 1').fill('long');
    await editor.sees(/^Soak of segment 1 is "long"/);
    await editor.field('Soak of segment 1').fill('30');
    await editor.press('More settings of segment 1');
    await editor.field('PID group').fill('3');
    await editor.field('Event 1').selectOption('');
    await editor.field('Add a setting…').selectOption('deviation');
    await editor.field('Band').fill('5');
    await editor.press('More settings of the start');
    await editor.field('Add a setting…').selectOption('event2');
    await editor.field('Event 2').selectOption('true');
    await editor.field('After a power cut').selectOption('reset');
    await editor.field('Steps of timer 1').fill('5, 20');
    await editor.screenshot('profile-more');
    await editor.finish();
    assert.deepEqual((await editor.saved('program')).profile, {
      ...profile,
      powerFailure: 'reset',
      timer1: '5, 20',
      atStart: { event2: true },
      segments: [{ setpoint: 600, gradient: 150, hold: 30, pidGroup: 3, deviation: 5 }],
    });
    assert.deepEqual(await editor.reasons('program'), []);
  });

  it('reads a configuration, shows the differences, and leaves applying them to the node', async () => {
    const config = { id: 'config', type: 'loopbus-apply-config', address: '1', wires: [['out']] };
    const { editor, red } = await start([BUS, config, ...sendingTo('config', 'apply')]);
    await editor.edit('config');
    await editor.press('Read from the instrument');
    await editor.dialog.locator('tr', { hasText: 'setpointHigh' }).getByText('1200 °C').waitFor();
    await editor.field('setpointHigh').fill('900');
    await editor.field('setpointLow').fill('0');
    await editor.field('proportionalBand').fill('7');
    await editor.press('Leave proportionalBand as it is');
    await editor.press('Show differences');
    const differences = editor.dialog.locator('.loopbus-differences tbody tr');
    await differences.waitFor();
    assert.deepEqual((await differences.locator('td').allTextContents()).slice(1), ['1200', '900']);
    await editor.screenshot('apply-config');
    await editor.finish();
    assert.deepEqual((await editor.saved('config')).values, { setpointHigh: 900, setpointLow: 0 });

    await editor.deploy(red);
    await red.inject('go');
    assert.deepEqual((await red.waitFor('out')).payload.changes, [{ name: 'setpointHigh', from: 1200, to: 900 }]);
    await editor.edit('config');
    await editor.press('Show differences');
    await editor.sees('already holds these values');
  });
});
