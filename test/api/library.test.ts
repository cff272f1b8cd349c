import assert from 'node:assert/strict';
import * as library from '../../lib';

describe('the library', () => {
  it('exports what was released, and nothing by accident', () => {
    const names = Object.keys(library).filter((name) => name !== 'default');
    assert.deepEqual(names.sort(), [
      'LoopbusError',
      'connect',
      'listModels',
      'listParameters',
      'listSerialPorts',
      'parseModel',
      'parseProfile',
      'profileToCsv',
      'snapshotTable',
    ]);
  });

  it('does every job without Node-RED @slow', async () => {
    const line = await library.connect({ transport: 'simulated', devices: '1:x400' });
    try {
      const kiln = line.instrument(1);
      assert.deepEqual((await kiln.write('150,5', { max: 200 })).values, { setpoint: 150.5 });
      assert.deepEqual((await kiln.read(['targetSetpoint'])).values, { targetSetpoint: 150.5 });
      await assert.rejects(kiln.alarms(), { code: 'UNSUPPORTED' });

      const snapshot = await kiln.backup();
      await kiln.write({ proportionalBand: 77 });
      assert.deepEqual(
        (await kiln.apply(snapshot)).changes.map(({ name }) => name),
        ['proportionalBand'],
      );

      const profile = { timeUnit: 'minute', start: 20, segments: [{ setpoint: 600, time: 90 }] };
      assert.equal((await kiln.program({ action: 'run', profile })).state, 'running');
      assert.deepEqual((await kiln.readProgram()).segments, profile.segments);

      assert.deepEqual(
        (await line.scan({ addresses: [1, 2] })).found.map(({ model }) => model),
        ['x400'],
      );
      assert.equal(line.status().link.state, 'open');
    } finally {
      await line.close();
    }
  });

  it('acknowledges alarms', async () => {
    const line = await library.connect({ devices: '1:m400' });
    const oven = line.instrument(1);
    await oven.write({ alarm2Setpoint: 50 });
    while ((await oven.alarms()).alarm2.state === 'normal');
    assert.equal((await oven.acknowledge('all')).alarm2.state, 'acknowledged');
    await line.close();
  });

  it('gives coded errors for bad arguments', async () => {
    await assert.rejects(library.connect({ path: '/dev/loopbus-none' }), { code: 'PORT_CLOSED' });
    const line = await library.connect({ devices: '1:m400' });
    assert.throws(() => line.instrument(0), { code: 'BAD_CONFIG' });
    await assert.rejects(line.instrument(1).write(100, { storage: 'ram' }), { code: 'BAD_CONFIG' });
    await assert.rejects(line.instrument(1).read(['pvv']), library.LoopbusError);
    await assert.rejects(line.scan({ addresses: [0] }), { code: 'BAD_INPUT' });
    await line.close();
    assert.throws(() => library.listParameters('m4000'), { code: 'BAD_CONFIG' });
  });

  it('describes the models', () => {
    const [files, builtIn] = [true, false].map((isFile) =>
      library.listModels().filter(({ origin }) => !!origin === isFile),
    );
    assert.equal(builtIn.length, 28);
    assert.ok(files.some(({ id }) => id === 'omron-e5cc'));
    assert.equal(library.listParameters('cn2120').find(({ name }) => name === 'pv').modbusAddress, 123);
  });
});
