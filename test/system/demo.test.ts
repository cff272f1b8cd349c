import assert from 'node:assert/strict';
import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Browser, Page } from 'playwright-core';
import flows from '../../demo/flows.json';
import manifest from '../../package.json';
import { Editor, launchBrowser } from '../support/browser';
import { Screen } from '../support/screen';
import { until } from '../support/until';
import { warnings } from '../examples/editor';

const checkout = join(__dirname, '../..');

/** `npm start` without its build, which would pull dist/ from under other tests. */
class Demo {
  log = '';
  private readonly child: ChildProcess;
  readonly ended: Promise<unknown[]>;

  constructor(folder: string, port = '0') {
    const [, ...args] = manifest.scripts.start.split(' ');
    const env = { ...process.env, PORT: port };
    this.child = spawn(process.execPath, [...args, folder], { cwd: checkout, env, detached: true });
    this.ended = once(this.child, 'close');
    for (const stream of [this.child.stdout!, this.child.stderr!]) stream.on('data', (text) => (this.log += text));
  }

  async address(of: 'Editor' | 'Dashboard') {
    await until(() => this.log.includes('Ctrl-C') || this.child.exitCode !== null, 'the addresses', 90_000);
    return new RegExp(`${of} +(http://127\\.0\\.0\\.1:\\S+)`).exec(this.log)?.[1] ?? assert.fail(this.log);
  }

  /** As a terminal does it: to the whole process group. */
  ctrlC() {
    if (this.child.exitCode === null) process.kill(-this.child.pid!, 'SIGINT');
    return this.ended;
  }
}

describe('npm start', () => {
  let folder: string;
  let demo: Demo;
  let browser: Browser;
  let screen: Screen;
  const complaints: string[] = [];

  const flip = (label: string) => screen.page.getByText(label).click();

  /** Notes whatever the editor wants from elsewhere, and does not let it through. */
  const keepLocal = (watched: Page) =>
    watched.route(
      (url) => url.hostname !== '127.0.0.1',
      (route) => {
        complaints.push(route.request().url());
        return route.abort();
      },
    );

  before(async () => {
    folder = mkdtempSync(join(tmpdir(), 'loopbus-demo-'));
    demo = new Demo(folder);
    browser = await launchBrowser();
    screen = await Screen.open(browser, await demo.address('Dashboard'));
  });

  afterEach(() => assert.deepEqual(complaints, []));

  after(async () => {
    await demo.ctrlC();
    await browser.close();
    rmSync(folder, { recursive: true });
  });

  it('has no code of its own', () => {
    assert.deepEqual(
      flows.filter(({ type }) => /function|template/.test(type)),
      [],
    );
  });

  it('opens with a firing under way, and finished records of which one has failed', async () => {
    await screen.sees('program', 'Furnace 1: Anneal, batch 1042');
    await screen.sees('program', 'Segment 1 of 3');
    await screen.sees('alarms', 'No alarms on 3 instruments.');
    await screen.tile('Furnace 2').getByText('Simulated').waitFor();
    await screen.sees('records', 'Not ended');
    const outcomes = await screen.widget('records').locator('.badge:not(.simulated)').allInnerTexts();
    assert.deepEqual(outcomes, ['Not ended', 'Completed', 'Failed: soak missed', 'Completed', 'Completed']);
    assert.equal(await screen.widget('records').getByText('Simulated').count(), 5);
  });

  it('confirms a setpoint, and explains one that it refuses', async () => {
    await screen.set('Furnace 2', '1150');
    await screen.sees('instruments', /1150.*1100/);
    await screen.set('Furnace 2', '260');
    await screen.sees('instruments', 'The setpoint is now 260 °C.');
  });

  it('brings a broken sensor and a pulled cable into Alarms', async () => {
    for (const [cause, furnace, badge, alarm] of [
      ['Break the sensor of Furnace 2', 'Furnace 2', 'No value: out of range', 'Furnace 2 has no measured value'],
      ['Pull the cable of Furnace 3', 'Furnace 3', 'No reply', 'Furnace 3 does not answer'],
    ]) {
      await flip(cause);
      await screen.tile(furnace).getByText(badge).waitFor();
      assert.equal(await screen.tile(furnace).locator('.pv').innerText(), '–');
      await screen.sees('alarms', alarm);
      await screen.screenshot(`demo-fault-${furnace.at(-1)}`);
      await flip(cause);
      await screen.tile(furnace).locator('.pv').getByText(/\d/).waitFor();
      await screen.sees('alarms', 'Over, not acknowledged');
      await screen.press('alarms', 'Acknowledge');
      await screen.sees('alarms', 'No alarms');
    }
  });

  it('tells of a broken heater, also on a page that is opened later', async () => {
    await flip('Break the heater of Furnace 3');
    await screen.sees('alarms', 'Furnace 3 has had full power for 20 minutes', 90_000);
    await screen.page.reload();
    await screen.sees('alarms', 'Not heating');
    await screen.sees('program', /^Segment/);
    await screen.screenshot('dashboard');
    await screen.page.setViewportSize({ width: 800, height: 480 });
    await screen.widget('records').scrollIntoViewIfNeeded();
    const call = screen.page.getByRole('button', { name: 'Alarm: show' });
    await call.waitFor();
    await screen.screenshot('demo-panel', false);
    await call.click();
    await call.waitFor({ state: 'detached' });
  });

  it('holds, resumes and resets a firing that has stopped heating, and starts one in a controller', async () => {
    await flip('Break the heater of Furnace 1');
    await screen.sees('program', 'Running, check it', 90_000);
    await screen.sees('program', 'Furnace 1 has had full power');
    await screen.press('program', 'Hold');
    await screen.press('program', 'Resume');
    await screen.confirm('Resume Furnace 1?', 'Resume');
    await screen.sees('program', 'the program was resumed');
    await screen.press('program', 'Reset');
    await screen.confirm('a setpoint of 20 °C', 'Reset');
    await screen.sees('records', 'Stopped early');

    await screen.press('program', /^Furnace 2/);
    await screen.widget('program').getByLabel('Recipe').selectOption('Stress relief');
    await screen.sees('program', 'Its highest setpoint is 600 °C.');
    await screen.screenshot('demo-recipe');
    await screen.press('program', 'Start');
    await screen.confirm('with no batch number', 'Start');
    await screen.sees('program', /^At least 2 h/);
    await screen.press('program', 'Reset');
    await screen.confirm('a setpoint of 260 °C', 'Reset');
    await screen.sees('program', 'controlling to a setpoint of 260');
  });

  it('opens the editor on a valid flow, with nothing in the way and nothing from the internet', async () => {
    const editor = await Editor.open(browser, await demo.address('Editor'));
    await keepLocal(editor.page);
    await editor.page.reload();
    await editor.page.locator('.red-ui-flow-node-status-label', { hasText: 'to acknowledge' }).first().waitFor();
    assert.deepEqual(await warnings(editor.page), []);
    assert.equal(await editor.page.locator('.red-ui-notification, .red-ui-tourGuide-shade').count(), 0);
    await editor.page.setViewportSize({ width: 1700, height: 1240 });
    await editor.screenshot('plant-flow');
    await editor.close();
  });

  it('says so when its port is taken', async () => {
    const { port } = new URL(await demo.address('Editor'));
    const second = new Demo(folder, port);
    assert.deepEqual(await second.ended, [1, null]);
    assert.match(second.log, new RegExp(`^Port ${port} is in use.*PORT=`));
  });

  it('stops cleanly on Ctrl-C, and keeps an edit for the next run', async () => {
    await screen.close();
    assert.deepEqual(await demo.ctrlC(), [0, null]);
    assert.match(demo.log, /Stopped flows/);
    assert.doesNotMatch(demo.log, /\[error\]/);

    const file = join(folder, 'flows.json');
    writeFileSync(file, readFileSync(file, 'utf8').replace('"label": "Plant"', '"label": "Mine"'));
    demo = new Demo(folder);
    const [tab] = await (await fetch(`${await demo.address('Editor')}flows`)).json();
    assert.equal(tab.label, 'Mine');
  });
});
