import assert from 'node:assert/strict';
import fc from 'fast-check';
import { parseProfile } from '../../lib/recipes/parse';
import { profileToCsv } from '../../lib/recipes/to-csv';
import { bench } from '../jobs/programs/bench';

const optional = (fields: Record<string, fc.Arbitrary<unknown>>) =>
  fc.record(fields, { requiredKeys: [], noNullPrototype: true });
const merged = (...parts: fc.Arbitrary<object>[]) => fc.tuple(...parts).map((all) => Object.assign({}, ...all));
const tenths = (min: number, max: number) => fc.integer({ min, max }).map((counts) => counts / 10);

const setpoint = fc.oneof(fc.constant(500), tenths(0, 12000));
const time = fc.integer({ min: 0, max: 5999 });
const lasting = fc.integer({ min: 1, max: 9999 });
const deviation = tenths(1, 500);
const contact = fc.constantFrom('open', 'closed');
const code = fc.integer({ min: 1, max: 3 });
const pidGroup = fc.integer({ min: 2, max: 5 });

function profiles(most: number, step: Record<string, fc.Arbitrary<unknown>>, head: fc.Arbitrary<object>) {
  const segments = fc.array(merged(fc.record({ setpoint, time }), optional(step)), { minLength: 1, maxLength: most });
  const cycles = fc.oneof(fc.constant('forever'), fc.integer({ min: 1, max: 99 }));
  return merged(fc.record({ unit: fc.constant('°C'), cycles, start: setpoint, segments, end: setpoint }), head);
}

function athena(most: number, outputs: Record<string, fc.Arbitrary<unknown>>) {
  const timeUnit = fc.constantFrom('second', 'minute', 'hour');
  const powerFailure = fc.constantFrom('reset', 'ramp');
  const ends = { atStart: optional({ time: lasting, ...outputs }), atEnd: optional(outputs) };
  return profiles(most, outputs, optional({ timeUnit, deviation, powerFailure, ...ends }));
}

function ascon(step: Record<string, fc.Arbitrary<unknown>>) {
  const ends = optional({ time: lasting, ...step });
  return profiles(9, step, optional({ atStart: ends, atEnd: ends }));
}

const cn2120 = fc
  .tuple(
    profiles(
      6,
      { pidGroup, trackingGroup: code, event2: fc.constant(true), event19: fc.constant(true) },
      merged(
        optional({
          timeUnit: fc.constant('second'),
          start: fc.constant('measured'),
          keepEvents: fc.constant(true),
          timer10: fc.array(time, { maxLength: 5 }),
          usesEvent11: fc.constant(true),
        }),
        fc.constantFrom(
          {},
          { atEnd: { pidGroup: 3 } },
          { end: 'power-off' },
          { end: 'fixed-output', atEnd: { output: 0 } },
        ),
      ),
    ),
    fc.constantFrom('times', 'gradients', 'mixed bases'),
  )
  .map(([profile, timing]) => {
    const isRamp = (index: number) =>
      profile.segments[index].setpoint !== (profile.segments[index - 1]?.setpoint ?? profile.start);
    const paced = profile.segments.map(({ time, ...rest }, index) => {
      if (timing === 'gradients' && isRamp(index)) return { ...rest, gradient: (time + 1) / 10 };
      return { ...rest, time: timing === 'mixed bases' && !isRamp(index) ? time * 60 : time };
    });
    return { ...profile, segments: paced, ...(timing === 'mixed bases' && { timeUnit: 'second', soakBase: 'minute' }) };
  });

const BY_MODEL = {
  m5000: athena(14, { output3: contact }),
  x400: athena(6, { output3: contact }),
  x5000: athena(14, { output3: contact, output4: contact }),
  x7000: athena(14, { output3: contact, output4: contact }),
  'xs-prog': ascon({ deviation, outputsCode: code }),
  'xp-prog': ascon({ deviation, outputsCode: code }),
  'qp-prog': ascon({ deviation, pidGroup, output2Code: code, output5Code: code, output8Code: code }),
  cn2120,
};

describe('any program that a model can hold @slow', function () {
  this.timeout(60_000);

  for (const [model, profile] of Object.entries(BY_MODEL)) {
    const tag = model === 'x5000' ? '' : ' @slow';
    it(`${model}: reads back equal over any other, through CSV too, and then loads as unchanged${tag}`, () =>
      fc.assert(
        fc.asyncProperty(profile, profile, async (former, wanted) => {
          const b = bench(model);
          if (model === 'cn2120') {
            const setUp = {
              output2Function: 4,
              event2Function: 1,
              event10Function: 2,
              event11Function: 1,
              event19Function: 1,
            };
            for (const [name, counts] of Object.entries(setUp)) b.sim.set(name, counts);
          }
          await b.ask(former);
          await b.ask(wanted);
          const read = await b.profile();
          assert.deepEqual(read, parseProfile(wanted));
          assert.deepEqual(parseProfile(profileToCsv(read)), read);
          const before = b.stored();
          assert.equal((await b.ask(read)).stored.changed, false);
          assert.equal(b.stored(), before);
        }),
        { seed: 4, numRuns: Number(process.env.FUZZ_RUNS ?? 40) },
      ));
  }
});
