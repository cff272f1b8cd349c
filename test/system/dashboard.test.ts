// Needs the npm registry and micromamba: it installs both packages and Dashboard beside two Node-REDs.
/* eslint-disable @typescript-eslint/no-explicit-any -- Node-RED's flows and Dashboard's page are untyped */
import assert from 'node:assert/strict';
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Browser } from 'playwright-core';
import example from '../../dashboard/examples/Three furnaces.json';
import widgets from '../../dashboard/package.json';
import { SimulatedLine } from '../../lib/simulator/line';
import { serveSerial } from '../../lib/simulator/serve';
import { importExample, warnings } from '../examples/editor';
import { Editor, launchBrowser } from '../support/browser';
import { Installation, nodeBinary } from '../support/installation';
import { NodeRed, tap } from '../support/node-red';
import { PtyPair } from '../support/pty';
import { Screen } from '../support/screen';
import { until } from '../support/until';

const HOSTS = [
  { nodeRed: '4.1', node: 20 },
  { nodeRed: '5', node: 24 },
];
const MARKUP = '<img src=x onerror="throw 1">';
const PANEL = { viewport: { width: 800, height: 480 }, hasTouch: true };
const PHONE = { viewport: { width: 360, height: 740 }, hasTouch: true, isMobile: true };
const DARK = { surface: '#000000', primary: '#90a4ae', bgPage: '#111418', groupBg: '#1d2228', groupOutline: '#39414a' };

const idOf = (type: string) => example.find((node) => node.type === type)!.id;

/** The example, with other settings for some types of node. */
const exampleWith = (changes: Record<string, object>) => example.map((node) => ({ ...node, ...changes[node.type] }));

describe('the widgets, installed from their tarball', () => {
  let installation: Installation;
  let packed: string[];
  let hostFolders: string[];
  let userFolder: string;
  let browser: Browser;

  before(async function () {
    this.timeout(900_000);
    installation = new Installation();
    const main = await installation.pack();
    const second = await installation.packFolder('./dashboard');
    packed = second.files;
    [userFolder, ...hostFolders] = await Promise.all([
      installation.install([main.tarball, second.tarball, '@flowfuse/node-red-dashboard']),
      ...HOSTS.map(({ nodeRed }) => installation.install([`node-red@${nodeRed}`])),
    ]);
    browser = await launchBrowser();
  });

  after(async () => {
    await browser?.close();
    installation.remove();
  });

  it('hold only what users need, with the licences of what is bundled', () => {
    assert.deepEqual(packed.sort(), [
      'LICENSE',
      'README.md',
      'dist/guard.js',
      'dist/widgets.html',
      'dist/widgets.js',
      'examples/Three furnaces.json',
      'package.json',
      'resources/widgets.js',
    ]);
    const read = (file: string) => readFileSync(join(userFolder, 'node_modules', widgets.name, file), 'utf8');
    assert.match(read('resources/widgets.js'), /\/\*! uplot\n[^*]*Permission is hereby granted/);
    assert.match(read('dist/widgets.js'), /\/\*! valibot\n[^*]*Permission is hereby granted/);
  });

  for (const [index, host] of HOSTS.entries()) {
    describe(`on Node-RED ${host.nodeRed}`, () => {
      let red: NodeRed;
      let screens: Screen[] = [];

      async function open(options = {}) {
        const screen = await Screen.open(browser, `${red.url}dashboard/furnaces`, options);
        screens.push(screen);
        await screen.sees('instruments', /^\d+(\.\d)?$/);
        return screen;
      }

      async function start(screen: Screen, furnace: RegExp, recipe: string, batch: string) {
        await screen.press('program', furnace);
        await screen.widget('program').getByLabel('Recipe').selectOption(recipe);
        await screen.widget('program').getByLabel('Batch').fill(batch);
        await screen.press('program', 'Start');
      }

      before(async () => {
        const userDir = join(hostFolders[index], 'user');
        cpSync(userFolder, userDir, { recursive: true });
        const redJs = join(hostFolders[index], 'node_modules/node-red/red.js');
        red = await NodeRed.start({ userDir, redJs, node: await nodeBinary(host.node) });
        assert.ok(red.log.includes(`Node-RED version: v${host.nodeRed}.`), red.log);
      });

      afterEach(async () => {
        const opened = screens;
        screens = [];
        for (const screen of opened) await screen.close();
      });

      after(() => red?.stop());

      it('import as an example that fires a batch and prints its proof', async () => {
        const editor = await Editor.open(browser, red.url);
        await importExample(editor.page, 'Three furnaces', widgets.name);
        assert.deepEqual(await warnings(editor.page), []);
        await editor.deploy(red);
        await editor.page.locator('#red-ui-workspace-tabs').getByText('Three furnaces').click();
        await editor.page.locator('.red-ui-flow-node-status-label', { hasText: 'no alarms' }).waitFor();
        await editor.screenshot(`dashboard-flow-${host.nodeRed}`);
        await editor.page.locator(`.red-ui-flow-node-group[id="${idOf('ui-loopbus-program')}"]`).dblclick();
        await editor.page.getByLabel('View only').waitFor();
        await editor.screenshot(`dashboard-dialog-${host.nodeRed}`);
        await editor.close();
        await red.deploy(exampleWith({ 'loopbus-bus': { speed: 200 } }));

        const [screen, other] = [await open(), await open()];
        await other.press('program', /^Furnace 3/);
        await start(screen, /^Furnace 2/, 'Temper', MARKUP);
        await screen.confirm('Its highest setpoint is 250 °C. It takes 1 h 31 min from cold', 'Cancel');
        assert.equal(await screen.widget('program').getByText('Running').count(), 0);
        await screen.press('program', 'Start');
        await screen.confirm(`Temper, batch ${MARKUP}`, 'Start');
        await screen.sees('program', 'Furnace 2: Temper was started.');
        await other.sees('program', 'Running');
        assert.equal(await other.widget('program').getByRole('heading').innerText(), 'Furnace 3');
        assert.equal(await other.page.getByText('was started').count(), 0);

        await screen.set('Furnace 2', '900');
        await screen
          .tile('Furnace 2')
          .getByRole('alert')
          .getByText(/a program has/)
          .waitFor();
        assert.equal(await other.page.getByRole('alert').count(), 0);

        await screen.sees('program', 'Completed', 90_000);
        await screen.widget('records').getByLabel('Search').fill('ONERROR');
        await screen.sees('records', 'Completed');
        await screen.press('records', 'Report');
        const report = screen.page.frameLocator('iframe');
        await report.getByText(MARKUP).first().waitFor();
        await report.getByText(/of 45 min within 250/).waitFor();
        await screen.screenshot('dashboard-report', false);
        const printed = screen.page
          .locator('iframe')
          .evaluate(
            (frame: any) =>
              new Promise((resolve) => frame.contentWindow.addEventListener('beforeprint', () => resolve(true))),
          );
        await screen.press('records', 'Print');
        await printed;
        await screen.press('records', 'Close');
        const [download] = await Promise.all([screen.page.waitForEvent('download'), screen.press('records', 'CSV')]);
        assert.match(download.suggestedFilename(), /^Batch-img-src-x[\w-]+\.csv$/);
        assert.match(readFileSync(await download.path(), 'utf8'), /^\uFEFF[^]*Furnace 2/);
        await screen.widget('records').getByLabel('Search').fill('no such batch');
        await screen.sees('records', 'No record fits');
        assert.doesNotMatch(red.log, /\[error\](?!.*\(BUSY\))/);
      }).timeout(240_000);

      it('show nothing as live when the line, the flows or Node-RED are gone, on a real port', async () => {
        const line = new SimulatedLine({ devices: '1-3:m400' });
        const pty = await PtyPair.create();
        const served = await serveSerial(line, { path: pty.a });
        try {
          const flow = exampleWith({ 'loopbus-bus': { transport: 'serial', path: pty.b } });
          await red.deploy(flow);
          const screen = await open();
          const value = screen.tile('Furnace 1').locator('.pv');
          await screen.sees('alarms', 'No alarms on 3 instruments.');
          assert.equal(await screen.widget('instruments').getByText('Simulated').count(), 0);
          await screen.set('Furnace 1', '150,5');
          await screen.sees('instruments', 'The setpoint is now 150.5 °C.');

          // A node that is disabled says nothing more, and the page was open before that deploy.
          const reader = idOf('loopbus-controller-read');
          await red.deploy(
            flow.map((node) => (node.id === reader ? { ...node, d: true } : node)),
            'nodes',
          );
          await until(
            async () =>
              (await screen
                .widget('instruments')
                .getByText(/^\d+\.\d$/)
                .count()) === 0,
          );
          await red.deploy(flow, 'nodes');
          await value.getByText(/\d/).waitFor();

          red.process.kill('SIGSTOP');
          try {
            for (const name of ['instruments', 'program', 'alarms', 'records'] as const)
              await screen.sees(name, 'No connection to Node-RED', 10_000);
            assert.equal(await value.innerText(), '–');
            assert.equal(await screen.page.getByText('No alarms').count(), 0);
            await screen.screenshot('dashboard-lost');
          } finally {
            red.process.kill('SIGCONT');
          }
          await value.getByText(/\d/).waitFor();

          await served.close();
          await screen.tile('Furnace 1').getByText('No reply').waitFor();
          assert.equal(await value.innerText(), '–');
          await screen.sees('alarms', /Furnace 3 does not answer/);
        } finally {
          await red.deploy([]);
          await served.close();
          await pty.close();
        }
      });

      it('let a browser send nothing of its own, and no command where they are for viewing', async () => {
        const id = idOf('ui-loopbus-instruments');
        const { wires, z } = example.find((node) => node.id === id)!;
        const flow = [
          ...exampleWith({
            'ui-loopbus-instruments': { viewOnly: true, wires: [[...wires![0], 'sent']] },
            'ui-loopbus-program': { viewOnly: true },
          }),
          { id: 'junction', type: 'junction', z, x: 50, y: 50, wires: [['sent']] },
          tap('sent', z),
        ];
        await red.deploy(flow);
        const screen = await open();
        await screen.sees('program', 'Idle');
        assert.equal(await screen.page.getByRole('button', { name: /^(Set|Start)$/ }).count(), 0);

        // An import can leave a second dashboard, which hears the same socket.
        const second = { ...example.find(({ type }) => type === 'ui-base'), id: 'second', path: '/second' };
        for (const nodes of [flow, [...flow, second]]) {
          await red.deploy(nodes);
          await screen.page.reload();
          await screen.page.waitForFunction(() => (document.querySelector('#app') as any)?.__vue_app__);
          const reply = await screen.page.evaluate((id) => {
            const { $socket: socket } = (document.querySelector('#app') as any).__vue_app__._context.provides;
            for (const event of ['widget-send', 'widget-action', 'widget-change'])
              for (const from of [id, 'junction'])
                socket.emit(event, from, { payload: 900, address: 1, _loopbus: { take: true } });
            const request = { key: '/1@Furnace line', value: '900', unit: '°C' };
            socket.emit('widget-change', id, { call: -1, action: 'set', request });
            return new Promise((resolve) =>
              socket.on(`loopbus-reply:${id}`, (reply) => reply.call === -1 && resolve(reply.error)),
            );
          }, id);
          assert.equal(reply, 'Nothing was sent: this screen is for viewing only.');
        }
        await red.deploy([]);
        assert.deepEqual(red.tapped('sent'), []);
      });

      it('find their nodes through links and subflows, and set nothing off by a deploy or a page', async () => {
        const [widget, program] = [idOf('ui-loopbus-program'), idOf('loopbus-program-run')];
        const { z } = example.find((node) => node.id === widget)!;
        const at = { z, x: 50, y: 50 };
        await red.deploy([
          ...exampleWith({ 'ui-loopbus-program': { wires: [['out', 'sent']] } }),
          { ...at, id: 'out', type: 'link out', mode: 'link', links: ['in'], wires: [] },
          { ...at, id: 'in', type: 'link in', links: ['out'], wires: [['instance']] },
          { ...at, id: 'instance', type: 'subflow:sub', wires: [[program]] },
          {
            id: 'sub',
            type: 'subflow',
            in: [{ wires: [{ id: 'inner' }] }],
            out: [{ wires: [{ id: 'inner', port: 0 }] }],
          },
          { ...at, z: 'sub', id: 'inner', type: 'change', rules: [], wires: [[]] },
          tap('sent', z),
        ]);
        const screen = await open();
        await start(screen, /^Furnace 3/, 'Anneal', '7');
        await screen.confirm('Anneal, batch 7', 'Start');
        await screen.sees('program', 'Segment 1 of 3');
        assert.deepEqual(
          red.tapped('sent').map(({ payload, address }) => [payload, address]),
          [[{ action: 'run', recipe: 'Anneal', batch: '7' }, 3]],
        );
      });

      it('send nothing through a Function, which could turn one Start into two', async () => {
        const program = example.find(({ type }) => type === 'loopbus-program-run')!;
        const func = 'return { payload: msg.payload, address: msg.address };';
        await red.deploy([
          ...exampleWith({
            'ui-loopbus-program': { wires: [[program.id, 'rebuild']] },
            'loopbus-program-run': { address: '1' },
          }),
          { id: 'rebuild', type: 'function', z: program.z, func, outputs: 1, wires: [['other', 'detour']] },
          { ...program, id: 'other', address: '2', interval: '', wires: [[]] },
          tap('detour', program.z),
        ]);
        const screen = await open();
        await screen.sees('program', 'A Function or the like stands before your program run node');
        await screen.widget('program').getByLabel('Recipe').selectOption('Anneal');
        await screen.press('program', 'Start');
        await screen.confirm('Start Furnace 1?', 'Start');
        await screen.sees('program', 'Segment 1 of 3');
        await screen.press('program', 'Reset');
        await screen.confirm('Reset Furnace 1?', 'Reset');
        await screen.sees('program', 'Stopped early');
        assert.deepEqual(red.tapped('detour'), []);
      });

      it('work by touch on a panel and on a phone, in the dark', async () => {
        await red.deploy(exampleWith({ 'ui-theme': { colors: DARK } }));
        for (const [name, device] of Object.entries({ panel: PANEL, phone: PHONE })) {
          const screen = await open(device);
          await start(screen, /^Furnace 1/, 'Anneal', name);
          await screen.dialog.getByRole('button', { name: 'Start' }).tap();
          await screen.sees('program', 'Segment 1 of 3');
          await screen.widget('program').getByRole('button', { name: 'Hold' }).tap();
          await screen.sees('program', 'Its clock is stopped');
          await screen.screenshot(`dashboard-${name}`);
          const small = await screen.page.locator('.loopbus :is(button, input, select)').evaluateAll((all) =>
            all
              .map((each) => ({ text: each.outerHTML, box: each.getBoundingClientRect() }))
              .filter(({ box }) => Math.min(box.width, box.height) < 44 || box.right > innerWidth)
              .map(({ text }) => text),
          );
          assert.deepEqual(small, []);
          await screen.widget('program').getByRole('button', { name: 'Reset' }).tap();
          await screen.dialog.getByText('a setpoint of 20 °C').waitFor();
          await screen.screenshot(`dashboard-${name}-reset`, false);
          await screen.dialog.getByRole('button', { name: 'Reset' }).tap();
          await screen.sees('program', 'Stopped early');
        }
      });
    });
  }
});
