/* eslint-disable @typescript-eslint/no-explicit-any -- Node-RED's editor is untyped */
import assert from 'node:assert/strict';
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import type { Browser, Page } from 'playwright-core';
import { launchBrowser } from './chromium';
import { NodeRed, type NodeRedOptions } from './node-red';
import { until } from './until';

export { launchBrowser };

declare const RED: any;

export const CONFIG_TYPES = ['loopbus-bus', 'loopbus-model', 'loopbus-recipe'];

/** Node-RED catches what a node's editor code throws, and logs it with one of these. */
const SWALLOWED = /^(oneditprepare|oneditsave|oneditcancel|Validation error|Definition error).*loopbus-|^\[@loopbus/;

/** Node-RED's editor in a page of its own. `close` fails if any script failed meanwhile. */
export class Editor {
  private readonly errors: string[] = [];

  private constructor(readonly page: Page) {
    page.setDefaultTimeout(30_000);
    page.on('pageerror', (error) => this.errors.push(error.stack ?? error.message));
    page.on('console', (message) => SWALLOWED.test(message.text()) && this.errors.push(message.text()));
  }

  static async open(browser: Browser, url: string, options: { dark?: boolean; login?: [string, string] } = {}) {
    const context = await browser.newContext({
      viewport: { width: 1440, height: 1000 },
      locale: 'en-US',
      permissions: ['clipboard-read', 'clipboard-write'],
    });
    if (options.dark) await context.addInitScript(() => localStorage.setItem('view-dark-theme', 'dark'));
    const editor = new Editor(await context.newPage());
    const { page } = editor;
    await page.goto(url);
    if (options.login) {
      await page.fill('#node-dialog-login-username', options.login[0]);
      await page.fill('#node-dialog-login-password', options.login[1]);
      await page.click('#node-dialog-login-submit');
    }
    await page.locator('.red-ui-palette-node[data-palette-type="loopbus-bus-monitor"]').waitFor({ state: 'attached' });
    await page.locator('#red-ui-loading-progress').waitFor({ state: 'hidden' });
    return editor;
  }

  /** The topmost of our dialogs. */
  get dialog() {
    return this.page.locator('.loopbus-dialog').last();
  }

  field(label: string) {
    return this.dialog.getByLabel(new RegExp(`^\\W*${label}$`)).first();
  }

  press(name: string | RegExp) {
    return this.dialog.getByRole('button', { name }).click();
  }

  /** Waits for text to show in the dialog. */
  sees(text: string | RegExp) {
    return this.dialog.getByText(text).filter({ visible: true }).first().waitFor();
  }

  async edit(id: string) {
    const onCanvas = this.page.locator(`.red-ui-flow-node-group[id="${id}"]`);
    const type = await this.page.evaluate((id) => RED.nodes.node(id).type as string, id);
    if (!CONFIG_TYPES.includes(type)) await onCanvas.dblclick();
    else await this.page.evaluate(([type, id]) => RED.editor.editConfig('', type, id), [type, id]);
    await this.dialog.waitFor();
  }

  /** Answers the question that is asked before work is lost. */
  async answer(question: string | RegExp, name: 'Discard' | 'Keep editing') {
    const box = this.page.getByRole('alertdialog').filter({ hasText: question });
    await box.getByRole('button', { name }).click();
    await box.waitFor({ state: 'detached' });
  }

  /** Closes the topmost dialog. `discard` cancels one that has been edited. */
  async finish(how: 'ok' | 'cancel' | 'discard' = 'ok') {
    const tray = this.page.locator('.red-ui-tray').last();
    const element = await tray.elementHandle();
    const name = how === 'ok' ? how : 'cancel';
    await tray.locator(`#node-dialog-${name}, #node-config-dialog-${name}`).click();
    if (how === 'discard') await this.answer('not saved', 'Discard');
    await this.page.waitForFunction((element) => !element!.isConnected, element);
  }

  /** A node as a deploy would send it. */
  saved(id: string): Promise<any> {
    return this.page.evaluate((id) => JSON.parse(JSON.stringify(RED.nodes.convertNode(RED.nodes.node(id)))), id);
  }

  /** Why a node has its warning triangle. */
  reasons(id: string): Promise<string[]> {
    return this.page.evaluate((id) => RED.nodes.node(id).validationErrors, id);
  }

  /** Node-RED answers a deploy before the flows have started, so this waits for its log. */
  async deploy(red: NodeRed) {
    const starts = () => red.log.split('Started flows').length;
    const before = starts();
    await this.page.click('#red-ui-header-button-deploy');
    await until(() => starts() > before, 'the flows to start', 30_000);
  }

  async sidebar() {
    await this.page.click('#loopbus-footer button');
    return this.page.locator('.loopbus-sidebar');
  }

  /** Into the git-ignored screenshots/, for a person to look at. */
  async screenshot(name: string) {
    const folder = join(__dirname, '../../screenshots');
    mkdirSync(folder, { recursive: true });
    await this.page.screenshot({ path: join(folder, `${name}.png`), animations: 'disabled' });
  }

  async close() {
    await this.page.context().close();
    assert.deepEqual(this.errors, []);
  }
}

/** Gives each test of a suite a Node-RED and its editor, and fails the test on any script error. */
export function useEditor() {
  let browser: Browser;
  let running: { red: NodeRed; editor?: Editor } | undefined;
  before(async () => (browser = await launchBrowser()));
  after(() => browser?.close());
  afterEach(async () => {
    const { red, editor } = running ?? {};
    running = undefined;
    try {
      await editor?.close();
    } finally {
      await red?.stop();
    }
  });
  return async (nodes: object[], options: NodeRedOptions = {}) => {
    const placed = nodes.map((node: any, index) =>
      [...CONFIG_TYPES, 'subflow'].includes(node.type)
        ? node
        : { z: 'tab', bus: 'bus', x: 200, y: 50 * (index + 1), wires: [[]], ...node },
    );
    const flow = [{ id: 'tab', type: 'tab', label: 'Flow 1' }, ...placed];
    const red = await NodeRed.start({ flow, ...options });
    running = { red };
    const editor = (running.editor = await Editor.open(browser, red.url, { dark: Boolean(process.env.EDITOR_DARK) }));
    return { red, editor, page: editor.page };
  };
}
