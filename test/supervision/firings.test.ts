import assert from 'node:assert/strict';
import { fire, FURNACES } from './firings';

/** The table in docs/developers/supervision.md: the median and the longest minutes to each alarm, rounded. */
const MINUTES = {
  'lab tube': [
    [22, 24],
    [1, 2],
    [20, 23],
  ],
  'drying oven': [
    [23, 25],
    [5, 7],
    [21, 23],
  ],
  'muffle furnace': [
    [22, 24],
    [3, 5],
    [21, 22],
  ],
  'pottery kiln': [
    [24, 27],
    [8, 10],
    [23, 24],
  ],
  'slow kiln': [
    [28, 35],
    [20, 22],
    [27, 32],
  ],
};

describe('supervision of simulated firings @slow', function () {
  this.timeout(120_000);

  Object.entries(FURNACES).forEach(([name, furnace], index) => {
    it(`raises no alarm in 200 sound firings of a ${name}`, () => {
      for (let seed = 200 * index; seed < 200 * (index + 1); seed++)
        assert.deepEqual(fire(furnace, seed), {}, `seed ${seed}`);
    });

    it(`finds every dead element and welded relay of a ${name}, as soon as the docs say`, () => {
      const [open, welded] = (['open', 'welded'] as const).map((fault) =>
        Array.from({ length: 40 }, (_, seed) => fire(furnace, seed, fault)),
      );
      const minutes = (firings: Record<string, number>[], alarm: string) => {
        const sorted = firings.map((alarms) => Math.round(alarms[alarm] ?? Infinity)).sort((a, b) => a - b);
        return [sorted[20], sorted[39]];
      };
      assert.deepEqual(
        [minutes(open, 'notHeating'), minutes(welded, 'tooHot'), minutes(welded, 'heatingWithOutputOff')],
        MINUTES[name],
      );
    });
  });
});
