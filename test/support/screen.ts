import assert from 'node:assert/strict';
import { join } from 'node:path';
import type { Browser, BrowserContextOptions, Page } from 'playwright-core';

type Widget = 'instruments' | 'program' | 'alarms' | 'records';

/** An operator's screen in a browser of its own. `close` fails if a script failed, or the page wanted anything from elsewhere. */
export class Screen {
  private readonly complaints: string[] = [];

  private constructor(readonly page: Page) {}

  static async open(browser: Browser, url: string, options: BrowserContextOptions = {}) {
    const context = await browser.newContext({ viewport: { width: 1400, height: 900 }, locale: 'en-GB', ...options });
    const screen = new Screen(await context.newPage());
    const { page, complaints } = screen;
    page.on('pageerror', (error) => complaints.push(error.stack ?? error.message));
    await page.route(
      (wanted) => wanted.hostname !== '127.0.0.1' && wanted.protocol !== 'blob:',
      (route) => (complaints.push(route.request().url()), route.abort()),
    );
    await page.goto(url);
    return screen;
  }

  widget(name: Widget) {
    return this.page.locator(`.loopbus-${name}`);
  }

  tile(name: string) {
    return this.widget('instruments').getByRole('region', { name, exact: true });
  }

  get dialog() {
    return this.page.getByRole('dialog');
  }

  sees(name: Widget, text: string | RegExp, timeout = 30_000) {
    return this.widget(name).getByText(text).filter({ visible: true }).first().waitFor({ timeout });
  }

  press(name: Widget, button: string | RegExp) {
    return this.widget(name).getByRole('button', { name: button, exact: true }).first().click();
  }

  /** Answers the open question, once it says `text`. */
  async confirm(text: string | RegExp, button: string) {
    await this.dialog.getByText(text).waitFor();
    await this.dialog.getByRole('button', { name: button }).click();
  }

  async set(name: string, value: string) {
    await this.tile(name).getByLabel('New setpoint').fill(value);
    await this.tile(name).getByRole('button', { name: 'Set', exact: true }).click();
  }

  /** Into the git-ignored screenshots/, for a person to look at. */
  async screenshot(name: string, fullPage = true) {
    await this.page.screenshot({ path: join(__dirname, '../../screenshots', `${name}.png`), fullPage });
  }

  async close() {
    await this.page.context().close();
    assert.deepEqual(this.complaints, []);
  }
}
