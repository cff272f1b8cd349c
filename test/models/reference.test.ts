import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { MODELS } from '../../lib/models/catalogue';
import { FIELDS } from '../../lib/models/file/format';
import { numbers } from '../../lib/models/table';
import { modelBody } from '../../scripts/reference/model-page';
import { referencePages } from '../../scripts/reference/pages';
import { device } from './device';

const FOLDER = join(__dirname, '..', '..', 'docs', 'models');

/** Unfolds a page's rows as a reader would, into "name area modbus jbus". */
function unfolded(page) {
  return [...page.matchAll(/^\| `(.+?)` \| (.+?) \| (word|bit) (.+?) \| \w+ (.+?) \|/gm)].flatMap(
    ([, name, meaning, area, ...formulas]) => {
      const settings = [...meaning.matchAll(/(\w) = (\d+)…(\d+)/g)].reduce(
        (all, [, letter, first, last]) =>
          all.flatMap((set) => numbers(+first, +last).map((n) => ({ ...set, [letter]: n }))),
        [{}],
      );
      return settings.map((set) => {
        const addresses = formulas.map((formula) =>
          [...formula.matchAll(/\+ (\d*)\(?(\w)(?:−(\d+))?/g)].reduce(
            (sum, [, step, letter, from = 0]) => sum + (step || 1) * (set[letter] - from),
            parseInt(formula),
          ),
        );
        return [name.replace(/\{(\w)\}/g, (_, letter) => set[letter]), area, ...addresses].join(' ');
      });
    },
  );
}

describe('the model reference', () => {
  it('is up to date, and so is the JSON Schema of model files', () => {
    const pages = referencePages();
    assert.deepEqual(readdirSync(FOLDER).sort(), [...pages.keys()].sort(), 'Run `npm run docs`');
    for (const [file, text] of pages) {
      const saved = readFileSync(join(FOLDER, file), 'utf8').replaceAll('\r\n', '\n');
      assert.ok(saved === text, `docs/models/${file} is stale: run \`npm run docs\``);
    }
  });

  it('gives every value once at its exact address, folded or not', () => {
    for (const model of MODELS) {
      const expected = [...model.parameters.values()].map(
        ({ name, area, address }) => `${name} ${area} ${address} ${address + 1}`,
      );
      assert.deepEqual(unfolded(modelBody(model)).sort(), expected.sort(), model.id);
    }
  });

  it('folds long runs and gives models with one map one page', () => {
    const pages = referencePages();
    assert.match(pages.get('x5000.md'), /`program\{n\}Segment\{m\}Time` .* word 186 \+ 68\(n−1\) \+ 4m /);
    assert.match(pages.get('x7000.md'), /Unverified.*\[X5000\]\(x5000\.md\)/s);
  });
});

describe('the guide to model files', () => {
  const guide = readFileSync(join(FOLDER, '..', 'model-files.md'), 'utf8');

  it('has a first example that gives the reading it shows', async () => {
    const tables = { input: { 0: 0x4366, 1: 0, 342: 1, 343: 57914 }, holding: { 20: 125 } };
    const t = await device(/```json\s([^`]+)```/.exec(guide)[1], tables);
    assert.deepEqual((await t.read()).values, { voltage: 230, energy: 1234.5, currentLimit: 12.5 });
  });

  it('has a reference that names every field', () => {
    const format = readFileSync(join(FOLDER, '..', 'model-format.md'), 'utf8');
    for (const field of [...FIELDS.file, ...FIELDS.value])
      assert.ok(format.includes(`\`${field}\``) || format.includes(`"${field}"`), field);
  });
});
