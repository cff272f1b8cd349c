/* eslint-disable @typescript-eslint/no-explicit-any -- Node-RED's messages are untyped */
import assert from 'node:assert/strict';
import { util } from '@node-red/util';
import { ALARMS } from '../../dashboard/server/alarms';
import { INSTRUMENTS } from '../../dashboard/server/instruments';
import { PROGRAM } from '../../dashboard/server/program';
import { Widget } from '../../dashboard/server/widget';
import { MODELS } from '../../lib/models/catalogue';
import { TestFlow } from '../support/flow';
import { until } from '../support/until';

const BUS = { devices: '1-3:m400:setpoint=20:pv=20', baudRate: 115200 };
const QUERIES = new Map<unknown, object>([
  [INSTRUMENTS, { selected: '', span: 600 }],
  [PROGRAM, { selected: '', recipe: 'Anneal' }],
  [ALARMS, {}],
]);
const profile = {
  unit: '°C',
  timeUnit: 'minute',
  start: 20,
  segments: [{ setpoint: 600, time: 60, hold: 30 }],
  end: 'off',
};
const RECIPE = { type: 'loopbus-recipe', name: 'Anneal', profile, z: undefined, wires: undefined, bus: undefined };
const node = (type: string, settings: object) => ({ type: `loopbus-${type}`, ...settings });

/** A widget that is wired from all nodes, and back to the nodes `ids`. Its clock can be put forward. */
function widgetOn(kind: any, flow?: TestFlow, ids: string[] = []) {
  const sent: any[] = [];
  const onTheWay = {};
  const clock = { ahead: 0 };
  const hand = (msg) => ids.forEach((id) => flow!.node(id).receive(util.cloneMessage(msg)));
  const widget = new Widget(kind, {
    hand,
    send: (msg) => (sent.push(msg), hand({ ...msg, ...onTheWay })),
    hasDetourTo: () => false,
    warn: assert.fail,
    buses: () => [],
    now: () => performance.now() + clock.ahead,
  });
  flow?.node('out').on('input', (msg) => widget.content.receive(msg));
  widget.content.refresh(true);
  const ask = (action: string, request: object, delay = 0): Promise<any> =>
    widget.answer({ call: 1, action, request, seenAt: performance.now() + clock.ahead - delay });
  const view = async (query = {}) => (await ask('view', { ...QUERIES.get(kind), ...query })).result.view;
  const sees = async (test: (view: any) => unknown, query = {}) => {
    let seen: any;
    await until(async () => test((seen = await view(query))), String(test));
    return seen;
  };
  return { widget, sent, onTheWay, clock, ask, view, sees };
}

describe('the widgets', function () {
  this.timeout(30_000);

  describe('fed with plain messages', () => {
    const controller = { bus: 'Line 1', address: 1, model: 'm400' };
    const reading = (seconds: number, payload: object, quality = 'good', units: object = { pv: '°C' }) => ({
      controller,
      payload,
      units,
      faults: {},
      quality,
      timestamp: seconds * 1000,
    });

    it('hide a value that is old or offline, and draw the time between as a gap', async () => {
      const { widget, clock, view } = widgetOn(INSTRUMENTS);
      const tile = async () => (await view()).tiles.map(({ pv, condition }) => [pv, condition])[0];
      widget.content.receive(reading(0, { pv: 200.5 }));
      assert.deepEqual(await tile(), ['200.5', 'live']);
      clock.ahead += 20_000;
      assert.deepEqual(await tile(), [null, 'old']);
      widget.content.receive(reading(20, { pv: 201 }));
      assert.deepEqual(await tile(), ['201.0', 'live']);
      widget.content.receive(reading(30, { pv: null }, 'offline'));
      assert.deepEqual(await tile(), [null, 'offline']);
      assert.deepEqual(
        (await view()).trend.points.map(([, pv]) => pv),
        [200.5, null, 201, null],
      );
    });

    it('keep to the node that reads the measured value, until a deploy changes that', async () => {
      const { widget, view } = widgetOn(INSTRUMENTS);
      widget.content.receive(reading(0, { pv: 200 }));
      widget.content.receive(reading(1, { energy: 5 }));
      assert.equal((await view()).tiles[0].pv, '200');
      widget.content.refresh(false);
      widget.content.receive(reading(2, { energy: 5 }));
      assert.equal((await view()).tiles[0].label, 'Instrument 1: Energy');
    });

    it('do not draw °F on an axis of °C', async () => {
      const { widget, view } = widgetOn(INSTRUMENTS);
      widget.content.receive(reading(0, { pv: 200 }));
      widget.content.receive(reading(5, { pv: 392 }, 'good', { pv: '°F' }));
      const { tiles, trend } = await view();
      assert.deepEqual([tiles[0].unit, trend.points], ['°F', [[5, 392, null, null]]]);
    });

    it('pass over what is not meant for them', async () => {
      for (const [kind, empty] of [
        [INSTRUMENTS, 'tiles'],
        [PROGRAM, 'furnaces'],
        [ALARMS, 'instruments'],
      ] as const) {
        const { widget, view } = widgetOn(kind);
        for (const payload of [undefined, 5, 'text', [], { setpoint: 5 }])
          widget.content.receive({ payload, controller });
        widget.content.receive({ payload: null, quality: 'good', controller: { bus: 5 } });
        assert.deepEqual((await view())[empty], []);
      }
    });
  });

  describe('wired to their nodes', () => {
    afterEach(TestFlow.stop);

    it('start one furnace only, whatever the other nodes do on any input', async () => {
      const fixed = (address: number) =>
        node('program-run', { address, interval: 50, runIn: 'flow', action: 'run', profile });
      const flow = await TestFlow.start(BUS, [
        fixed(1),
        fixed(2),
        RECIPE,
        node('controller-read', { address: 2, interval: 50, onChange: true, deadband: 1000, wires: [[]] }),
        node('setpoint-write', {}),
      ]);
      const { ask, sees } = widgetOn(PROGRAM, flow, ['n1', 'n2']);
      const { furnaces, recipe } = await sees(({ furnaces }) => furnaces.filter(({ state }) => state).length === 2);
      assert.equal(
        recipe.summary,
        'Its highest setpoint is 600 °C. It takes 1 h 30 min, and then turns the heat down.',
      );
      assert.deepEqual(flow.writes, []);

      const start = { key: furnaces[1].key, recipe: 'Anneal', revision: recipe.revision, batch: '<b>7</b>' };
      assert.match((await ask('start', { ...start, revision: 'older' })).error, /recipe has changed/);
      assert.match((await ask('start', start, 60_000)).error, /took too long/);
      assert.equal((await ask('start', start)).error, undefined);
      const { run, furnaces: after } = await sees(({ run }) => run.facts.length > 2);
      assert.deepEqual([after.map(({ state }) => state), run.batch], [['idle', 'running'], '<b>7</b>']);
      assert.equal(run.canCommand, true);
      assert.deepEqual(run.points.at(-1).slice(1), [null, 600, null]);
      assert.equal((await ask('afterReset', { key: run.key })).result, '20 °C');
      assert.deepEqual(flow.errors, []);
      // Neither a question nor the mark of a widget goes on to the next node.
      assert.ok(flow.outputs.every(({ payload, _loopbus }) => 'state' in payload && !_loopbus));

      assert.match((await ask('start', start)).error, /^Nothing was started: another run is under way\.$/);
      assert.equal((await until(() => flow.errors[0], 'the Catch node')).error.code, 'BUSY');
      const tiles = widgetOn(INSTRUMENTS, flow, ['n4', 'n5']);
      const [{ key }] = (await tiles.sees(({ tiles }) => tiles[0]?.pv)).tiles;
      assert.match((await tiles.ask('set', { key, value: '900', unit: '' })).error, /a program has this furnace/);
      assert.match((await ask('stop', { key: run.key, name: 'reset' }, 60_000)).result[0], /setpoint of 20 °C/);
    });

    it('refuse what is not their own command, for their own instruments, or on a screen for viewing', async () => {
      const flow = await TestFlow.start(BUS, [
        node('controller-read', { address: 1, interval: 50 }),
        node('setpoint-write', { max: 400 }),
        node('setpoint-write', { address: 1, max: 'abc' }),
      ]);
      const { widget, sent, onTheWay, ask, sees } = widgetOn(INSTRUMENTS, flow, ['n1', 'n2']);
      const [{ key }] = (await sees(({ tiles }) => tiles[0]?.pv)).tiles;
      const set = { key, value: '150,5', unit: '°C' };
      for (const [action, request] of [
        ['set', { ...set, key: key.replace('1@', '2@') }],
        ['set', { ...set, value: { manual: true, output: 100 } }],
        ['set', { ...set, address: 2 }],
        ['start', set],
        ['constructor', set],
      ] as const)
        assert.match((await ask(action, request)).error, /^Nothing was sent/);
      widget.isViewOnly = true;
      assert.match((await ask('set', set)).error, /viewing only/);
      assert.deepEqual(sent, []);

      widget.isViewOnly = false;
      assert.match((await ask('set', { ...set, value: '500' })).error, /500.*400/);
      assert.match((await ask('set', { ...set, unit: '°F' })).error, /°F/);
      const withBroken = widgetOn(INSTRUMENTS, flow, ['n1', 'n2', 'n3']);
      await withBroken.sees(({ tiles }) => tiles[0]?.pv);
      assert.match((await withBroken.ask('set', set)).error, /no working setpoint write/);
      assert.match((await ask('set', { ...set, value: '1.100' })).error, /two ways/);
      assert.deepEqual(flow.writes, []);
      assert.deepEqual((await ask('set', set)).result, ['The setpoint is now 150.5 °C.']);
      Object.assign(onTheWay, { address: 2 });
      assert.match((await ask('set', set)).error, /changed which instrument/);
      assert.deepEqual(flow.writes, [[6, 1, 1505]]);
    });

    it('offer no command on a read-only bus', async () => {
      const flow = await TestFlow.start({ ...BUS, readOnly: true }, [
        node('controller-read', { address: 1, interval: 50 }),
        node('setpoint-write', {}),
        node('program-run', { address: 1, interval: 50, runIn: 'flow' }),
      ]);
      const { tiles } = await widgetOn(INSTRUMENTS, flow, ['n1', 'n2']).sees(({ tiles }) => tiles[0]?.pv);
      const { run } = await widgetOn(PROGRAM, flow, ['n3']).sees(({ run }) => run.state);
      assert.deepEqual([tiles[0].canSet, run.canCommand], [false, false]);
    });

    it('say what is wrong with their nodes, and command no bus whose name is not its own', async () => {
      const other = {
        id: 'other',
        type: 'loopbus-bus',
        name: 'Line 1',
        ...BUS,
        z: undefined,
        wires: undefined,
        bus: undefined,
      };
      const flow = await TestFlow.start(BUS, [
        node('alarm-ack', { address: 1 }),
        node('alarm-ack', { address: 'Kilm', interval: 50 }),
        node('alarm-ack', { address: 2, interval: 50 }),
        node('alarm-ack', { address: 2, interval: 50, bus: 'other' }),
        node('alarm-ack', { address: 2, interval: 50, supervise: true }),
        other,
      ]);
      assert.match(widgetOn(ALARMS).widget.problems().join(), /^Wire/);
      assert.match(widgetOn(ALARMS, flow, ['n1']).widget.problems().join(), /Interval/);
      assert.match(widgetOn(ALARMS, flow, ['n2']).widget.problems().join(), /does not work.*Kilm/);
      const twice = widgetOn(ALARMS, flow, ['n3', 'n5']);
      assert.match(twice.widget.problems().join(), /Two alarm ack nodes are set to address 2/);
      assert.equal((await twice.view()).instruments[0].trouble, 'Two nodes report it');
      flow.line.instrument(2).holdPv(11900);
      const { widget, ask, sees } = widgetOn(ALARMS, flow, ['n3', 'n4']);
      assert.match(widget.problems().join(), /Two buses/);
      const [{ key, condition }] = (await sees(({ instruments }) => instruments[0].alarms.length > 0)).instruments;
      assert.equal(condition, 'old');
      assert.match((await ask('acknowledge', { key, names: ['alarm2'] })).error, /^Nothing was sent/);
    });

    for (const supervise of [true, false]) {
      it(`list a lost instrument and keep its alarms, ${supervise ? 'with' : 'without'} supervision @slow`, async () => {
        const flow = await TestFlow.start(BUS, [
          node('alarm-ack', { address: '1, 9', interval: 50, supervise }),
          node('bus-monitor', {}),
        ]);
        const { ask, sees, clock } = widgetOn(ALARMS, flow, ['n1']);
        flow.line.instrument(1).holdPv(11650);
        const states = ({ alarms }: any) => alarms.map(({ name, state, isKnown }) => [name, state, isKnown]);
        const silence = supervise ? [['noReply', 'unacknowledged', true]] : [];
        const { instruments } = await sees(
          ({ instruments: [one, nine] }) =>
            one.alarms[0] && nine.condition === 'offline' && nine.alarms.length === silence.length,
        );
        assert.deepEqual(instruments.map(states), [[['alarm2', 'unacknowledged', true]], silence]);
        assert.equal(instruments[0].isSupervised, supervise);
        await ask('acknowledge', { key: instruments[0].key, names: ['alarm2'] });

        // Nothing changes, and yet it stays live.
        clock.ahead += 60_000;
        await sees(({ instruments }) => instruments[0].condition === 'live');
        await flow.ask({ payload: { action: 'simulate', address: 1, cable: 'pulled' } }, 'n2');
        const lost = await sees(
          ({ instruments }) => instruments[0].condition === 'offline' && instruments[0].alarms.length > silence.length,
        );
        assert.deepEqual(states(lost.instruments[0]), [['alarm2', 'acknowledged', false], ...silence]);
      });
    }

    it('give every model a tile with its measured value, and a setpoint for each of its loops @slow', async () => {
      const models = MODELS.filter(({ id }) => id !== 'generic');
      const flow = await TestFlow.start(
        {
          ...BUS,
          devices: models.map(({ id }, index) => `${index + 1}:${id}`).join(),
          instruments: models.map(({ id }, index) => ({ address: index + 1, name: id, model: id })),
        },
        [node('controller-read', { address: `1-${models.length}`, interval: 1000 }), node('setpoint-write', {})],
      );
      const { ask, sees } = widgetOn(INSTRUMENTS, flow, ['n1', 'n2']);
      const { tiles } = await sees(({ tiles }) => tiles.every(({ pv }) => pv !== null));
      for (const { id, loops } of models) {
        const settable = tiles.filter(({ label, canSet }) => label.split(/[,:]/)[0] === id && canSet);
        assert.equal(settable.length, loops.length, id);
        for (const { key, unit } of settable) {
          const { result, error } = await ask('set', { key, value: '2', unit });
          // In a cascade the first loop gives the second its setpoint.
          if (id === 'qd-cascade' && key.startsWith('2/')) assert.match(error, /manual/);
          else assert.match(result?.[0] ?? error, /^The setpoint is now 2\b/, id);
        }
      }
    });
  });
});
