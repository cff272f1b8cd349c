import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { parse } from 'csv-parse/sync';
import { until } from '../support/until';
import { exampleNames } from './catalogue';
import { RunningExample } from './running';

let example: RunningExample;

const alarmList = (expected: object[]) => (msg) => JSON.stringify(msg.payload) === JSON.stringify(expected);
const ovenAlarm = (state: string) => alarmList([{ address: 1, alarm: 'alarm2', state }]);
const inState = (state: string) => (msg) => msg.payload.state === state;

/** What each example's comment tells its user to do, and what it promises. */
const WALKS: Record<string, () => Promise<void>> = {
  async '01 - Read a line'() {
    const models = () => new Set(example.shown('Readings').map((msg) => msg.controller.model));
    await until(() => models().size === 3);
    assert.deepEqual([...models()].sort(), ['cn2120', 'm400', 'xs']);
    example.line.instrument(2).holdPv(3215);
    const { topic, units } = await example.next('Readings', (msg) => msg.payload.pv === 321.5);
    assert.deepEqual([topic, units.pv], ['Example 01/2', '°C']);

    const { payload } = await example.ask('Read the tuning', 'Tuning');
    assert.deepEqual(Object.keys(payload), ['proportionalBand', 'integralTime', 'derivativeTime']);
    assert.equal(payload.proportionalBand, 5);
    assert.deepEqual(example.writes, []);
  },

  async '02 - Write a setpoint'() {
    assert.deepEqual((await example.ask('250', 'Read back')).payload, { setpoint: 250 });
    await example.next('Readings', (msg) => msg.payload.pv > 210);
    assert.deepEqual((await example.ask('"180,5 °C"', 'Read back')).payload, { setpoint: 180.5 });
    assert.deepEqual({ ...example.line.instrument(1).storedWrites }, {});
    assert.deepEqual((await example.ask('Manual at 40%', 'Read back')).payload, { manual: true, output: 40 });
    assert.deepEqual((await example.ask('Automatic', 'Read back')).payload, { manual: false });

    const writes = example.writes.length;
    assert.equal((await example.ask('900 (too high)', 'Error')).error.code, 'OUT_OF_RANGE');
    assert.equal(example.writes.length, writes);
    example.shown('Error').pop();
  },

  async '03 - Alarm list'() {
    // Both nodes must have answered, or the slower one would acknowledge the next alarm.
    const acknowledgeAll = () => example.askAll('Acknowledge all', 'Alarm list', 2);
    await example.ask('Raise an alarm', 'Alarm list', ovenAlarm('unacknowledged'));
    assert.ok(ovenAlarm('acknowledged')(await acknowledgeAll()));
    await example.ask('Clear its cause', 'Alarm list', alarmList([]));
    await example.ask('Raise an alarm', 'Alarm list', ovenAlarm('unacknowledged'));
    await example.ask('Clear its cause', 'Alarm list', ovenAlarm('returned'));
    assert.ok(alarmList([])(await acknowledgeAll()));

    example.line.instrument(2).holdPv(11550);
    await example.next('Alarm list', alarmList([{ address: 2, alarm: 'alarm1', state: 'unacknowledged' }]));
  },

  async '04 - Fire a kiln from a CSV recipe'() {
    await example.ask('Fire', 'Progress', inState('running'));
    await example.next('Readings', ({ payload }) => payload.setpoint > 240 && payload.pv > 230);
    await example.ask('Hold', 'Progress', inState('held'));
    await example.ask('Resume', 'Progress', inState('running'));
    await example.next('Progress', (msg) => msg.payload.segment === 2, 30_000);
    await example.next('Readings', (msg) => msg.payload.setpoint === 600);
    await example.ask('Reset', 'Progress', inState('idle'));
  },

  async '05 - Nightly backup'() {
    example.press('Every night at 02:00');
    await until(() => example.shown('Saved').length === 6);
    const saved = (ending: string) => {
      const { filename } = example.shown('Saved').find((msg) => msg.filename.endsWith(ending));
      assert.match(filename, /^loopbus-backups\/\d{4}-\d\d-\d\d-instrument-\d\./);
      return readFileSync(join(example.folder, filename), 'utf8');
    };
    const snapshots = [1, 2, 3].map((address) => JSON.parse(saved(`-${address}.json`)));
    assert.deepEqual(
      snapshots.map(({ format, model }) => `${format} ${model}`),
      ['loopbus-config/1 m400', 'loopbus-config/1 x5000', 'loopbus-config/1 xs'],
    );
    assert.match(saved('-1.csv'), /proportionalBand/);
    assert.deepEqual(example.writes, []);

    example.line.instrument(1).set('alarm2Setpoint', 7000);
    const { payload } = await example.ask('Restore instrument 1', 'Restored');
    assert.deepEqual(payload.changes, [{ name: 'alarm2Setpoint', from: 700, to: 1160 }]);
    assert.equal(example.line.instrument(1).get('alarm2Setpoint'), 11600);
  },

  async '06 - Clone to a spare'() {
    const differences = async (button: string) => (await example.ask(button, 'Differences')).payload.changes;
    await example.ask('Retune the original', 'Retuned');
    const foreseen = await differences('Compare');
    assert.deepEqual(
      foreseen.find(({ name }) => name === 'proportionalBand'),
      { name: 'proportionalBand', from: 5, to: 8 },
    );
    assert.ok(example.writes.every(({ address }) => address === 1));

    assert.deepEqual(await differences('Clone'), foreseen);
    assert.equal(example.line.instrument(2).get('alarm2Setpoint'), 9000);
    assert.deepEqual(await differences('Clone'), []);
  },

  async '07 - Drift alert'() {
    const APPROVED = 'The settings are as approved.';
    assert.equal((await example.ask('Approve the settings', 'Alert')).payload, APPROVED);
    assert.deepEqual(example.writes, []);
    assert.equal((await example.ask('Tamper', 'Alert')).payload, 'proportionalBand is 30, not 5.');
    assert.equal(example.writes.length, 1);
    assert.equal((await example.ask('Put them back', 'Alert')).payload, APPROVED);
    assert.equal(example.writes.length, 2);
  },

  async '08 - Monitor and scan a bus'() {
    const { found } = (await example.ask('Scan 1 to 16', 'Found')).payload.scan;
    assert.deepEqual(
      found.map(({ address, model }) => `${address}:${model}`),
      ['1:m400', '2:x5000', '7:xs', '12:cn2120'],
    );
    const { link, instruments } = (await example.ask('Status', 'Health')).payload;
    assert.deepEqual([link.state, instruments[0].state], ['open', 'online']);

    const offline = example.next('Readings', (msg) => msg.quality === 'offline');
    await example.ask('Disconnect', 'Events', inState('closed'));
    await offline;
    await example.ask('Connect', 'Events', inState('open'));
    await example.next('Readings', (msg) => msg.quality === 'good');
    assert.deepEqual(example.writes, []);
    assert.deepEqual([...new Set(example.errors.map(({ code }) => code))], ['PORT_CLOSED']);
    example.shown('Error').length = 0;
  },

  async '10 - Fire an M400 from the flow'() {
    assert.equal((await example.ask('Fire', 'Progress', inState('running'))).payload.runIn, 'flow');
    await example.next('Readings', ({ payload }) => payload.setpoint > 100 && payload.pv > 80);
    await example.ask('Hold', 'Progress', inState('held'));
    await example.ask('Resume', 'Progress', inState('running'));
    await example.next('Readings', (msg) => msg.payload.setpoint === 540, 30_000);
    await example.ask('Reset', 'Progress', inState('idle'));
    assert.equal((await example.ask('Anneal', 'Progress', inState('running'))).payload.name, 'Anneal glass');
    assert.deepEqual({ ...example.line.instrument(1).storedWrites }, {});
  },

  async '11 - An energy meter on the line'() {
    const { payload, units, quality, topic } = await example.ask('Read the meter', 'Energy');
    assert.deepEqual(units, { voltage: 'V', current: 'A', power: 'kW', energy: 'kWh' });
    assert.deepEqual([quality, topic, typeof payload.energy], ['good', 'Example 11/Meter', 'number']);
    await example.next('Readings', (msg) => msg.quality === 'good' && msg.controller.model === 'm400');
    assert.deepEqual(example.writes, []);
  },

  async '12 - Log to a CSV file a day'() {
    const folder = join(example.folder, 'loopbus-logs');
    const rows = () =>
      readdirSync(folder).flatMap((file) =>
        parse<Record<string, string>>(readFileSync(join(folder, file)), { columns: true, bom: true }),
      );
    const logged = async (text: RegExp) => void (await example.next('Logged', (msg) => text.test(msg.payload)));

    await logged(/Kiln,\d/);
    await example.ask('Break a sensor', 'Logged', (msg) => /out-of-range/.test(msg.payload));
    await example.ask('Pull a cable', 'Logged', (msg) => /offline/.test(msg.payload));
    example.press('Mend both');
    await logged(/Kiln,\d/);
    await example.restart();
    await logged(/Oven,\d/);

    assert.match(readdirSync(folder)[0], /^\d{4}-\d\d-\d\d\.csv$/);
    assert.deepEqual([...new Set(rows().map(({ Instrument }) => Instrument))].sort(), ['Kiln', 'Oven']);
    const faulty = (fault: string) => rows().find(({ Fault }) => Fault === fault)!;
    assert.deepEqual([faulty('out-of-range').PV, faulty('out-of-range').Setpoint], ['', '200']);
    assert.deepEqual([faulty('offline').PV, faulty('offline').Setpoint, faulty('offline')['Output (%)']], ['', '', '']);
    assert.ok(rows().every(({ PV, Fault }) => (Fault ? PV === '' : Number(PV) > 100)));
  },

  async '15 - Fire a batch and save its report'() {
    await example.ask('Fire batch 1042', 'Records', (msg) => msg.event === 'started');
    example.press('Add a note');
    const { filename } = await example.next('Saved', undefined, 60_000);
    const [summary, ...others] = (await example.ask('List the records', 'Records', (msg) => !msg.event)).payload;
    assert.deepEqual([summary.batch, summary.outcome, summary.soaks.length, others], ['1042', 'completed', 1, []]);
    assert.equal(filename, `loopbus-reports/${summary.id}.html`);
    assert.match(readFileSync(join(example.folder, filename), 'utf8'), /1042[^]*Basket 2 is half full/);
  },
};

describe('the example flows @slow', function () {
  this.timeout(90_000);
  afterEach(() => example.stop());

  // Those that need a server are run by mqtt.test.ts, influxdb.test.ts and supervision.test.ts in test/system/.
  for (const name of exampleNames.filter((each) => !/MQTT|InfluxDB|stops heating/.test(each))) {
    const tag = /^0[12]/.test(name) ? '' : ' @slow';
    it(`${name}: writes nothing on deploy, then does what its comment says${tag}`, async () => {
      example = await RunningExample.deploy(name);
      // Long enough for an Inject node that fires at the start, and for every poll.
      await setTimeout(1200);
      assert.deepEqual(example.writes, []);
      await WALKS[name]();
      assert.deepEqual(example.errors, []);
    });
  }
});
