import assert from 'node:assert/strict';
import { TestFlow } from '../support/flow';
import { until } from '../support/until';

const write = (settings: object = {}) => ({ type: 'loopbus-setpoint-write', address: '1', ...settings });

describe('the setpoint write node', () => {
  afterEach(TestFlow.stop);

  it('answers with the value read back, and keeps the rest of the message also on failure', async () => {
    const flow = await TestFlow.start({ devices: '1:m400' }, [write({ min: '20', max: '300' })]);
    const { payload, write: how, controller, batch } = await flow.ask({ payload: '150,5', batch: 7 });
    assert.deepEqual(
      [payload, how, controller, batch],
      [
        { setpoint: 150.5 },
        { changed: true, storage: 'volatile', verified: true },
        { bus: 'Line 1', address: 1, model: 'm400' },
        7,
      ],
    );
    const failed = await flow.ask({ payload: 301, batch: 8 });
    assert.deepEqual(
      [failed.error.code, failed.error.cause.max, failed.payload, failed.batch],
      ['OUT_OF_RANGE', 300, 301, 8],
    );
    assert.deepEqual(flow.statuses(), ['150.5 °C', 'out of range']);
  });

  it('does not refill the wear budget on a redeploy', async () => {
    const [bus, nodes] = [{ devices: '1:xs', wearBurst: 1 }, [write()]];
    const flow = await TestFlow.start(bus, nodes);
    await flow.ask({ payload: 100 });
    await flow.redeploy({ ...bus, name: 'Renamed' }, nodes);
    assert.equal((await flow.ask({ payload: 101 })).error.code, 'WEAR_LIMIT');
  });

  it('takes the key from its credentials @slow', async () => {
    const flow = await TestFlow.start({ devices: '1:cn2120' }, [write(), write(), write()], {
      n1: { controlKey: '173' },
      n3: { controlKey: '1733' },
    });
    flow.line.instrument(1).set('controlKey', 173);
    assert.equal((await flow.ask({ payload: 100 }, 'n2')).error.code, 'LOCKED');
    assert.equal((await flow.ask({ payload: 100 })).write.verified, true);
    const { error } = await flow.ask({ payload: 100 }, 'n3');
    assert.equal(error.code, 'BAD_CONFIG');
    assert.doesNotMatch(error.message, /173/);
  });

  it('hands a front panel back when it is redeployed in the middle of a write @slow', async () => {
    const bus = { devices: '1:cn2120' };
    const flow = await TestFlow.start(bus, [write()]);
    flow.line.instrument(1).replyTime = { read: 10, write: 300 };
    flow.node().receive({ payload: 100 });
    await until(() => flow.writes.length > 0);
    await flow.redeploy(bus, []);
    assert.deepEqual(flow.writes.at(-1), [5, 218, 0]);
  });

  it('broadcasts only by its switch', async () => {
    const stated = { model: 'm400', numbering: 'modbus', decimals: { setpoint: 1 } };
    const flow = await TestFlow.start({ devices: '1-2:m400' }, [
      write({ ...stated, address: '', broadcast: true }),
      write({ ...stated, address: '' }),
      write({ ...stated, address: 0 }),
      write({ ...stated, broadcast: true }),
      write({ address: '', broadcast: true }),
      write({ min: 10, max: 5 }),
    ]);
    const codes = [];
    for (const id of ['n2', 'n3', 'n4', 'n5', 'n6'])
      codes.push((await flow.ask({ payload: 100, address: 0 }, id)).error.code);
    assert.deepEqual([codes, flow.heard], [['BAD_INPUT', ...Array(4).fill('BAD_CONFIG')], []]);
    assert.equal((await flow.ask({ payload: 100 })).write.verified, false);
    assert.deepEqual(flow.writes, [[6, 1, 1000]]);
  });

  it('passes on what a newer message replaced, marked as such, and shows the last value', async () => {
    const flow = await TestFlow.start({ devices: '1:m400' }, [write()]);
    const answers = await Promise.all([300, 310, 320].map((payload) => flow.ask({ payload })));
    assert.deepEqual(
      answers.map(({ payload, write: how }) => [payload.setpoint, how.verified, how.superseded]),
      [
        [300, true, undefined],
        [320, false, true],
        [320, true, undefined],
      ],
    );
    assert.deepEqual(flow.statuses(), ['300 °C', '320 °C']);
  });

  it('refuses a reading that is wired in from an instrument with another unit @slow', async () => {
    const read = { type: 'loopbus-controller-read', address: '2', values: ['setpoint'], wires: [['n1']] };
    const flow = await TestFlow.start({ devices: '1-2:m400' }, [write(), read]);
    flow.line.instrument(2).set('unit', 1);
    const { error } = await flow.ask({}, 'n2');
    assert.deepEqual([error.code, flow.writes], ['BAD_INPUT', []]);
    assert.match(error.message, /°F.*°C/);
    for (const units of [{ setpoint: '°F' }, { pv: '°F' }, 'degF'])
      assert.equal((await flow.ask({ payload: 400, units })).error.code, 'BAD_INPUT');
    for (const units of [{ setpoint: '°C', pv: '°F' }, { pv: 'bar', output: '%' }, null, 7])
      assert.equal((await flow.ask({ payload: 400, units })).write.verified, true);
  });

  it('sets the chosen value from a plain number, within the limits of the node but not those of the bus', async () => {
    const bus = { devices: '1:m400', instruments: [{ address: 1, name: 'Kiln', max: 50 }] };
    const flow = await TestFlow.start(bus, [
      write({ value: 'alarm2Setpoint', max: 90 }),
      write({ value: 'alarm2Setpiont' }),
      write({ value: 'pv', model: 'm400' }),
    ]);
    assert.deepEqual((await flow.ask({ payload: '80' })).payload, { alarm2Setpoint: 80 });
    assert.match((await flow.ask({ payload: 91 })).error.message, /maximum of 90 that the node sets for Kiln/);
    const { error } = await flow.ask({ payload: { setpoint: 60 } });
    assert.match(error.message, /maximum of 50 that the bus sets for Kiln/);
    for (const id of ['n2', 'n3']) assert.equal((await flow.ask({ payload: 1 }, id)).error.cause.field, 'value');
  });

  it('leaves nothing of an earlier write on the message when it fails', async () => {
    const flow = await TestFlow.start({ devices: '1-2:m400' }, [
      write({ wires: [['n2']] }),
      write({ address: '2', max: 100 }),
    ]);
    const caught = await flow.ask({ payload: 150 });
    assert.deepEqual([caught.error.code, caught.write, caught.notices], ['OUT_OF_RANGE', undefined, undefined]);
    assert.notEqual(caught.controller?.address, 1);
  });

  it('warns of a dry run and of an address that it does not heed', async () => {
    const flow = await TestFlow.start({ devices: '1-2:m400' }, [write()]);
    const { notices, controller } = await flow.ask({ payload: 300, dryRun: true, address: 2 });
    assert.deepEqual(notices.map(({ code }: { code: string }) => code).sort(), ['ADDRESS_IGNORED', 'DRY_RUN_IGNORED']);
    assert.equal(controller.address, 1);
  });

  it('puts a lost setpoint back if it is set to @slow', async () => {
    const flow = await TestFlow.start({ devices: '1:m400:setpoint=800' }, [write({ afterPowerCut: 'restore' })]);
    assert.equal((await flow.ask({ payload: 100 })).notices[0].code, 'STORED_SETPOINT_HIGHER');
    flow.line.instrument(1).powerOff();
    flow.line.instrument(1).powerOn();
    await until(() => flow.logged(30).some((text) => /went to 800 °C.*put 100 °C back/.test(text)));
    assert.equal(flow.line.instrument(1).get('setpoint'), 1000);
  });
});
