import assert from 'node:assert/strict';
import { TestFlow } from '../support/flow';
import { until } from '../support/until';

const RECIPE = 'setpoint (°C),time (min)\n20,0\n600,90\n600,30\n';
const node = (settings: object = {}) => ({ type: 'loopbus-program-run', address: '1', ...settings });
const start = (model: string, nodes: object[], bus: object = {}, credentials?: object) =>
  TestFlow.start({ transport: 'simulated', devices: `1:${model}`, baudRate: 19200, ...bus }, nodes, credentials);

describe('program run node', function () {
  this.timeout(30_000);
  afterEach(() => TestFlow.stop());

  it('loads a file without starting it, then runs it and exports it @slow', async () => {
    const flow = await start('x5000', [node({ program: '2' })]);
    const loaded = await flow.ask({ payload: Buffer.from(RECIPE), filename: 'a.csv' });
    assert.deepEqual(
      [loaded.payload.state, loaded.filename, loaded.stored.changed, loaded.stored.program],
      ['idle', 'a.csv', true, 2],
    );
    assert.deepEqual(loaded.controller, { bus: 'Line 1', address: 1, model: 'x5000' });
    const { payload } = await flow.ask({ payload: 'run' });
    assert.deepEqual([payload.state, payload.program, payload.segments], ['running', 2, 2]);
    assert.deepEqual((await flow.ask({ payload: 'read' })).payload, loaded.stored.profile);
    assert.match((await flow.ask({ payload: { action: 'read', format: 'csv' } })).payload, /^1,600,90,/m);
    assert.deepEqual(flow.statuses(), ['loading', 'idle', 'running P2', 'read P2']);
  });

  for (const [model, runIn] of [
    ['x5000', 'instrument'],
    ['m400', 'flow'],
  ]) {
    it(`fires a recipe by name in the ${runIn}, and says when a deploy changes it @slow`, async () => {
      const recipe = (name: string, profile: string, more = {}) => ({
        type: 'loopbus-recipe',
        name,
        profile,
        z: undefined,
        wires: undefined,
        bus: undefined,
        ...more,
      });
      const others = [recipe('Bad', 'no,recipe\n1'), recipe('Anneal', RECIPE, { d: true })];
      const nodes = (profile: string) => [node({ runIn }), recipe('Anneal', profile), ...others];
      const flow = await start(model, nodes(RECIPE));
      const isKeptAfter = async (profile: string) => {
        await flow.redeploy(
          { transport: 'simulated', devices: `1:${model}`, baudRate: 19200 },
          nodes(profile),
          'nodes',
        );
        const { notices = [] } = await flow.ask({ payload: 'status' });
        return notices.some(({ code }: { code: string }) => code === 'RECIPE_KEPT');
      };
      const list = await flow.ask({ payload: 'recipes' });
      assert.deepEqual([list.payload.length, list.payload[0].name, flow.heard], [1, 'Anneal', []]);
      assert.match(list.notices[0].text, /"Bad" is wrong/);
      assert.equal((await flow.ask({ payload: { action: 'run', recipe: 'Bad' } })).error.code, 'BAD_CONFIG');
      const { payload } = await flow.ask({ payload: { action: 'run', recipe: 'Anneal' } });
      assert.deepEqual([payload.state, payload.name], ['running', 'Anneal']);
      const running = flow.node('n1');
      assert.equal(await isKeptAfter(RECIPE.replace(',30', ',60')), true);
      assert.equal(await isKeptAfter(RECIPE), false);
      assert.equal(await isKeptAfter(''), true);
      assert.equal(flow.node('n1'), running);
    });
  }

  it('takes the batch from the message @slow', async () => {
    const settings = { runIn: 'flow', action: 'run', profile: RECIPE };
    const flow = await start('m400', [node(settings)]);
    const { payload } = await flow.ask({ payload: Date.now(), batch: 4711 });
    assert.deepEqual([payload.batch, payload.outcome], ['4711', null]);
    assert.equal((await flow.ask({ payload: 'reset', batch: {} })).payload.outcome, 'reset');
    const { notices } = await flow.ask({ payload: 1, batch: {} });
    assert.ok(notices.some(({ code }: { code: string }) => code === 'IGNORED'));
  });

  for (const [model, runIn] of [
    ['x400', 'instrument'],
    ['m400', 'flow'],
  ]) {
    it(`G6: says once that an instrument has gone silent, in the ${runIn} @slow`, async () => {
      const flow = await start(model, [node({ interval: 50, runIn }), { type: 'loopbus-bus-monitor', wires: [[]] }]);
      flow.node('n1').receive({ payload: { action: 'run', profile: RECIPE, batch: 'B-1' } });
      await until(() => flow.outputs.at(-1)?.payload.state === 'running');
      flow.node('n2').receive({ payload: { action: 'simulate', cable: 'pulled' } });
      const { payload } = await until(() => flow.outputs.find(({ quality }) => quality === 'offline'));
      assert.deepEqual([payload.state, payload.batch], [runIn === 'flow' ? 'waiting' : null, 'B-1']);
      flow.node('n2').receive({ payload: { action: 'simulate', cable: 'ok' } });
      await until(() => flow.outputs.at(-1).payload.state === 'running', 'its return', 20_000);
      assert.equal(flow.outputs.filter(({ quality }) => quality === 'offline').length, 1);
    });
  }

  for (const [model, progress] of [
    ['m5000', /^running P1$/],
    ['xs-prog', /^run [12]\/2 \d:\d\d:00$/],
  ] as const) {
    const tag = model !== 'm5000' ? ' @slow' : '';
    it(`runs its own profile on an ${model}, and reports each change and the end once${tag}`, async () => {
      const flow = await start(model, [node({ interval: 30 }), node({ profile: RECIPE, wires: [[]] })], {
        speed: 3000,
      });
      await until(() => flow.outputs[0], 'the first status');
      flow.node('n2').receive({ payload: 'run' });
      await until(() => flow.outputs.at(-1).payload.state === 'ended', 'the end', 20_000);
      const heard = flow.heard.length;
      await until(() => flow.heard.length > heard + 6, 'more polls');
      const changes = flow.outputs.filter(({ changed }) => changed.includes('state'));
      assert.deepEqual(
        changes.map(({ payload }) => payload.state),
        ['idle', 'running', 'ended'],
      );
      assert.equal(flow.outputs.filter(({ payload }) => payload.state === 'ended').length, 1);
      assert.ok(
        flow.statuses().some((text) => progress.test(text)),
        `${flow.statuses()}`,
      );
      assert.deepEqual(flow.errors, []);
    });
  }

  it('takes the control key, and the address from the message @slow', async () => {
    const flow = await start('cn2120', [node({ address: '' }), node()], {}, { n1: { controlKey: '42' } });
    flow.line.instrument(1).set('controlKey', 42);
    assert.equal((await flow.ask({ payload: RECIPE }, 'n2')).error.code, 'LOCKED');
    assert.equal((await flow.ask({ payload: RECIPE, address: 1 })).stored.changed, true);
  });

  it('passes a bad recipe to Catch with its faults, and sends nothing', async () => {
    const flow = await start('m5000', [node()]);
    const { error, payload } = await flow.ask({ payload: 'setpoint,time\nhot,5' });
    assert.deepEqual(
      [error.code, error.cause.faults[0].where, payload],
      ['BAD_INPUT', 'row 2', 'setpoint,time\nhot,5'],
    );
    assert.deepEqual(flow.heard, []);
  });

  it('fires an M400 from the flow, while another node follows it and a third resets it @slow', async () => {
    const nodes = [
      node({ runIn: 'flow', interval: 50 }),
      node({ runIn: 'flow', profile: RECIPE, action: 'run', wires: [[]] }),
      node({ model: 'm400' }),
    ];
    const flow = await start('m400', nodes, { speed: 600 });
    flow.node('n2').receive({ payload: Date.now() });
    await until(() => flow.outputs.at(-1)?.payload.setpoint > 60, 'the ramp');
    assert.deepEqual([flow.outputs.at(-1).payload.state, flow.outputs.at(-1).payload.runIn], ['running', 'flow']);
    flow.line.instrument(1).unplug();
    await until(() => flow.statuses().at(-1) === 'wait: no reply', 'a status that is not green');
    flow.line.instrument(1).plugIn();
    await until(() => flow.outputs.at(-1).payload.state === 'running', 'it to go on');
    flow.node('n3').receive({ payload: 'reset' });
    const { notices } = await until(() => flow.outputs.find((msg) => msg.notices), 'the reset');
    assert.ok(notices.some(({ code }) => code === 'SETPOINT_AFTER_RESET'));
  });

  it('lets a retained message stop a program, but not start or step one @slow', async () => {
    const flow = await start('xs-prog', [node({ profile: RECIPE }), node({ profile: RECIPE, allowRetained: true })]);
    const retained = (payload: string, id = 'n1') => flow.ask({ payload, retain: true }, id);
    for (const action of ['run', 'resume', 'next']) assert.equal((await retained(action)).error.code, 'BAD_INPUT');
    assert.deepEqual(flow.heard, []);
    assert.equal((await retained('run', 'n2')).payload.state, 'running');
    assert.equal((await retained('hold')).payload.state, 'held');
    assert.equal((await retained('reset')).payload.state, 'idle');
  });

  it('holds and resets whatever else is wrong with its settings @slow', async () => {
    const wrong = [{ profile: '{}' }, { program: 'x' }, { runIn: 'cloud' }, { action: 'go on' }, { interval: -1 }];
    const flow = await start('xs-prog', [node({ profile: RECIPE }), ...wrong.map(node)]);
    await until(() => flow.errors.length === wrong.length, 'the faults to be reported');
    await flow.ask({ payload: 'run' });
    for (const id of ['n2', 'n3', 'n4', 'n5', 'n6']) {
      assert.equal((await flow.ask({ payload: 'resume' }, id)).error.code, 'BAD_CONFIG');
      assert.equal((await flow.ask({ payload: 'hold' }, id)).payload.state, 'held');
    }
    assert.equal((await flow.ask({ payload: 'reset' }, 'n2')).payload.state, 'idle');
  });

  it('reports a wrong setting', async () => {
    const flow = await start('m5000', [
      node({ profile: '{}' }),
      node({ model: 'm5000', program: 2 }),
      node({ model: 'm400' }),
      node({ timeBase: 'day' }),
    ]);
    const codes = [];
    for (const id of ['n1', 'n2', 'n3', 'n4']) codes.push((await flow.ask({ payload: 'run' }, id)).error.code);
    assert.deepEqual(codes, ['BAD_CONFIG', 'BAD_CONFIG', 'UNSUPPORTED', 'BAD_CONFIG']);
    assert.deepEqual(flow.heard, []);
  });
});
