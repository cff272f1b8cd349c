/* eslint-disable @typescript-eslint/no-explicit-any -- Node-RED's editor is untyped */
import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import manifest from '../../package.json';
import { CONFIG_TYPES, useEditor } from '../support/browser';

declare const RED: any;

const TYPES = Object.keys(manifest['node-red'].nodes);
const BUS = { id: 'bus', type: 'loopbus-bus', name: 'Line 1', transport: 'simulated' };
const PROFILE = {
  format: 'loopbus-program/1',
  powerFailure: 'reset',
  atEnd: { output3: 'open' },
  segments: [
    { setpoint: 600, time: '1:30', deviation: 5, fromTheFuture: [1] },
    { setpoint: 700, gradient: 50 },
  ],
};

describe('editor: what a flow holds', () => {
  const start = useEditor();

  it('changes nothing when a dialog is opened and closed', async () => {
    const odd = [
      { type: 'loopbus-bus', transport: 'carrier-pigeon', baudRate: 14400, parity: 'EVEN', echo: 'true', retries: 0 },
      { type: 'loopbus-controller-read', address: [1, 2], model: 'm9', values: 'pv, later', decimals: { pv: 1 } },
      { type: 'loopbus-setpoint-write', address: 3, model: 'M400', min: 0, broadcast: 'maybe', numbering: null },
      { type: 'loopbus-program-run', profile: PROFILE },
      { type: 'loopbus-program-run', profile: 'setpoint,time\n100,5\n' },
      { type: 'loopbus-program-run', profile: { links: [1, 2] } },
      { type: 'loopbus-apply-config', model: 'm400', values: { unit: 'furlong', later: null, rangeLow: '${LOW}' } },
    ];
    const bare = TYPES.map((type) => ({ type }));
    const { editor, page } = await start([
      BUS,
      ...[...odd, ...bare].map((node, index) => ({ id: `n${index}`, ...node })),
    ]);
    const variables: string[] = await page.evaluate((types) => {
      const nodes = types.map((type, index) => ({
        ...Object.fromEntries(Object.keys(RED.nodes.getType(type).defaults).map((name) => [name, `\${${name}}`])),
        ...(RED.nodes.getType(type).category !== 'config' && { z: 'tab', x: 700, y: 60 * index, wires: [[]] }),
        id: `v${index}`,
        type,
      }));
      RED.nodes.import(nodes);
      return nodes.map(({ id }) => id);
    }, TYPES);

    for (const id of [...[...odd, ...bare].map((_, index) => `n${index}`), ...variables]) {
      const before = await editor.saved(id);
      await editor.edit(id);
      await editor.finish();
      assert.deepEqual(await editor.saved(id), before);
      assert.ok(!(await page.evaluate((id) => RED.nodes.node(id).changed, id)), id);
    }
    for (const id of variables) assert.deepEqual(await editor.reasons(id), []);
  });

  it('finds nothing wrong in the flows of an earlier release', async () => {
    const { page } = await start([]);
    const folder = join(__dirname, '../fixtures/released/7d856cb/flows');
    for (const file of readdirSync(folder)) {
      const flow = JSON.parse(readFileSync(join(folder, file), 'utf8'));
      const states = await page.evaluate((flow) => {
        const { nodes } = RED.nodes.import(flow, { generateIds: true });
        const ours = nodes.filter(({ type }: any) => type.startsWith('loopbus-'));
        for (const node of ours) RED.editor.validateNode(node);
        return ours.map(({ type, valid, changed, validationErrors }: any) => ({
          type,
          sound: valid && !changed,
          validationErrors,
        }));
      }, flow);
      assert.ok(states.length > 1, file);
      assert.deepEqual(
        states.filter(({ sound }: any) => !sound),
        [],
        file,
      );
    }
  });

  it('saves an edit and nothing else, drops it on Cancel, and takes a variable in any control', async () => {
    const program = { id: 'program', type: 'loopbus-program-run', address: '${KILN}', profile: PROFILE };
    const { editor, page } = await start([BUS, program, { id: 'read', type: 'loopbus-controller-read' }]);
    const before = await editor.saved('program');
    for (const how of ['discard', 'ok'] as const) {
      assert.deepEqual(await editor.saved('program'), before);
      await editor.edit('program');
      await editor.field('Setpoint of segment 1').fill('650');
      await editor.press('Move segment 2 up');
      await editor.finish(how);
    }
    const segments = [PROFILE.segments[1], { ...PROFILE.segments[0], setpoint: 650 }];
    assert.deepEqual(await editor.saved('program'), { ...before, profile: { ...PROFILE, segments } });

    await editor.edit('read');
    for (const name of ['model', 'onChange']) {
      await editor.dialog.locator(`.loopbus-switchable:has(#loopbus-node-${name}) button`).click();
      await page.keyboard.type(`\${${name}}`);
    }
    await editor.finish();
    const { model, onChange } = await editor.saved('read');
    assert.deepEqual([model, onChange], ['${model}', '${onChange}']);
  });

  it('keeps a key as a credential, which never comes back', async () => {
    const { editor, page, red } = await start([BUS, { id: 'write', type: 'loopbus-setpoint-write', address: 5 }]);
    await editor.edit('write');
    await editor.dialog.getByText('Advanced').click();
    await editor.field('Control key').fill('187');
    await editor.finish();
    await editor.deploy(red);
    await page.reload();
    await page.locator('.red-ui-flow-node-group').waitFor();
    await editor.edit('write');
    assert.equal(await editor.field('Control key').inputValue(), '__PWRD__');
    assert.doesNotMatch(await (await fetch(`${red.url}flows`)).text(), /"187"/);
  });

  it('shows markup as text, wherever it comes from', async () => {
    const markup = '<b class=made>bold</b>';
    const { editor, page } = await start([
      { ...BUS, name: markup },
      { id: 'read', type: 'loopbus-controller-read', name: markup, address: '1', interval: 500, unit: markup },
      { id: 'wrong', type: 'loopbus-controller-read', address: markup, model: markup, values: [markup] },
      { id: 'program', type: 'loopbus-program-run', profile: { name: markup, segments: [{ setpoint: 1, time: 1 }] } },
      { id: 'config', type: 'loopbus-apply-config', address: '1', values: { [markup]: markup } },
    ]);
    const stayedText = async () => assert.equal(await page.locator('.made').count(), 0);
    const sidebar = await editor.sidebar();
    await sidebar.locator('h4').getByText(markup).waitFor();
    await sidebar.locator('.loopbus-figures b').getByText(markup).waitFor();

    await editor.edit('read');
    await editor.field('Address').fill('9');
    await editor.press('Read now');
    await editor.sees(`Instrument 9 on ${markup}`);
    await stayedText();
    await editor.finish('discard');
    for (const id of ['wrong', 'config']) {
      await editor.edit(id);
      await editor.sees(`There is no value called "${markup}"`);
      await stayedText();
      await editor.finish('cancel');
      assert.match((await editor.reasons(id)).join(), /^[^<]+bold[^<]+$/);
    }

    await editor.edit('program');
    await editor.sees('Total time');
    const typed = await editor.dialog.locator('input').evaluateAll((all) => all.map((one: any) => one.value));
    assert.ok(typed.includes(markup), "The profile's name is not shown as it was typed");
    const buffer = Buffer.from(`setpoint,time\n${markup},5\n`);
    await editor.dialog.locator('input[type=file]').setInputFiles({ name: 'a.csv', mimeType: 'text/csv', buffer });
    await editor.sees(new RegExp(`Row 2.*${markup}`));
    await stayedText();
  });

  it('gives each new node defaults that are valid, and that the runtime takes', async () => {
    const { editor, page, red } = await start([]);
    const nodes = await page.evaluate(
      (types) => {
        const fresh = types.map((type, index) => ({
          ...Object.fromEntries(
            Object.entries<any>(RED.nodes.getType(type).defaults).map(([name, { value }]) => [name, value]),
          ),
          ...(type === 'loopbus-bus'
            ? { devices: '1:x5000' }
            : { bus: 'n0', z: 'tab', x: 300, y: 60 * index, wires: [[]] }),
          id: `n${index}`,
          type,
        }));
        RED.nodes.import(fresh);
        RED.nodes.dirty(true);
        RED.view.redraw(true);
        return fresh;
      },
      TYPES.filter((type) => type !== 'loopbus-model' && type !== 'loopbus-recipe'),
    );
    for (const { id } of nodes) assert.deepEqual(await editor.reasons(id), []);
    await editor.deploy(red);
    for (const status of ['no alarms', 'idle', '1 of 1 online'])
      await page.getByText(`${status} (simulated)`, { exact: true }).waitFor();
    assert.doesNotMatch(red.log, /\[error\]/);
  });

  it('serves every help text and icon, and has a text for every key', async () => {
    const nodes = TYPES.slice(1).map((type) => ({ id: type, type }));
    const { editor, page, red } = await start([BUS, ...nodes]);
    for (const { id, type } of [BUS, ...nodes]) {
      const help: string = await page.evaluate((type) => RED.nodes.getNodeHelp(type), type);
      assert.match(help, /Details/);
      assert.match(await (await fetch(red.url + /href="(resources[^"#]+)/.exec(help)![1])).text(), /<h1 /);
      await editor.edit(id);
      assert.doesNotMatch((await editor.dialog.textContent())!, /__\w+__|\b(form|bus|read|write|profile|config)\.\w/);
      await editor.finish('cancel');
      if (CONFIG_TYPES.includes(type)) continue;
      const icon = await page.evaluate((type) => RED.utils.getNodeIcon(RED.nodes.getType(type)), type);
      assert.match(icon, new RegExp(`${type}.svg$`));
      assert.match(await (await fetch(red.url + icon)).text(), /stroke-linecap/);
    }
    await page.goto(`${red.url}resources/${manifest.name}/docs/editor.html`);
    assert.ok(
      await page
        .locator('img')
        .first()
        .evaluate((image: HTMLImageElement) => image.naturalWidth > 0),
    );
    await editor.screenshot('guide');
  });
});
