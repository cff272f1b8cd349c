import assert from 'node:assert/strict';
import fc from 'fast-check';
import { MODELS } from '../../lib/models/catalogue';
import { decodeRtu, encodeRtu } from '../../lib/protocol/rtu';
import { SimulatedLine } from '../../lib/simulator/line';
import type { LinkListener } from '../../lib/transport/link';
import { VirtualClock } from '../../scripts/virtual-clock';
import { assertNear, Bench, OK, refused, SILENT } from './bench';

const CHARACTER = 10 / 9.6;
const READ_PV = encodeRtu(1, Buffer.from('0300000001', 'hex'));

describe('a simulated line', () => {
  it('takes the wire time of request and reply, and 3 characters + 5 ms between them', async () => {
    const bench = new Bench('1:m400');
    await bench.words(0, 3);
    assertNear(bench.took, (8 + 3 + 11) * CHARACTER + 5, 0.001);
    await bench.words(0, 125);
    assertNear(bench.took, (8 + 3 + 255) * CHARACTER + 5, 0.001);
  });

  it('has a whole reply ready when the process was held up for longer than it takes', async () => {
    const time = new VirtualClock();
    let heldUp = 0;
    const link = new SimulatedLine({ devices: '1:m400', clock: { ...time, now: () => time.now() + heldUp } }).link();
    let received = 0;
    await link.open({ data: ({ length }) => void (received += length) } as LinkListener);
    await link.write(encodeRtu(1, Buffer.from('030000007d', 'hex')));
    // As the master's time-out, which is overdue too.
    const atTimeout = new Promise((resolve) => time.after(8 * CHARACTER, () => resolve(received)));
    heldUp = 1000;
    assert.equal(await time.run(atTimeout), 255);
  });

  it('adds 25 ms for each stored byte that changes', async () => {
    const bench = new Bench('1:m400');
    const plain = (8 + 3 + 8) * CHARACTER + 5;
    for (const [address, counts, extra] of [
      [4, 0x07d0, 0],
      [4, 0x07d1, 25],
      [4, 0x0802, 50],
      [1, 0x0903, 0],
    ]) {
      await bench.setWord(address, counts);
      assertNear(bench.took, plain + extra, 0.001);
    }
  });

  it('follows the baud rate and a set reply time, but not the speed', async () => {
    const bench = new Bench('1:cn2120', { baudRate: 19200, speed: 100 });
    bench.instrument.replyTime = { read: 400, write: 700 };
    await bench.words(123);
    assertNear(bench.took, (15 * CHARACTER) / 2 + 400, 0.001);
    await bench.setBit(218, 1);
    assertNear(bench.took, (16 * CHARACTER) / 2 + 700, 0.001);
  });

  it('joins a request sent in pieces, unless a pause breaks it', async () => {
    const bench = new Bench('1:m400');
    await bench.bytes(READ_PV.subarray(0, 3), 4);
    assert.equal((await bench.bytes(READ_PV.subarray(3))).length, 7);
    await bench.bytes(READ_PV.subarray(0, 3), 7);
    assert.equal((await bench.bytes(READ_PV.subarray(3))).length, 0);
    assert.equal((await bench.bytes(READ_PV)).length, 7);
  });

  it('is silent on a bad CRC and on an empty address', async () => {
    const bench = new Bench('1:m400');
    assert.equal((await bench.bytes(Buffer.from([...READ_PV.subarray(0, 7), 0]))).length, 0);
    assert.equal(await bench.ask({ fn: 7 }, 2), SILENT);
  });

  it('carries out a broadcast write everywhere, without a reply', async () => {
    const bench = new Bench('1:m400, 2:xs:jbus');
    assert.equal(await bench.ask({ fn: 6, start: 12, values: [777] }, 0), SILENT);
    assert.equal(await bench.ask({ fn: 6, start: 13, values: [888] }, 0), SILENT);
    assert.equal(await bench.ask({ fn: 3, start: 1, count: 1 }, 0), SILENT);
    const thresholds = bench.line.instruments.map((one) => one.get('alarm2Setpoint'));
    assert.deepEqual(thresholds, [777, 888]);
  });

  it('garbles the replies of two instruments on one address', async () => {
    const bench = new Bench('1-2:m400');
    bench.line.instrument(2).set('serialAddress', 1);
    const reply = await bench.bytes(READ_PV);
    assert.deepEqual([reply.length, decodeRtu(reply)], [7, undefined]);
  });

  it('keeps its state when the link is closed, and loses the reply that was on its way', async () => {
    const bench = new Bench('1:m400');
    const write = bench.tryWord(4, 1234);
    await bench.link.close();
    await assert.rejects(bench.link.write(READ_PV), { code: 'PORT_CLOSED' });
    assert.equal(await write, SILENT);
    await bench.open();
    assert.equal(await bench.word(4), 1234);
  });

  it('measures the shortest silence before a request', async () => {
    const bench = new Bench('1:m400');
    await bench.bytes(READ_PV, 18 * CHARACTER + 5 + 2);
    await bench.bytes(READ_PV);
    await bench.bytes(READ_PV);
    assertNear(bench.line.shortestSilence, 2, 0.001);
  });

  it('leaves no timer running once it has answered', async () => {
    const bench = new Bench('1-247:x5000');
    await bench.word(0);
    await assert.rejects(bench.clock.run(new Promise(() => {})), /never settled/);
    assert.equal(bench.clock.now(), 900);
  });

  it('tells a listener of each request until it is removed', async () => {
    const bench = new Bench('1:m400');
    const heard: unknown[] = [];
    const stop = bench.line.onRequest((request) => heard.push(request));
    await bench.word(0);
    stop();
    await bench.word(0);
    assert.deepEqual(heard, [{ address: 1, request: { fn: 3, start: 0, count: 1 }, frame: READ_PV }]);
  });

  it('drops a request, drops a reply, or is cut until mended', async () => {
    const bench = new Bench('1:m400');
    bench.line.intercept((_, count) => (['drop-request', 'drop-reply', 'cut'] as const)[count - 1]);
    const held = [];
    for (const counts of [101, 102, 103, 104]) {
      assert.equal(await bench.tryWord(4, counts), SILENT);
      held.push(bench.instrument.get('localSetpoint'));
    }
    assert.deepEqual(held, [2000, 102, 102, 102]);
    bench.line.mend();
    assert.deepEqual(await bench.tryWord(4, 105), OK);
  });

  it('alters and delays a reply', async () => {
    const bench = new Bench('1:m400');
    bench.line.intercept(() => ({ alter: (reply) => reply.subarray(0, 2), delay: 100 }));
    assert.deepEqual([...(await bench.bytes(READ_PV))], [1, 3]);
    assertNear(bench.took, 13 * CHARACTER + 105, 0.001);
  });

  it('lets an instrument ignore, clamp or refuse a write', async () => {
    const { instrument, setWord, tryWord, word } = new Bench('1:m400');
    instrument.ignoreWrites('localSetpoint');
    await setWord(4, 3000);
    assert.equal(await word(4), 2000);
    instrument.clampWrites('localSetpoint', 0, 2500);
    await setWord(4, 3000);
    assert.equal(await word(4), 2500);
    instrument.refuseWrites('localSetpoint', 7);
    assert.deepEqual(await tryWord(4, 3000), refused(7));
    instrument.acceptWrites('localSetpoint');
    await setWord(4, 3000);
    assert.equal(await word(4), 3000);
  });

  it('pins a computed value until it is released', async () => {
    const { instrument, word, bit } = new Bench('1:m400');
    instrument.set('output', 375);
    instrument.set('alarm2', 1);
    assert.deepEqual([await word(2), await bit(4)], [375, 1]);
    instrument.release('output');
    instrument.release('alarm2');
    assert.notEqual(await word(2), 375);
    assert.equal(await bit(4), 0);
  });

  it('explains a wrong name, value, address or speed', () => {
    const { line, instrument } = new Bench('1:m400');
    assert.throws(() => instrument.get('setpiont'), { code: 'BAD_INPUT', message: /nearest name is "setpoint"/ });
    assert.throws(() => instrument.set('rampUp', 1.5), { code: 'BAD_INPUT', message: /whole counts/ });
    assert.throws(() => instrument.failSensor('input-open', 2), { code: 'BAD_INPUT', message: /no input 2/ });
    assert.throws(() => line.instrument(2), { code: 'BAD_INPUT' });
    assert.throws(() => new SimulatedLine({ devices: '1:m400', speed: NaN }), { code: 'BAD_CONFIG' });
  });

  it('stays sound under arbitrary writes to any model @slow', async () => {
    const counts = fc.oneof(fc.integer({ min: -2, max: 6 }), fc.integer({ min: -32768, max: 32767 }));
    for (const model of MODELS) {
      const writable = [...model.parameters.values()].filter((p) => p.access !== 'r' && p.role !== 'communication');
      const bench = new Bench(`1:${model.id}`, { speed: 5 });
      for (const [parameter, value] of fc.sample(fc.tuple(fc.constantFrom(...writable), counts), {
        seed: 1,
        numRuns: 300,
      })) {
        if (model.family.id === 'cn2120') await bench.tryBit(218, 1);
        const { area, address } = parameter;
        await (area === 'word' ? bench.tryWord(address, value) : bench.tryBit(address, value & 1));
        for (const name of model.processSet)
          assert.ok(Number.isInteger(bench.instrument.get(name)), `${model.id} ${name}`);
      }
    }
  });
});
