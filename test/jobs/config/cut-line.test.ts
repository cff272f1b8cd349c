import assert from 'node:assert/strict';
import type { Snapshot } from '../../../lib/jobs/config/snapshot';
import { hasCode } from '../../../lib/errors';
import { MODELS } from '../../../lib/models/catalogue';
import { isWrite, type Request } from '../../../lib/protocol/request';
import { assertSameSettings, type Bench, bench, firing, load } from './bench';

/** The line is cut before a write, or after it has arrived; or only its reply is lost. */
const FAULTS = [['cut'], ['drop-reply', 'cut'], ['drop-reply']] as const;

/** One model for each way of taking configuration meets all of them; the rest meet the worst. */
const faultsFor = (id: string) => (['m400', 'x5000', 'xs', 'qf', 'cn2120'].includes(id) ? FAULTS : [FAULTS[1]]);
/** Their programs take many frames each. */
const WINDOWED = ['qp-prog', 'cn2120'];

/** A change with every step in it: decimals, range, both limits, the setpoint, one more setting, and a program. */
async function changed(id: string) {
  const b = bench(id);
  const { loops, programmer } = b.device.model;
  const [loop] = loops;
  b.set({
    decimalPoint: 0,
    rangeHigh: 15000,
    alarm2Setpoint: 14500,
    ...(loop && { [loop.low]: 13000, [loop.high]: 14000, [loop.stored!]: 13500 }),
    ...(id === 'cn2120' && { output1Function: 3, output2Function: 1, keypadTimeout: 1 }),
  });
  if (programmer) await load(b, 1, { ...firing(13900), start: 13100 });
  return b;
}

/** What is in force, which a backup does not show. */
function inForce({ device }: Bench) {
  const names = ['decimalPoint', 'rangeHigh', 'deviceMode', 'serialControl'];
  return names.filter((name) => device.model.parameters.has(name)).map((name) => device.get(name));
}

/** The number of each write and of the read that follows it. A word that is written again and again counts once. */
function stepsIn(heard: Request[]) {
  let last: Request | undefined;
  return heard.flatMap((request, at) => {
    if (!isWrite(request)) return [];
    const isRepeat = last !== undefined && isWrite(last) && last.start === request.start && request.fn === 6;
    last = request;
    return isRepeat ? [] : [at + 1, ...(heard[at + 1] && !isWrite(heard[at + 1]) ? [at + 2] : [])];
  });
}

async function cutEverywhere(id: string, wanted: Snapshot, expected: number[]) {
  const fresh = () => bench(id, { bus: { retries: 0 } });
  const whole = fresh();
  const original = { ...(await fresh().backup()), ...(!wanted.programs && { programs: undefined }) };
  const wasInForce = inForce(whole);
  await whole.apply(wanted);
  const steps = stepsIn(whole.heard);
  assert.ok(steps.length >= 5);
  // A backup would go through every program, so where they are left out a comparison stands in for it.
  const assertIs = async (b: Bench, snapshot: Snapshot, where: string) =>
    snapshot.programs || !WINDOWED.includes(id)
      ? assertSameSettings(await b.backup(), snapshot, where)
      : assert.deepEqual((await b.apply(snapshot, { dryRun: true })).changes, [], where);

  for (const step of steps) {
    for (const fault of isWrite(whole.heard[step - 1]) ? faultsFor(id) : [FAULTS[0]]) {
      const where = `frame ${step}: ${fault.join(', then ')}`;
      const b = fresh();
      const stop = b.line.intercept((_, count) => fault[count - step]);
      const outcome = await b.run(b.applying(wanted).catch((error) => error));
      stop();
      b.line.mend();
      await b.clock.advance(60_000);
      if (outcome instanceof Error) {
        assert.ok(hasCode(outcome, 'TIMEOUT', 'OUTCOME_UNKNOWN', 'NOT_VERIFIED'), `${where}: ${outcome.stack}`);
        assert.deepEqual(inForce(b), wasInForce, where);
        await assertIs(b, original, where);
        await b.apply(wanted);
      }
      assert.deepEqual(inForce(b), expected, where);
      await assertIs(b, wanted, where);
    }
  }
}

describe('a restore with the line cut at each step @slow', function () {
  this.timeout(300_000);

  for (const { id } of MODELS) {
    const tag = id === 'xs' ? '' : ' @slow';
    it(`${id}: ends as it began once the line is back, and can then be restored${tag}`, async () => {
      const source = await changed(id);
      const wanted = await source.backup();
      await cutEverywhere(id, WINDOWED.includes(id) ? { ...wanted, programs: undefined } : wanted, inForce(source));
    });
  }

  for (const id of WINDOWED) {
    it(`${id}: the same with a program @slow`, async () => {
      const source = await changed(id);
      await cutEverywhere(id, await source.backup(), inForce(source));
    });
  }
});
