import assert from 'node:assert/strict';
import { readStatus } from '../../../lib/jobs/programs/status';
import { ANNEAL, bench, MODELS, WITHOUT_HOLD } from './bench';

const WITH_SEGMENTS = ['xs-prog', 'xp-prog', 'qp-prog', 'cn2120'];
const RUN = { action: 'run', profile: ANNEAL };
const BRIEF = {
  start: 20,
  segments: [
    { setpoint: 80, time: 5 },
    { setpoint: 80, time: 5 },
  ],
  end: 30,
};

describe('running a program', () => {
  for (const model of MODELS) {
    describe(model, () => {
      it('moves the setpoint, holds, resumes and resets @slow', async () => {
        const b = bench(model);
        assert.equal((await b.status(RUN)).state, 'running');
        await b.wait(45 * 60);
        assert.ok(Math.abs(b.sim.get('setpoint') - 3100) <= 2, `${b.sim.get('setpoint')}`);
        assert.ok(Math.abs(b.sim.get('pv') - 3100) <= 100);
        if (!WITHOUT_HOLD.includes(model)) {
          assert.equal((await b.status('hold')).state, 'held');
          const held = b.sim.get('setpoint');
          await b.wait(600);
          assert.equal(b.sim.get('setpoint'), held);
          assert.equal((await b.status('resume')).state, 'running');
          await b.ask('hold');
          assert.equal((await b.status('run')).state, 'running');
        }
        await b.ask('run');
        assert.ok(b.sim.get('setpoint') >= 3098);
        assert.equal((await b.status('reset')).state, 'idle');
        assert.equal((await b.status('reset')).state, 'idle');
        assert.equal((await b.status('run')).state, 'running');
      });

      it('reports the end until a reset or a new run', async () => {
        const b = bench(model);
        const states = new Set([(await b.status({ action: 'run', profile: BRIEF })).state]);
        for (let poll = 0; poll < 70; poll++) {
          await b.wait(10);
          states.add((await b.status()).state);
        }
        assert.deepEqual([...states], ['running', 'ended']);
        assert.equal(b.sim.get('setpoint'), 300);
        assert.equal((await b.status('run')).state, 'running');
        await b.wait(595);
        await b.status();
        await b.ask('reset');
        assert.equal((await b.status()).state, 'idle');
      });

      const tag = model === 'm5000' ? '' : ' @slow';
      it(`never shows a reset as an end to a poll beside it${tag}`, async () => {
        for (let delay = 0; delay < 0.3; delay += 0.02) {
          const b = bench(model, { options: { speed: 1000 } });
          await b.ask({ action: 'run', profile: BRIEF });
          const seen: string[] = [];
          const poll = async () => {
            for (let n = 0; n < 12; n++) seen.push((await readStatus(b.own, 'poll', { speed: 1000 })).state);
          };
          const polling = poll();
          await b.wait(delay);
          await b.run(Promise.all([polling, b.start('reset')]));
          assert.match(`${seen.join(' ')} `, /^(running )*(idle )+$/);
        }
      });

      it('starts once when the reply is lost', async () => {
        const b = bench(model);
        await b.ask(ANNEAL);
        b.forget();
        await b.ask('run');
        const start = b.writes().findLast(([, at]) => at !== 218)!;
        await b.ask('reset');
        const isStart = (write: unknown[]) => `${write}` === `${start}`;
        b.line.intercept(({ request }) =>
          'values' in request! && isStart([request.fn, request.start, ...request.values]) ? 'drop-reply' : undefined,
        );
        b.forget();
        assert.equal((await b.status('run')).state, 'running');
        assert.equal(b.writes().filter(isStart).length, 1);
      });
    });
  }

  for (const model of WITH_SEGMENTS) {
    it(`${model} gives segment, time and cycle @slow`, async () => {
      const b = bench(model);
      await b.ask(RUN);
      await b.wait((165 + 100) * 60);
      const { remaining, cyclesRemaining, ...status } = await b.status();
      assert.deepEqual(status, {
        state: 'running',
        program: 1,
        member: null,
        segment: 2,
        segments: 3,
        cycle: 2,
        cycles: 2,
        fast: null,
        runIn: 'instrument',
        name: null,
        batch: null,
        outcome: null,
      });
      assert.ok(Math.abs(remaining - 1200) <= 2);
      assert.equal(cyclesRemaining, ['xs-prog', 'xp-prog'].includes(model) ? null : 1);
    });

    const tag = ['qp-prog', 'cn2120'].includes(model) ? ' @slow' : '';
    it(`${model} skips one segment whichever frame is lost, or says that it did not${tag}`, async () => {
      for (const loss of ['drop-reply', 'drop-request'] as const) {
        for (let lost = 1; lost <= 9; lost++) {
          const b = bench(model);
          await b.ask(RUN);
          b.line.intercept((_, count) => (count === lost ? loss : undefined));
          const outcome = await b.status('next').catch((error) => error);
          assert.equal(b.sim.get('runningSegment'), outcome.code === 'TIMEOUT' ? 1 : 2);
          assert.ok(outcome.segment === 2 || loss === 'drop-request', outcome.message);
        }
      }
    });

    it(`${model} tells a reset at the panel from the end, and skipping the last segment is the end`, async () => {
      const b = bench(model);
      for (const seconds of [60, 400]) {
        await b.ask({ action: 'run', profile: BRIEF });
        await b.wait(seconds);
        await b.status();
        b.sim.set(model === 'cn2120' ? 'programState' : 'programActive', 0);
        await b.wait(1);
        assert.equal((await b.status()).state, 'idle');
      }
      await b.ask('run');
      await b.ask('next');
      assert.equal((await b.status('next')).state, 'ended');
    });

    it(`${model} says why it will not run in manual`, async () => {
      const b = bench(model);
      b.sim.set('manual', 1);
      const error = await b.refuses(RUN, 'REFUSED', /Program 1 is loaded.*It is in manual/);
      assert.equal(error.cause.holds, 'new');
    });
  }

  it('sees the end of a simulated program that runs fast, without being told its speed', async () => {
    const b = bench('qp-prog', { bus: { speed: 600 } });
    await b.ask(RUN);
    let state = 'running';
    while (state === 'running') state = (await b.wait(1), await b.status()).state;
    assert.equal(state, 'ended');
  });

  it('is OUTCOME_UNKNOWN when the line goes with the command', async () => {
    const b = bench('xs-prog');
    await b.ask(RUN);
    b.line.intercept(({ request }) => (request?.fn === 5 ? 'cut' : undefined));
    await b.refuses('next', 'OUTCOME_UNKNOWN');
  });

  it('is NOT_VERIFIED when a command is acknowledged and ignored', async () => {
    const b = bench('cn2120');
    await b.ask(RUN);
    await b.wait(60);
    b.sim.ignoreWrites('programState');
    for (const command of ['hold', 'reset', 'next', 'previous', 'fast-forward', 'fast-backward']) {
      await b.refuses(command, 'NOT_VERIFIED', /did not act on it and is running/);
    }
  });

  it('waits while the measurement is outside the band', async () => {
    for (const model of ['m5000', 'x5000', 'x7000']) {
      const b = bench(model);
      b.sim.holdPv(5000);
      assert.equal((await b.status({ action: 'run', profile: { ...ANNEAL, deviation: 5 } })).state, 'waiting');
      await b.wait(600);
      assert.equal(b.sim.get('setpoint'), 200);
    }
  });

  it('acts after a power cut as the profile says', async () => {
    for (const [powerFailure, state] of [
      ['continue', 'running'],
      ['reset', 'idle'],
    ]) {
      const b = bench('x400');
      await b.ask({ action: 'run', profile: { ...ANNEAL, powerFailure } });
      b.sim.powerOff();
      b.sim.powerOn();
      assert.equal((await b.status()).state, state);
    }
  });

  it('restarts a dwell, and not a ramp @slow', async () => {
    const b = bench('qp-prog');
    await b.ask(RUN);
    await b.refuses('restart-dwell', 'REFUSED', /Only a dwell/);
    await b.wait(100 * 60);
    assert.equal((await b.status('restart dwell')).remaining, 1800);
  });

  it('runs a linked program, whose members are busy', async () => {
    const b = bench('cn2120');
    for (const program of [1, 2, 3]) await b.ask({ program, profile: BRIEF });
    await b.ask({ action: 'run', program: 91, profile: { links: [2, 1] } });
    await b.refuses({ action: 'delete', program: 1 }, 'BUSY');
    await b.ask({ action: 'delete', program: 3 });
    const seen = new Set();
    for (let poll = 0; poll < 42; poll++) {
      const { state, program, member } = await b.status();
      seen.add(`${state} ${program} ${member}`);
      await b.wait(30);
    }
    assert.deepEqual([...seen], ['running 91 2', 'running 91 1', 'ended 91 null']);
  });

  it('says what a model offers in place of what it lacks', async () => {
    const x5000 = await bench('x5000').refuses('hold', 'UNSUPPORTED', /It offers: run, reset, status, read, load\./);
    assert.equal(x5000.cause.action, 'hold');
    await bench('m5000').refuses('next', 'UNSUPPORTED', /run, hold, resume, reset, status/);
    await bench('xs-prog').refuses('delete', 'UNSUPPORTED');
    for (const action of ['run', 'status'])
      await bench('m400').refuses(action, 'UNSUPPORTED', /no programmer.*setpoint write/);
    const plain = bench('m5000');
    plain.sim.set('productCode', '  M5');
    await plain.refuses('run', 'UNSUPPORTED', /lacks the program option/);
    await bench('x5000').refuses({ action: 'run', program: 5 }, 'OUT_OF_RANGE', /programs 1 to 4/);
    await bench('m5000').refuses('hold', 'REFUSED', /No program is running/);
  });
});
