import assert from 'node:assert/strict';
import fc from 'fast-check';
import { createLine } from '../../lib/api/line';
import { ModelSet } from '../../lib/api/model-set';
import { modelsThatFit, parityWarning } from '../../lib/instrument/identity/model-file-checks';
import { writeValues } from '../../lib/jobs/write/write-values';
import { modelNamed, shippedModels } from '../../lib/models/catalogue';
import { parseModel } from '../../lib/models/file/parse';
import { VirtualClock } from '../../scripts/virtual-clock';
import { rig } from '../support/rig';
import { device, fileWith, fixture } from './device';

const acme = (changes = {}, options = {}) =>
  device(
    fixture('format-1'),
    {
      holding: { 0: 2000, 3: 0, 40: 0x449a, 41: 0x5000, 99: 4711, ...changes },
      input: { 1000: 2046, 1001: 1, 1006: 0x200 },
    },
    options,
  );

const everyField = (options = {}) =>
  device(
    fixture('format-1-every-field'),
    {
      holding: {
        ...new Array(30).fill(0),
        0: 1000,
        2: 2,
        4: 241,
        6: 62,
        7: 9,
        9: 2,
        20: 0xfffe,
        21: 0xffff,
        29: 0x4207,
      },
      input: { 0: 2046, 10: 0, 11: 0, 12: 1 },
      discrete: { 0: 1, 1: 1, 2: 0 },
    },
    {
      onWrite(tables, { fn, start, values: [value] }) {
        if (start === 99 && value) tables.input[12] = value & 1;
        if (fn === 5) tables.discrete[start] = value;
      },
      ...options,
    },
  );

describe('reading a described device', () => {
  it('gives names, units and scales, and reads no address that the file does not have', async () => {
    const t = await acme();
    const { values, units, model } = await t.read('all');
    assert.equal(model, 'acme-t100');
    assert.deepEqual(values, {
      pv: 204.6,
      setpoint: 200,
      decimalPoint: 1,
      alarm1: true,
      mode: 'auto',
      energy: 1234.5,
      productCode: 4711,
    });
    assert.deepEqual(units, { pv: '°C', setpoint: '°C', energy: 'kWh' });
    assert.deepEqual(t.reads().slice(1), [
      [4, 1001, 1],
      [3, 0, 1],
      [3, 3, 1],
      [3, 40, 2],
      [3, 99, 1],
      [4, 1000, 2],
      [4, 1006, 1],
      [4, 1001, 1],
    ]);
  });

  it('gives null for exactly the fault codes, for a float that is no number, and for a refused address', async () => {
    const t = await acme({ 40: 0x7fc0, 41: 0 });
    t.input[1000] = 32767;
    delete t.holding[3];
    const { values, faults } = await t.read('pv', 'energy', 'mode', 'setpoint');
    assert.deepEqual(values, { pv: null, energy: null, mode: null, setpoint: 200 });
    assert.deepEqual(faults, { pv: 'input-open', energy: 'not-a-number', mode: 'refused' });

    const other = await everyField();
    other.input[0] = -2560;
    assert.deepEqual((await other.read('pv')).faults, { pv: 'under-range' });
    other.input[0] = -2559;
    assert.equal((await other.read('pv')).values.pv, -255.9);
  });

  it('decodes every kind of value', async () => {
    const t = await everyField({ settings: { decimals: { total: 1 } } });
    const { values, units } = await t.read('all');
    assert.deepEqual(values, {
      pv: 204.6,
      broken: false,
      setpoint: 100,
      sensor: 'thermocouple',
      point: 2,
      kind: 0,
      level: 20.25,
      integralTime: 'off',
      manual: false,
      ready: true,
      method: 'pid',
      order: 'low-first',
      total: -0.2,
      product: 0x4207,
      running: false,
      celsius: true,
      unlocked: true,
      fan: false,
    });
    assert.deepEqual(units, { pv: '°C' });
  });

  it('follows the codes that decide decimals and unit, and asks for decimals that only the user knows', async () => {
    const t = await everyField();
    Object.assign(t.holding, { 1: 1, 3: 1, 6: 11 });
    const { values, units, faults } = await t.read('pv', 'total', 'manual');
    assert.deepEqual([values.pv, units.pv, faults], [20.46, 'bar', { total: 'unknown-scale', manual: 'unknown-code' }]);
  });

  it('reads the register that vouches for a value after that value', async () => {
    const file = fileWith({
      bad: { address: 0, bit: 3 },
      pv: { address: 50, validWhen: [{ value: 'bad', is: [false], fault: 'input-open' }] },
    });
    const t = await device(file, { holding: { 0: 9, 50: 1370 } });
    assert.deepEqual((await t.read('pv')).faults, { pv: 'input-open' });
    assert.deepEqual(t.reads().slice(0, 2), [
      [3, 50, 1],
      [3, 0, 1],
    ]);
  });

  it('crosses a gap only where the file allows it', async () => {
    const values = { a: { address: 0 }, b: { address: 2 }, c: { address: 5 } };
    const t = await device(fileWith(values, { readable: [{ from: 0, to: 4 }] }), { holding: [1, 2, 3, 4, 5, 6] });
    await t.read();
    assert.deepEqual(t.reads(), [
      [3, 0, 3],
      [3, 5, 1],
    ]);
  });

  it('never splits a value of several words, whatever the longest read and whatever is refused', async () => {
    const layouts = fc.array(fc.record({ width: fc.constantFrom(1, 2, 4), gap: fc.nat(1), refused: fc.nat(5) }), {
      minLength: 1,
      maxLength: 12,
    });
    const property = fc.asyncProperty(layouts, fc.integer({ min: 4, max: 9 }), async (layout, maxRead) => {
      const [values, holding, expected] = [{ first: { address: 500 } }, { 500: 1 }, { first: 1 }];
      const seconds = [];
      let address = 0;
      for (const [index, { width, gap, refused }] of layout.entries()) {
        values[`v${index}`] = { address: (address += gap), type: `uint${16 * width}` };
        for (let more = width - 1; more > 0; more--) {
          holding[address++] = Number(more === 1);
          seconds.push(address);
        }
        if (refused > 0) holding[address] = index;
        address++;
        expected[`v${index}`] = refused > 0 ? Number(width > 1) * 0x10000 + index : null;
      }
      const t = await device(fileWith(values, { maxRead }), { holding });
      for (let round = 0; round < 2; round++) assert.deepEqual((await t.read()).values, expected);
      for (const [, start, count] of t.reads()) {
        assert.ok(count <= maxRead && !seconds.includes(start) && !seconds.includes(start + count));
      }
    });
    await fc.assert(property, { seed: 14, numRuns: 60 });
  });

  it('takes the word order from the file, the value or the instrument', async () => {
    const file = fileWith({
      a: { address: 0, type: 'uint32' },
      b: { address: 0, type: 'uint32', wordOrder: 'high-first' },
    });
    const read = async (settings) => (await (await device(file, { holding: [1, 2] }, { settings })).read()).values;
    assert.deepEqual(await read({}), { a: 0x10002, b: 0x10002 });
    assert.deepEqual(await read({ wordOrder: 'low-first' }), { a: 0x20001, b: 0x10002 });
  });

  it('scales without binary noise', async () => {
    const file = fileWith({
      tenths: { address: 0, scale: 0.1 },
      kelvin: { address: 1, decimals: 1, offset: -273.15 },
      watts: { address: 2, type: 'float32', scale: 1000 },
      rounded: { address: 2, type: 'float32', decimals: 1 },
      big: { address: 4, type: 'uint32', scale: 0.001 },
    });
    const t = await device(file, { holding: [3, 2732, 0x3f80, 0x20c5, 0xffff, 0xffff] });
    assert.deepEqual((await t.read()).values, { tenths: 0.3, kelvin: 0.05, watts: 1001, rounded: 1, big: 4294967.295 });
  });

  it('reads all four tables as "generic", and asks for no identity', async () => {
    const t = await device('generic', { holding: { 1: -5 }, input: { 1: 7 }, coil: { 1: 1 }, discrete: { 1: 0 } });
    const { values } = await t.read('word:1', 'input:1', 'bit:1', 'discrete:1');
    assert.deepEqual(values, { 'word:1': -5, 'input:1': 7, 'bit:1': true, 'discrete:1': false });
    assert.deepEqual(t.reads().sort(), [
      [1, 1, 1],
      [2, 1, 1],
      [3, 1, 1],
      [4, 1, 1],
    ]);
  });

  it('refuses to read a device whose identity does not fit the file', async () => {
    await assert.rejects((await acme({ 99: 12 })).read(), {
      code: 'WRONG_MODEL',
      message: /^Address 1 on Line 1 does not fit the model Acme T100: its "productCode" is 12, not 4711/,
    });
  });
});

describe('writing to a described device', () => {
  it('checks, writes and reads back', async () => {
    const t = await acme();
    const result = await t.write(150.5);
    assert.deepEqual([result.values, result.verified, result.storage], [{ setpoint: 150.5 }, true, 'stored']);
    assert.equal((await t.write('150.5 °C')).changed, false);
    await t.write({ mode: 'manual' });
    assert.deepEqual(t.writes(), [
      [6, 0, 1505],
      [6, 3, 1],
    ]);
  });

  it('sends nothing for what the file does not allow', async () => {
    const t = await acme();
    for (const [payload, code] of [
      [1200.1, 'OUT_OF_RANGE'],
      [-0.1, 'OUT_OF_RANGE'],
      ['100 °F', 'BAD_INPUT'],
      [{ energy: 0 }, 'READ_ONLY'],
      [{ mode: 2 }, 'BAD_INPUT'],
    ]) {
      await assert.rejects(t.write(payload), { code });
    }
    const snapshot = await t.backup();
    for (const values of [{ mode: 'code:2' }, { setpoint: 'code:13000' }, { setpoint: 1300 }]) {
      await assert.rejects(t.apply({ ...snapshot, values }), { code: 'OUT_OF_RANGE' });
    }
    assert.deepEqual(t.writes(), []);
  });

  it('writes floats and 32-bit values in one frame, within their types', async () => {
    const rw = { access: 'rw' };
    const file = fileWith(
      {
        f: { address: 0, type: 'float32', ...rw },
        n: { address: 2, type: 'int32', ...rw },
        u: { address: 4, type: 'uint16', ...rw },
      },
      { wordOrder: 'low-first' },
    );
    const t = await device(file, { holding: [0, 0, 0, 0, 0] });
    assert.deepEqual((await t.write({ f: 25.1, n: -100000, u: 65535 })).values, { f: 25.1, n: -100000, u: 65535 });
    assert.deepEqual(t.writes(), [
      [16, 0, 0xcccd, 0x41c8],
      [16, 2, 0x7960, 0xfffe],
      [6, 4, 0xffff],
    ]);
    for (const payload of [{ f: 1e39 }, { f: 1e300 }, { n: 2 ** 31 }, { u: -1 }, { u: 65536 }]) {
      await assert.rejects(t.write(payload), { code: 'OUT_OF_RANGE' });
    }
    assert.equal(t.writes().length, 3);
  });

  it('writes through scales, lists of codes, words of their own and another table', async () => {
    const t = await everyField();
    const { values, verified } = await t.write({ level: 21.3, manual: true, running: true, fan: true });
    assert.deepEqual([values, verified], [{ level: 21.25, manual: true, running: true, fan: true }, true]);
    assert.deepEqual(t.writes().sort(), [
      [16, 6, 54],
      [16, 99, 0x100],
      [5, 2, 1],
      [6, 4, 245],
    ]);
  });

  it('sends a command once, and only for true', async () => {
    const t = await everyField();
    await assert.rejects(t.apply({ save: false }), { code: 'BAD_INPUT' });
    await t.apply({ save: true });
    const answer = t.link.usually;
    t.link.usually = (sent) => ('values' in sent.request ? undefined : answer(sent));
    await assert.rejects(t.apply({ save: true }), { code: 'OUTCOME_UNKNOWN' });
    assert.deepEqual(t.writes(), [
      [16, 99, 0],
      [16, 99, 0],
    ]);
  });

  it('says how to switch writing on, and does not do so itself', async () => {
    const t = await everyField();
    t.discrete[1] = 0;
    await assert.rejects(t.write(50), { code: 'LOCKED', message: /Turn the key switch/ });
    await assert.rejects(t.apply({ integralTime: 5 }), { code: 'LOCKED' });
    assert.deepEqual(t.writes(), []);
  });

  it('reports a write that the device did not keep', async () => {
    const t = await acme({}, { onWrite: ({ holding }) => (holding[0] = 1000) });
    await assert.rejects(t.write(150), { code: 'NOT_VERIFIED' });
  });

  it('counts a write as wear, unless the file says otherwise', async () => {
    const failure = async (value, more) => {
      const t = await device(fileWith({ level: { address: 0, access: 'rw', ...value } }, more), { holding: [0] });
      for (let level = 1; level < 80; level++) await t.write({ level });
    };
    await assert.rejects(failure({}, {}), { code: 'WEAR_LIMIT' });
    await failure({ role: 'live' }, {});
    await failure({}, { memory: 'unlimited' });
  });

  it('backs up and clones, decimal point first', async () => {
    const [source, spare] = [await everyField(), await everyField()];
    Object.assign(source.holding, { 0: 1234, 2: 1, 5: 30 });
    const snapshot = await source.backup();
    assert.deepEqual(snapshot.values, { setpoint: 123.4, point: 1, integralTime: 30, method: 'pid', fan: false });
    await spare.apply(JSON.stringify(snapshot));
    assert.deepEqual(spare.writes()[0], [16, 2, 1]);
    assert.deepEqual(spare.holding, source.holding);
  });

  it('does not write where the identity or a choice shows another map', async () => {
    for (const changes of [{ 99: 1 }, { 3: 7 }]) {
      const t = await acme(changes);
      await assert.rejects(t.write(100), { code: 'WRONG_MODEL' });
      assert.deepEqual(t.writes(), []);
    }
  });

  it('checks again after a pause, in which the device may have been swapped', async () => {
    const t = await acme();
    await t.write(100);
    t.holding[3] = 7;
    await t.clock.advance(20_000);
    await t.read();
    await assert.rejects(t.write(110), { code: 'WRONG_MODEL' });
  });

  it('writes to a device that stays silent at addresses that it lacks', async () => {
    const t = await acme({}, { silent: true });
    assert.equal((await t.write(100)).verified, true);
  });

  for (const builtIn of ['m400', 'xs:jbus', 'qd-dual', 'cn2120']) {
    it(`never writes to ${builtIn} through a file, even if it is deaf at first`, async () => {
      const t = rig(`1:${builtIn}`);
      const model = parseModel(fileWith({ setpoint: { address: 4, access: 'rw' } }));
      const handle = t.handle(1);
      t.line.intercept((_, count) => (count <= 2 ? 'drop-reply' : undefined));
      await t.fails(
        writeValues({ ...handle, settings: { ...handle.settings, model } }, 10),
        'WRONG_MODEL',
        /not the Test that was chosen/,
      );
      assert.deepEqual(t.writes(), []);
    });
  }
});

describe('a described controller on a simulated line', () => {
  const start = (id) => {
    const clock = new VirtualClock();
    const models = ModelSet.of([{ ...JSON.parse(fixture('format-1')), memory: 'unlimited' }]);
    const line = createLine({ name: 'Line 1', devices: `1:${id}:setpoint=100` }, { clock, models: () => models });
    void line.bus.open();
    return { clock, line, instrument: line.instrument(1, { model: id, unit: '°C' }) };
  };

  for (const [id, withoutWear] of [
    ['acme-t100', 100],
    ['omron-e5cc', { ramMode: true }],
    ['watlow-pm-1', { savesToEeprom: false }],
  ]) {
    it(`runs a program from the flow on ${id}`, async () => {
      const { clock, line, instrument } = start(id);
      await clock.run(instrument.write(withoutWear));
      const profile = { unit: '°C', start: 100, segments: [{ setpoint: 200, time: '0:02:00' }], end: 50 };
      await clock.run(instrument.program({ action: 'run', profile, runIn: 'flow' }));
      const setpoint = async () => (await clock.run(instrument.read(['setpoint']))).values.setpoint;
      await clock.advance(60_000);
      assert.ok(Math.abs((await setpoint()) - 150) < 10);
      await clock.advance(70_000);
      assert.equal(await setpoint(), 50);
      await clock.run(line.close());
    });
  }

  it('raises an alarm that is acknowledged in the flow', async () => {
    const { clock, line, instrument } = start('omron-e5cc');
    await clock.run(instrument.write({ alarm1Setpoint: 50 }));
    assert.deepEqual((await clock.run(instrument.alarms())).alarm1, {
      state: 'unacknowledged',
      acknowledgedIn: 'flow',
    });
    assert.equal((await clock.run(instrument.acknowledge('all'))).alarm1.state, 'acknowledged');
    await clock.run(line.close());
  });
});

describe('a foreign device', () => {
  it('is named by the files whose identity it fits', async () => {
    const t = await device('generic', { holding: { 122: 0x2480 } });
    const { master } = t.handle.registry;
    const send = (request, options) => master.request(1, request, { ...options, priority: 'background' });
    const models = [parseModel(fixture('format-1')), ...shippedModels()];
    const fitting = await t.clock.run(modelsThatFit(models, send, master.characterTime));
    assert.deepEqual(
      fitting.map(({ id }) => id),
      ['eurotherm-2400'],
    );
  });

  it("gets a warning if its usual parity is not the bus's", () => {
    assert.match(parityWarning(modelNamed('fuji-pxr'), 'none'), /usually has odd parity, but this bus has no parity/);
    assert.equal(parityWarning(modelNamed('fuji-pxr'), 'odd'), undefined);
    assert.equal(parityWarning(modelNamed('m400'), 'odd'), undefined);
  });
});
