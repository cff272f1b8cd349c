import assert from 'node:assert/strict';
import { encodeRtu } from '../../lib/protocol/rtu';
import { TestFlow } from '../support/flow';
import { until } from '../support/until';

const read = (settings: object = {}) => ({ type: 'loopbus-controller-read', address: '1', ...settings });
const M400 = { devices: '1:m400' };

describe('the controller read node', () => {
  afterEach(TestFlow.stop);

  it('answers an input with the message of the contract, keeping its other properties', async () => {
    const flow = await TestFlow.start({ devices: '3:m400' }, [read({ address: 3 })]);
    flow.line.instrument(3).holdPv(2046);
    const { _msgid, ticket, timestamp, payload, ...rest } = await flow.ask({ payload: 'x', batch: 7 });
    assert.deepEqual(rest, {
      batch: 7,
      topic: 'Line 1/3',
      controller: { bus: 'Line 1', address: 3, model: 'm400' },
      units: { pv: '°C', setpoint: '°C', output: '%' },
      quality: 'good',
      faults: {},
    });
    assert.deepEqual(
      { ...payload, output: typeof payload.output },
      {
        pv: 204.6,
        setpoint: 205,
        output: 'number',
        manual: false,
        outOfRange: false,
        tuning: false,
        alarm2: false,
        alarm3: false,
      },
    );
    assert.ok(_msgid && ticket && Math.abs(timestamp - Date.now()) < 60_000);
    assert.equal((await flow.ask({ topic: 'mine' })).topic, 'mine');
    assert.deepEqual(flow.statuses(), ['204.6 °C']);
  });

  it('polls a list, one message an instrument, with null where a model lacks a name', async () => {
    const flow = await TestFlow.start({ name: 'Kilns #1+2', devices: '1:m400, 2:jm, 4:cn2120' }, [
      read({ address: '1-2, 4', values: ['pv', 'setpoint'], interval: '50' }),
    ]);
    await until(() => new Set(flow.outputs.map(({ topic }) => topic)).size === 3);
    const indicator = flow.outputs.find(({ topic }) => topic === 'Kilns _1_2/2');
    assert.deepEqual([indicator.payload.setpoint, indicator.faults], [null, { setpoint: 'unsupported' }]);
    await until(() => flow.statuses().includes('1 with a fault'));
  });

  it('reports an outage once, in the flow and in the log, and the return @slow', async () => {
    const flow = await TestFlow.start({ devices: '1-2:m400' }, [
      read({ address: '1,2', values: ['pv'], interval: 50 }),
    ]);
    const first = () => flow.outputs.filter(({ controller }) => controller.address === 1);
    await until(() => first().length > 0);
    flow.line.instrument(1).powerOff();
    await until(() => first().at(-1).quality === 'offline');
    const others = flow.outputs.length;
    await until(() => flow.outputs.length > others + 15);
    flow.line.instrument(1).powerOn();
    await until(() => first().at(-1).quality === 'good');

    const offline = first().filter(({ quality }) => quality === 'offline');
    assert.deepEqual(
      offline.map(({ payload, controller }) => [payload, controller.model]),
      [[{ pv: null }, 'm400']],
    );
    assert.equal(flow.logged(30).length, 1);
    assert.deepEqual(flow.logged(40), ['Instrument 1 on Line 1 is back online.']);
    assert.deepEqual(flow.errors, []);
  });

  it('reports on change, against the last value that it sent @slow', async () => {
    const flow = await TestFlow.start(M400, [read({ values: ['pv'], interval: 20, onChange: true, deadband: '0,5' })]);
    for (const counts of [2000, 2003, 2005, 2009]) {
      flow.line.instrument(1).holdPv(counts);
      const frames = flow.heard.length;
      await until(() => flow.heard.length > frames + 8);
    }
    assert.deepEqual(
      flow.outputs.map(({ payload }) => payload.pv),
      [200, 200.5],
    );
    assert.equal((await flow.ask({})).payload.pv, 200.9);
  });

  it('takes msg.address only when its own is blank', async () => {
    const flow = await TestFlow.start({ devices: '1:m400, 2:xs' }, [read({ address: '' }), read()]);
    assert.equal((await flow.ask({ address: '2' })).controller.model, 'xs');
    assert.equal((await flow.ask({ address: 2 }, 'n2')).controller.model, 'm400');
  });

  it('sends nothing for an address that is none', async () => {
    const flow = await TestFlow.start(M400, [read({ address: '' })]);
    for (const address of [undefined, null, '', 'oven', 1.5, '1.5', 0, 256, -1, true, [], {}, '3-1']) {
      const { error, batch } = await flow.ask({ address, batch: 7 });
      assert.deepEqual([error.code, batch], ['BAD_INPUT', 7], String(address));
    }
    assert.deepEqual(flow.heard, []);
  });

  it('gives each address of a burst its own result or error @slow', async () => {
    const flow = await TestFlow.start({ devices: '1-3:m400', timeout: 60 }, [read({ address: '' })]);
    const answers = await Promise.all([1, 9, 2, 9, 3].map((address) => flow.ask({ address })));
    assert.deepEqual(
      answers.map(({ error, quality }) => error?.code ?? quality),
      ['good', 'TIMEOUT', 'good', 'TIMEOUT', 'good'],
    );

    flow.node().receive({ address: '1,8,9', list: true });
    await until(() => flow.errors.filter(({ list }) => list).length === 2);
    assert.deepEqual(
      flow.errors
        .filter(({ list }) => list)
        .map(({ error }) => error.cause.address)
        .sort(),
      [8, 9],
    );
    assert.equal(flow.outputs.filter(({ list }) => list).length, 1);
  });

  const badSettings: [object, object, RegExp][] = [
    [{}, { values: ['pvv'] }, /no value called "pvv".*"pv"/],
    [{}, { values: ['word:70000'] }, /no address/],
    [{}, { model: 'm4000' }, /no model "m4000"/],
    [{}, { address: 248, model: 'm400' }, /1 to 247/],
    [{}, { address: '${OVEN}' }, /"Address".*\$\{OVEN\}.*environment variable/],
    [{}, { address: '', interval: 100 }, /"Address" is blank/],
    [{}, { interval: 'fast' }, /"Interval"/],
    [{}, { decimals: { pv: 9 } }, /decimals of "pv"/],
    [{}, { bus: 'gone' }, /no bus/],
    [{ transport: 'serial' }, {}, /bus.*"Port" is blank/],
    [{ transport: 'carrier-pigeon' }, {}, /"Connection"/],
    [{ host: '127.0.0.1' }, {}, /"Connection" is blank/],
    [{ baudRate: '${BAUD}' }, {}, /"Baud rate"/],
    [{ devices: '1:m40' }, {}, /m4/],
  ];
  for (const [bus, settings, message] of badSettings) {
    it(`reports ${JSON.stringify({ ...bus, ...settings })} at the start and for each input`, async () => {
      const flow = await TestFlow.start({ ...M400, ...bus }, [read(settings)]);
      await until(() => flow.errors.length === 1);
      const { error } = await flow.ask({});
      assert.equal(error.code, 'BAD_CONFIG');
      assert.match(error.message, message);
      assert.deepEqual([flow.heard, flow.statuses()], [[], ['bad config']]);
    });
  }

  it('names a missing port once, however many addresses it polls', async () => {
    const flow = await TestFlow.start({ transport: 'serial', path: '/dev/loopbus-none' }, [
      read({ address: '1-3', interval: 20 }),
    ]);
    await until(() => flow.outputs.length === 3);
    assert.deepEqual(
      flow.errors.map(({ error }) => error.code),
      ['PORT_CLOSED'],
    );
    assert.match((await flow.ask({})).error.message, /\/dev\/loopbus-none/);
  });

  it('reports the wrong model once while polling @slow', async () => {
    const flow = await TestFlow.start(M400, [read({ model: 'xs', interval: 10 }), read({ interval: 10 })]);
    await until(() => flow.outputs.length > 12);
    assert.deepEqual(
      flow.errors.map(({ error }) => error.code),
      ['WRONG_MODEL'],
    );
  });

  const failures = {
    refused: (reply: Buffer) => encodeRtu(1, Buffer.of(reply[1] | 0x80, 7)),
    offline: (reply: Buffer) =>
      Buffer.from(reply)
        .fill(0x55, 3, 4)
        .fill(0x55, reply.length - 1),
  };
  for (const [fault, alter] of Object.entries(failures)) {
    const tag = fault === 'offline' ? ' @slow' : '';
    it(`ends a run of good polls with one message of nulls and one error (${fault})${tag}`, async () => {
      const flow = await TestFlow.start({ devices: '1:m400' }, [read({ values: ['pv'], interval: 20 })]);
      await until(() => flow.outputs.length > 0);
      const mend = flow.line.intercept(() => ({ alter }));
      const heard = flow.heard.length;
      await until(() => flow.errors.length > 0 && flow.heard.length > heard + 5);
      const bad = () => flow.outputs.filter(({ quality }) => quality !== 'good');
      assert.deepEqual([flow.outputs.at(-1).payload, flow.outputs.at(-1).faults], [{ pv: null }, { pv: fault }]);
      assert.doesNotMatch(flow.statuses().at(-1)!, /°C/);
      mend();
      await until(() => flow.outputs.at(-1).quality === 'good');
      assert.deepEqual([bad().length, flow.errors.length], [1, 1]);
    });
  }

  it('sends nulls when another model takes the place of the chosen one', async () => {
    const flow = await TestFlow.start({ devices: '1:m400' }, [read({ model: 'm400', values: ['pv'], interval: 20 })]);
    await until(() => flow.outputs.length > 0);
    flow.line.instrument(1).set('productCode', 'XE  ');
    flow.line.instrument(1).holdPv(7000);
    const { quality, faults } = await until(() => flow.outputs.find(({ payload }) => payload.pv === null));
    assert.deepEqual([quality, faults], ['fault', { pv: 'wrong-model' }]);
  });

  it('reads a mixed line by a list of addresses or names, from the node or from the message @slow', async () => {
    const bus = {
      devices: '1:m400, 2:xe, 3:cn2120, 4:delta-dtb, 5:omron-e5cc',
      instruments: [
        { address: 1, name: 'Kiln' },
        { address: 4, name: 'Oven', model: 'delta-dtb' },
        { address: 5, model: 'omron-e5cc', unit: '°C' },
      ],
    };
    const values = ['pv', 'cycleTime', 'alarm2Setpoint'];
    const flow = await TestFlow.start(bus, [read({ address: '1-5', values }), read({ address: '', values })]);
    for (const [id, address] of [['n1'], ['n2', 'Kiln, 2-3, Oven, 5']]) {
      flow.outputs.length = 0;
      flow.node(id).receive({ address });
      await until(() => flow.outputs.length + flow.errors.length >= 5);
      assert.deepEqual(flow.errors, []);
      assert.deepEqual(
        flow.outputs.map(({ topic, payload }) => `${topic} ${typeof payload.pv}`).sort(),
        ['2', '3', '5', 'Kiln', 'Oven'].map((name) => `Line 1/${name} number`),
      );
    }
  });
});
