/* eslint-disable @typescript-eslint/no-explicit-any -- payloads are untyped */
import assert from 'node:assert/strict';
import { connect } from '../../../lib';
import { RecipeBook } from '../../../lib/jobs/programs/recipe-book';
import { parseProgramRequest } from '../../../lib/jobs/programs/request';

const to = (setpoint: number) => ({ name: 'inner', segments: [{ setpoint, time: 30 }], end: 'off' });
const SOURCES = [
  { name: 'Anneal 10', profile: to(610) },
  { name: ' Anneal 2 ', profile: to(602) },
  { name: 'Trempé', profile: to(300) },
  { name: '12', profile: to(120) },
  { name: 'Twice', profile: to(1) },
  { name: 'Twice', profile: to(2) },
  { name: 'Broken', profile: { segments: [{ setpoint: 'hot' }] } },
  { name: 'Empty', profile: '' },
  { name: ' ', profile: to(3) },
];
const recipes = new RecipeBook(SOURCES);
const parse = (payload: unknown, action?: any): any =>
  parseProgramRequest(payload, { program: 1, recipes, action, profile: to(999) as any, source: 'node' });
const aim = (payload: unknown, action?: string) => parse(payload, action).profile.segments[0].setpoint;

describe('recipes by name', () => {
  it('runs or loads the one that is named, under that name', () => {
    const { action, profile } = parse({ action: 'run', recipe: 'Anneal 2' });
    assert.deepEqual([action, profile.name, profile.segments[0].setpoint], ['run', 'Anneal 2', 602]);
    assert.equal(parse('{"recipe":"Anneal 2"}').action, 'load');
    assert.deepEqual([aim({ recipe: 12 }), aim({ recipe: 'Trempe\u0301' })], [120, 300]);
    assert.equal(aim({ recipe: 'Anneal 10', button: 3 }, 'run'), 610);
  });

  it("never fires the node's own profile, or a similar recipe, in its place", () => {
    for (const action of [undefined, 'run']) {
      for (const recipe of ['anneal 2', 'Anneal 3', 'Anneal2', 'Anneal', '', null, undefined, {}, '__proto__'])
        assert.throws(() => parse({ action: 'run', recipe }, action), { code: 'BAD_INPUT', message: /no recipe/ });
      assert.throws(() => parse('Anneal 2', action), { code: 'BAD_INPUT', message: /"recipe": "Anneal 2"/ });
      assert.throws(() => parse({ recipe: '12', profile: to(5) }, action), { message: /both/ });
    }
    assert.throws(() => parse({ action: 'next', recipe: '12' }), { message: /A recipe goes with "load" or "run"/ });
  });

  it('refuses only those that are bad or named twice, and still stops', () => {
    assert.throws(() => parse({ recipe: 'Twice' }), { code: 'BAD_CONFIG', message: /More than one/ });
    assert.throws(() => parse({ recipe: 'Broken' }), { code: 'BAD_CONFIG', message: /"Broken" is wrong.*hot/ });
    assert.throws(() => parse({ recipe: 'Empty' }), { code: 'BAD_CONFIG', message: /no profile/ });
    assert.equal(parse({ action: 'reset', recipe: 'Broken' }).action, 'reset');
    assert.deepEqual(
      recipes.list().map(({ name }) => name),
      ['12', 'Anneal 2', 'Anneal 10', 'Trempé'],
    );
    assert.equal(recipes.notices().length, 4);
  });

  it('does not take a request for the list as a trigger to run', () => {
    assert.equal(parse({ action: 'recipes' }, 'run').action, 'recipes');
    assert.equal(parse('recipes', 'reset').action, 'reset');
  });

  it("leaves a trigger to fire the node's own profile while there is no recipe", () => {
    const defaults = { program: 1, recipes: new RecipeBook(), profile: to(999) as any };
    const fired = (payload: unknown) => {
      const { action, program, profile, notices }: any = parseProgramRequest(payload, { ...defaults, action: 'run' });
      return [action, program, profile.segments[0].setpoint, notices?.map(({ code }) => code)];
    };
    for (const payload of [{ recipe: 'A' }, '{"recipe":"A"}', { action: 'run', recipe: { id: 7 }, program: 2 }])
      assert.deepEqual(fired(payload), ['run', 1, 999, ['IGNORED']]);
    for (const payload of ['Anneal 2', 'recipes']) assert.deepEqual(fired(payload), ['run', 1, 999, undefined]);
    assert.deepEqual(fired({ recipe: 'A', profile: to(5) }).slice(0, 3), ['run', 1, 5]);
    assert.throws(() => parseProgramRequest({ action: 'run', recipe: 'A' }, defaults), { message: /None has been/ });
    assert.throws(() => fired({ action: 'run', recipe: 'A' }), { code: 'BAD_INPUT', message: /None has been/ });
  });

  it("never takes a recipe's name for a trigger of the node's own profile", () => {
    const asked = (payload: unknown, book: RecipeBook, action: 'run' | 'load') => () =>
      parseProgramRequest(payload, { program: 1, profile: to(999) as any, recipes: book, action }) as any;
    const misplaced = ['Recipe', 'recipeName', 'recipie', 'name'].map((key) => ({ action: 'run', [key]: 'Anneal 2' }));
    for (const action of ['run', 'load'] as const) {
      for (const payload of [Buffer.from('Anneal 2'), '"Anneal 2"', 'anneal 2', 12, ...misplaced])
        assert.throws(asked(payload, recipes, action), { code: 'BAD_INPUT', message: /"recipe": / }, String(payload));
      for (const recipe of ['A', 12, null, undefined])
        assert.throws(asked({ action, recipe }, new RecipeBook(), action), { message: /None has been/ });
      for (const trigger of [Date.now(), 'go', { pv: 12 }, { name: 'Door' }, { state: 'ended', name: 'Anneal 2' }])
        assert.equal(asked(trigger, recipes, action)().profile.segments[0].setpoint, 999);
    }
  });

  it('is not changed by whoever edits the list', () => {
    (recipes.list()[0].profile as any).segments[0].setpoint = 1200;
    assert.equal(aim({ recipe: '12' }), 120);
  });

  it('is in the library', async () => {
    const warnings: string[] = [];
    const line = await connect({
      devices: '1:m400',
      baudRate: 115_200,
      recipes: SOURCES,
      warn: (text) => warnings.push(text),
    });
    try {
      assert.deepEqual([line.recipes().length, warnings.length], [4, 4]);
      const kiln = line.instrument(1, { runIn: 'flow' });
      await assert.rejects(kiln.program('recipes' as any), { code: 'BAD_INPUT' });
      const { state, name } = await kiln.program({ action: 'run', recipe: 'Trempé' });
      assert.deepEqual([state, name], ['running', 'Trempé']);
    } finally {
      await line.close();
    }
    await assert.rejects(connect({ devices: '1:m400', recipes: { a: 1 } as any }), { code: 'BAD_CONFIG' });
  });
});
