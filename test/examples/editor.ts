/* eslint-disable @typescript-eslint/no-explicit-any -- Node-RED's editor is untyped */
import type { Page } from 'playwright-core';

declare const RED: any;

/** The nodes in the editor that have a warning triangle or an unknown type, or that nothing uses. */
export function warnings(page: Page): Promise<string[]> {
  return page.evaluate(() => {
    const nodes: any[] = RED.nodes.filterNodes({});
    RED.nodes.eachConfig((node: any) => void nodes.push(node));
    return nodes
      .filter(
        (node) => !node.valid || node.type === 'unknown' || (node._def.hasUsers !== false && node.users?.length === 0),
      )
      .map((node) => `${node.type} "${node.name}": ${node.validationErrors}`);
  });
}

/** Imports one of the package's examples through the editor's own menu. It is not deployed. */
export async function importExample(page: Page, name: string, from = '@loopbus/node-red-process-controllers') {
  await page.evaluate(() => RED.actions.invoke('core:show-examples-import-dialog'));
  const list = page.locator('#red-ui-clipboard-dialog-import-tab-examples');
  // 100 ms after the dialog opens, Node-RED selects the list's root, which would undo an earlier choice.
  await list.locator('.red-ui-treeList-label.selected').waitFor();
  for (const label of [from, name]) {
    const row = list.getByText(label);
    await row.waitFor();
    // A folder slides open, and until it has, its rows may move from under the pointer.
    await page.waitForFunction('$(".red-ui-treeList-list:animated").length === 0');
    await row.click();
  }
  await page.click('#red-ui-clipboard-dialog-ok');
  await page.locator('#red-ui-workspace-tabs li', { hasText: name.replace(' - ', ' ') }).waitFor({ state: 'attached' });
}
