import assert from 'node:assert/strict';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import { anchorOf, docPages } from '../scripts/render-docs';

const ROOT = join(__dirname, '..');
const read = (path) => readFileSync(join(ROOT, path), 'utf8');
const matches = (text, pattern) => [...text.matchAll(pattern)].map(([, found]) => found);
const prose = (page) => read(page).replace(/^ *```[^]*?^ *```/gm, '');
const htmlIn = (folder) => readdirSync(join(ROOT, folder)).filter((name) => name.endsWith('.html'));

/** Where a page's links and pictures lead, as paths from the root. */
function linksOf(page) {
  return matches(prose(page), /\]\(([^)\s]+)\)/g)
    .filter((link) => !/^[a-z]+:/.test(link))
    .map((link) => (link.startsWith('#') ? page + link : posix.join(posix.dirname(page), link)));
}

function isBroken(link) {
  const [path, anchor] = link.split('#');
  if (!existsSync(join(ROOT, path))) return true;
  const headings = anchor ? matches(prose(path), /^#+ (.+)/gm) : [];
  return anchor !== undefined && !headings.map(anchorOf).includes(anchor);
}

describe('the docs', () => {
  const pages = docPages(ROOT);

  it('have no broken link, anchor or picture', () => {
    const broken = pages.flatMap((page) =>
      linksOf(page)
        .filter(isBroken)
        .map((link) => `${page}: ${link}`),
    );
    assert.deepEqual(broken, []);
  });

  it("have each page and anchor that the nodes' help links to", () => {
    const helps = htmlIn('nodes/locales/en-US').map((name) => read(`nodes/locales/en-US/${name}`));
    const links = matches(helps.join('\n'), /href="resources\/[^"]*?\/(docs\/[^"]+)"/g);
    assert.ok(links.length >= helps.length);
    assert.deepEqual(links.map((link) => link.replace('.html', '.md')).filter(isBroken), []);
  });

  it('have no page or picture that cannot be reached from the README', () => {
    const reached = new Set(['README.md']);
    for (const path of reached)
      if (pages.includes(path)) for (const link of linksOf(path)) reached.add(link.split('#')[0]);
    const pictures = readdirSync(join(ROOT, 'docs/images')).map((name) => `docs/images/${name}`);
    assert.deepEqual(
      [...pages, ...pictures].filter((path) => !reached.has(path)),
      [],
    );
  });

  it('list every setting of every node', () => {
    const page = read('docs/settings.md');
    for (const file of htmlIn('nodes')) {
      const settings = matches(read(`nodes/${file}`), /(\w+): \{\s*value:/g);
      assert.ok(settings.length > 0, file);
      for (const name of settings) assert.ok(page.includes(`\`${name}\``), `${file}: ${name}`);
    }
  });
});
