import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { appendFileSync, readdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Selection } from '../../../lib/instrument';
import { isWrite } from '../../../lib/protocol/request';
import { RecordFolder } from '../../../lib/records/folder';
import { recordBench } from './bench';

const PROFILE = {
  name: 'Temper',
  timeUnit: 'minute',
  start: 200,
  segments: [{ setpoint: 200, time: 5 }],
  end: 20,
} as const;
const SOAK = { setpoint: 200, time: 5, tolerance: 5 };

describe('the recorder @slow', function () {
  this.timeout(60_000);
  let bench: Awaited<ReturnType<typeof recordBench>>;
  afterEach(() => bench.remove());

  async function start(devices = '1:m400', settings = {}, bus = {}) {
    bench = await recordBench(devices, settings, bus);
    for (const device of devices.split(',')) bench.plant(parseInt(device)).holdPv(2000);
  }
  const command = (given) => bench.run(bench.line.instrument(1, { runIn: 'flow' }).program(given));
  const fire = (more = {}) => command({ action: 'run', profile: PROFILE, batch: 'B-17', ...more });
  const startBatch = () => bench.run(bench.records.start({ batch: 'B-18', soak: SOAK }));
  const stop = async () => bench.run(bench.records.get((await bench.run(bench.records.stop())).id));
  const tracked = () => bench.line.registry.instrument(1).tracker.soaks();
  const lengthOf = ({ fromElapsed, toElapsed }) => toElapsed - fromElapsed;
  const texts = ({ events }, wanted: string) => events.filter(({ kind }) => kind === wanted).map(({ text }) => text);
  const near = (value: number, wanted: number, within: number) =>
    assert.ok(Math.abs(value - wanted) <= within, `${value} is not within ${within} of ${wanted}`);

  it('records a program in the flow, with its hold, alarm and note', async () => {
    await start();
    await fire({ fields: { operator: 'JS' } });
    await bench.pass(60);
    await command('hold');
    bench.plant().set('alarm2', 1);
    await bench.pass(20);
    await bench.run(bench.records.note('Door checked'));
    bench.plant().set('alarm2', 0);
    await command('resume');
    const record = await bench.ended();

    assert.deepEqual(
      bench.events.map(([event, { outcome }]) => [event, outcome]),
      [
        ['started', null],
        ['ended', 'completed'],
      ],
    );
    assert.deepEqual([record.batch, record.fields, record.name], ['B-17', { operator: 'JS' }, 'Temper']);
    assert.deepEqual(record.soaks, [{ setpoint: 200, wanted: 300, inBand: 300, min: 200, max: 200, met: true }]);
    assert.deepEqual([record.gaps, record.damagedLines, record.isSimulated, bench.errors], [[], 0, true, []]);
    assert.equal(record.identity?.model, 'M400');
    assert.deepEqual(
      record.settings.map(({ name }) => name),
      ['proportionalBand', 'integralTime', 'derivativeTime', 'inputShift'],
    );
    assert.deepEqual(
      record.columns.map(({ unit }) => unit),
      ['°C', '°C', '%'],
    );
    assert.deepEqual(record.samples[3].values.slice(0, 2), [200, 200]);
    near(record.samples.length, 33, 1);
    assert.deepEqual(texts(record, 'program'), ['The program is held.', 'The program goes on.']);
    assert.deepEqual(texts(record, 'alarm'), ["The instrument's alarm2 is on.", "The instrument's alarm2 is over."]);
    assert.deepEqual(texts(record, 'note'), ['Door checked']);
    assert.equal(record.sha256, createHash('sha256').update(bench.textOf(record.id)).digest('hex'));
    assert.deepEqual(await bench.run(bench.records.list()), [bench.events[1][1]]);
    assert.match(await bench.run(bench.records.report(record.id)), new RegExp(`B-17[^]*${record.sha256.slice(0, 8)}`));
    assert.match(await bench.run(bench.records.csv(record.id)), /200/);
  });

  it('records a program that is started at the panel, and writes nothing', async () => {
    await start('1:x5000');
    await command({ action: 'load', runIn: 'instrument', profile: { ...PROFILE, name: undefined, start: 200 } });
    const writes: unknown[] = [];
    bench.line.simulator!.onRequest((request) => void (isWrite(request) && writes.push(request)));
    await bench.pass(20);
    bench.plant().set('program1Command', 1);
    const record = await bench.ended();
    assert.deepEqual([record.runIn, record.batch, record.outcome, writes], ['instrument', null, 'completed', []]);
    assert.deepEqual([record.soaks, record.soaks.length, record.recipe === null], [tracked(), 1, false]);
  });

  for (const [why, fail, mend] of [
    ['no reply', 'unplug', 'plugIn'],
    ['sensor fault', 'failSensor', 'repairSensor'],
  ]) {
    it(`takes ${why} for a gap, which is no soak`, async () => {
      await start();
      await startBatch();
      await bench.pass(100);
      bench.plant()[fail]();
      await bench.pass(100);
      bench.plant()[mend]();
      await bench.pass(100);
      const { gaps, soaks, length, outcome } = await stop();
      assert.deepEqual([gaps.map((gap) => gap.why), outcome], [[why], 'soak-missed']);
      near(lengthOf(gaps[0]), 115, 15);
      near(soaks[0].inBand, length - lengthOf(gaps[0]), 1);
    });
  }

  for (const [peak, seconds, outcome] of [
    [400, 60, 'soak-missed'],
    [225, 60, 'completed'],
    [400, 10, 'completed'],
  ] as const) {
    it(`calls a batch ${outcome} that had its soak, but was at ${peak} °C for ${seconds} s`, async () => {
      await start();
      await startBatch();
      await bench.pass(105);
      bench.plant().holdPv(peak * 10);
      await bench.pass(seconds);
      bench.plant().holdPv(2000);
      await bench.pass(300);
      const record = await stop();
      assert.deepEqual([record.outcome, record.soaks[0].met, record.soaks[0].max], [outcome, true, peak]);
      if (outcome === 'soak-missed') assert.match(record.why, /went up to 400 °C/);
    });
  }

  for (const model of ['m400', 'x5000', 'cn2120']) {
    it(`calls no batch completed that was too hot after its soak, on the ${model}`, async () => {
      await start(`1:${model}`);
      await startBatch();
      await bench.pass(330);
      bench.plant().holdPv(4000);
      await bench.pass(30);
      const { outcome, why, soaks } = await stop();
      assert.deepEqual([outcome, soaks[0].max], ['soak-missed', 200]);
      assert.equal(why, 'The batch was stopped, but it went up to 400 °C, far above 200 °C.');
    });
  }

  it('sees that a batch is too hot while a load is silent', async () => {
    await start('1:m400,2:m400', { loads: '2' });
    await startBatch();
    await bench.pass(30);
    bench.plant(2).unplug();
    await bench.pass(20);
    bench.plant().holdPv(4000);
    await bench.pass(40);
    bench.plant().holdPv(2000);
    bench.plant(2).plugIn();
    await bench.pass(330);
    assert.match((await stop()).why, /it went up to 400 °C/);
  });

  for (const kind of ['program', 'batch']) {
    it(`calls no ${kind} completed whose load was too hot`, async () => {
      await start('1:m400,2:m400', { loads: '2', interval: 5000 });
      await (kind === 'batch' ? startBatch() : fire());
      await bench.pass(60);
      bench.plant(2).holdPv(4000);
      await bench.pass(15);
      bench.plant(2).holdPv(2000);
      await bench.pass(240);
      const { outcome, why, soaks } = await (kind === 'batch' ? stop() : bench.ended());
      assert.deepEqual([outcome, soaks[0].met], ['soak-missed', true]);
      assert.match(why, /a load went up to 400 °C/);
    });
  }

  it("takes a dip for a batch's lowest value, but not the cooling before it is stopped", async () => {
    await start();
    await startBatch();
    for (const [pv, seconds] of [
      [200, 100],
      [190, 20],
      [200, 180],
      [80, 100],
    ]) {
      bench.plant().holdPv(pv * 10);
      await bench.pass(seconds);
    }
    const { outcome, soaks } = await stop();
    assert.deepEqual([outcome, soaks[0].min, soaks[0].inBand < 300], ['completed', 190, true]);
  });

  it('gives the true lowest value of a batch that fell and never came back', async () => {
    await start('1:x5000');
    await startBatch();
    await bench.pass(100);
    bench.plant().holdPv(800);
    await bench.pass(100);
    const { outcome, soaks } = await stop();
    assert.deepEqual([outcome, soaks[0].min], ['soak-missed', 80]);
  });

  it('keeps advice for the integrator off the report', async () => {
    await start();
    await fire();
    const record = await bench.ended();
    assert.match(texts(record, 'advice').join(), /stored setpoint/);
    assert.doesNotMatch(await bench.run(bench.records.report(record.id)), /stored setpoint/);
  });

  for (const isRestarted of [false, true]) {
    it(`tells once of a program that ended with no node there${isRestarted ? ', and before a restart' : ''}`, async () => {
      await start();
      await fire();
      await bench.pass(60);
      await bench.run(bench.records.close());
      await bench.pass(300);
      await (isRestarted ? bench.cutPower(20) : bench.redeploy());
      await bench.pass(20);
      await bench.cutPower(20);
      await bench.pass(20);
      assert.deepEqual(
        bench.events.map(([event, { outcome }]) => [event, outcome]),
        [
          ['started', null],
          ['ended', 'completed'],
        ],
      );
    });
  }

  it('ends a record whose state was lost at its last sample, and touches one that has no samples', async () => {
    await start();
    const { id } = await startBatch();
    await bench.pass(130);
    await bench.cutPower(600, () => (bench.disk.text = undefined));
    const live = await startBatch();
    bench.plant().unplug();
    await bench.pass(120);
    const before = bench.textOf(id);
    for (const each of [id, live.id]) bench.age(each, 600);
    await bench.pass(60);
    // As another process sees it.
    RecordFolder.at(bench.folder).open.clear();
    assert.deepEqual(
      (await bench.run(bench.records.list())).map(({ outcome }) => outcome),
      [null, 'soak-missed'],
    );
    const { ended, samples, soaks, length } = await bench.run(bench.records.get(id));
    assert.deepEqual([ended, length], [samples.at(-1)?.time, samples.at(-1)?.elapsed]);
    near(soaks[0].inBand, length - 5, 5);
    assert.ok(bench.textOf(id).startsWith(before));
  });

  it('lets go of the record and the state of a line that has been closed', async () => {
    await start();
    const { id } = await startBatch();
    await bench.pass(30);
    await bench.run(bench.line.close());
    const { length } = bench.disk.writes;
    await bench.pass(120);
    bench.age(id, 600);
    assert.deepEqual(
      [(await bench.run(bench.records.list()))[0].outcome, bench.disk.writes.length],
      ['soak-missed', length],
    );
  });

  it('takes up a record again whose bus was away for some minutes', async () => {
    await start();
    await startBatch();
    await bench.pass(30);
    await bench.run(bench.line.close());
    await bench.pass(300);
    await bench.redeploy();
    await bench.pass(310);
    const { outcome, gaps, damagedLines } = await stop();
    assert.deepEqual([outcome, gaps.length, damagedLines], ['completed', 1, 0]);
  });

  it("has the run's own soaks through an outage", async () => {
    await start('1:x5000');
    await fire({ runIn: 'instrument' });
    await bench.pass(60);
    bench.plant().unplug();
    await bench.pass(90);
    bench.plant().plugIn();
    const { soaks, gaps, outcome, why } = await bench.ended();
    assert.deepEqual([soaks, gaps.length, outcome], [tracked(), 1, 'soak-missed']);
    assert.equal(why, bench.line.registry.instrument(1).tracker.run?.why);
    near(soaks[0].inBand, 300 - lengthOf(gaps[0]), 10);
  });

  it('counts a soak only while each load is read and within the band', async () => {
    const instruments = [{ address: 2, name: 'Probe' }];
    await start('1:m400,2:m400,3:m400', { loads: 'probe', also: '3:manual' }, { instruments });
    bench.plant(2).holdPv(1500);
    await fire();
    await bench.pass(60);
    bench.plant(2).holdPv(1950);
    bench.plant(3).unplug();
    await bench.pass(100);
    bench.plant(2).failSensor();
    await bench.pass(40);
    bench.plant(2).repairSensor();
    const { soaks, gaps, outcome, why, columns, samples } = await bench.ended();
    assert.deepEqual([tracked()[0].met, outcome, soaks[0].min, gaps.length], [true, 'soak-missed', 150, 1]);
    assert.match(`${why} ${gaps[0].why}`, /with its loads a soak had only 3 of 5 min.* Probe:pv: /);
    near(soaks[0].inBand, 300 - 65 - lengthOf(gaps[0]), 6);
    assert.deepEqual(
      columns.slice(3).map(({ name }) => name),
      ['Probe:pv', '3:manual'],
    );
    assert.deepEqual(
      [samples[1].values.slice(3), samples.at(-1)?.values.slice(3)],
      [
        [150, false],
        [195, null],
      ],
    );
  });

  it('gives each of two soaks at one setpoint its own time, though a load was silent in the first', async () => {
    await start('1:m400,2:m400', { loads: '2' });
    const segments = [
      [200, 5],
      [150, 1],
      [200, 1],
      [200, 5],
    ].map(([setpoint, time]) => ({ setpoint, time }));
    await fire({ profile: { ...PROFILE, segments } });
    await bench.pass(60);
    bench.plant(2).unplug();
    await bench.pass(120);
    bench.plant(2).plugIn();
    assert.deepEqual(
      (await bench.ended()).soaks.map(({ met }) => met),
      [false, true],
    );
  });

  it('refuses to judge a load in another unit', async () => {
    await start('1:m400,2:m400', { loads: '2' }, { instruments: [{ address: 2, unit: '°F' }] });
    await startBatch();
    await bench.pass(60);
    assert.equal((await stop()).soaks[0].inBand, 0);
    assert.deepEqual(
      bench.errors.map(({ code }) => code),
      ['BAD_CONFIG'],
    );
  });

  it('makes one record for two users, and through a deploy that adds a load', async () => {
    await start('1:m400,2:m400');
    bench.watch({ interval: 5000 });
    await fire();
    await bench.pass(100);
    await bench.redeploy({ loads: [2] });
    const { gaps, outcome, samples } = await bench.ended();
    assert.deepEqual([gaps, outcome, samples[0].values[3], samples.at(-1)?.values[3]], [[], 'completed', null, 200]);
    near(samples.length, 41, 3);
    assert.deepEqual(
      bench.events.map(([event]) => event),
      ['started', 'started', 'ended'],
    );
    assert.equal(readdirSync(bench.folder).filter((name) => name.endsWith('.jsonl')).length, 1);
  });

  for (const kind of ['program', 'batch']) {
    it(`keeps a ${kind} in one record through a power cut that tears a line`, async () => {
      await start('1:x5000');
      await (kind === 'batch' ? startBatch() : fire({ runIn: 'instrument' }));
      await bench.pass(100);
      const [name] = readdirSync(bench.folder);
      await bench.cutPower(80, () => appendFileSync(join(bench.folder, name), '[61.2,17675'));
      await bench.pass(120);
      const record = await (kind === 'batch' ? stop() : bench.ended());
      const { id, gaps, damagedLines, soaks, outcome, length } = record;
      assert.deepEqual(
        [`${id}.jsonl`, gaps.map(({ why }) => why), damagedLines, outcome],
        [name, ['restart'], 1, 'soak-missed'],
      );
      near(gaps[0].fromElapsed, 70, 30);
      near(gaps[0].toElapsed, 181, 2);
      assert.ok(soaks[0].inBand > 150 && soaks[0].inBand <= length - lengthOf(gaps[0]) + 1, JSON.stringify(soaks));
    });
  }

  it('says when a deploy takes a cold load out of the judging, or adds one', async () => {
    await start('1:m400,2:m400', { loads: [2] });
    bench.plant(2).holdPv(1000);
    await startBatch();
    for (const settings of [{ loads: [2] }, {}, { loads: [2] }]) {
      await bench.pass(20);
      await bench.redeploy(settings);
    }
    assert.deepEqual(texts(await stop(), 'notice'), [
      'The loads that are judged were changed from 2:pv to none.',
      'The loads that are judged were changed from none to 2:pv.',
    ]);
  });

  it('can stop a batch whose address a deploy has taken off the list', async () => {
    await start('1:m400,2:m400');
    const { id } = await startBatch();
    await bench.redeploy({ address: 2 });
    assert.equal((await bench.run(bench.records.stop(1))).id, id);
  });

  it('has a gap for what went with a file that was deleted while it was open', async () => {
    await start();
    await startBatch();
    await bench.pass(130);
    rmSync(bench.folder, { recursive: true });
    await bench.pass(60);
    const { gaps, samples, damagedLines } = await stop();
    assert.deepEqual([gaps.length, gaps[0].fromElapsed, damagedLines], [1, 0, 0]);
    near(samples[0].elapsed - gaps[0].toElapsed, 10, 1);
  });

  it('does not vouch for the length of a restart if the clock was set', async () => {
    await start();
    await startBatch();
    await bench.pass(130);
    await bench.cutPower(600, () => bench.stepClock(-590_000));
    await bench.pass(20);
    bench.stepClock(590_000);
    assert.match(texts(await stop(), 'clock').join(), /forward by 590 s\. The length of the restart .* may be wrong/);
  });

  it('ends the record of a program that ended during a power cut', async () => {
    await start('1:x5000');
    await fire({ runIn: 'instrument' });
    await bench.pass(60);
    await bench.cutPower(600);
    const { outcome, gaps, length } = await bench.ended();
    assert.deepEqual([outcome, gaps.length], ['soak-missed', 1]);
    near(gaps[0].toElapsed, length, 1);
  });

  it("notes a step of the computer's clock, and a change of the setpoint", async () => {
    await start();
    await startBatch();
    await bench.pass(100);
    bench.stepClock(-3_600_000);
    await bench.run(bench.line.instrument(1).write(205));
    await bench.pass(230);
    bench.plant().holdPv(500);
    await bench.pass(20);
    const record = await stop();
    near(record.length, 350, 2);
    assert.deepEqual(record.soaks, [{ setpoint: 200, wanted: 300, inBand: 300, min: 200, max: 200, met: true }]);
    assert.deepEqual([record.gaps, record.outcome], [[], 'completed']);
    assert.match(texts(record, 'clock').join(), /^The computer's clock was set back by 3600 s\.[^,]*$/);
    assert.deepEqual(texts(record, 'setpoint'), ['The setpoint went from 200 to 205 °C.']);
  });

  it('tells once of a disk that takes nothing, lets the firing go on, and loses nothing', async () => {
    await start();
    await fire();
    await bench.pass(60);
    renameSync(bench.folder, `${bench.folder}.away`);
    writeFileSync(bench.folder, '');
    await bench.pass(300);
    assert.equal((await command('status')).outcome, 'completed');
    assert.deepEqual(
      bench.errors.map(({ code }) => code),
      ['DISK_FAULT'],
    );
    await assert.rejects(bench.ended(), { code: 'DISK_FAULT' });
    rmSync(bench.folder);
    renameSync(`${bench.folder}.away`, bench.folder);
    await bench.pass(60);
    assert.match(bench.textOf(bench.events[0][1].id), /"type":"end".*\n$/);
    const { samples, damagedLines, gaps } = await bench.ended();
    assert.deepEqual([damagedLines, gaps], [0, []]);
    near(samples.length, 31, 1);
  });

  it('adds no frame to a poll, and writes about once a minute', async () => {
    await start('1:m400', { interval: 2000 });
    const { line } = bench;
    const { poll } = line.instrumentWith(1, line.checkSettings({}));
    const selection = new Selection([], { code: 'BAD_INPUT' });
    line.every(1000, line.signal, async () => void (await poll.values(selection)), assert.ifError);
    let frames = 0;
    line.simulator!.onRequest(() => void frames++);
    const count = async () => {
      await bench.pass(5.5);
      frames = 0;
      await bench.pass(8);
      return frames;
    };
    const without = await count();
    const { id } = await startBatch();
    const { length } = bench.textOf(id);
    assert.ok((await count()) <= without);
    assert.equal(bench.textOf(id).length, length);
    await bench.pass(45);
    assert.ok(bench.textOf(id).length > length);
  });

  it('refuses what it cannot do', async () => {
    await start('1:m400,2:m400');
    const { records, run } = bench;
    for (const call of [
      () => records.stop(),
      () => records.note('none is open'),
      () => records.start({}, 2),
      () => records.start({ soak: { setpoint: 200, time: 0 } }),
      () => records.start({ soaks: SOAK } as object),
      () => records.start({ soak: { ...SOAK, band: 3 } } as object),
      () => records.get('../runs'),
      () => records.get('20260105-000000-00000000'),
    ])
      await assert.rejects(run(call()), { code: 'BAD_INPUT' }, String(call));
    for (const wrong of [
      { loads: 'Nobody' },
      { also: '2:pvv' },
      { also: '2:all' },
      { interval: 10 },
      { folder: bench.root },
    ])
      assert.throws(() => bench.watch(wrong), { code: 'BAD_CONFIG' }, JSON.stringify(wrong));
    const both = await run(Promise.allSettled([records.start(), records.start()]));
    assert.deepEqual(
      both.map((each) => (each.status === 'rejected' ? each.reason.code : 'open')),
      ['open', 'BUSY'],
    );
  });
});
