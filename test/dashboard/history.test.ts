import assert from 'node:assert/strict';
import { History } from '../../dashboard/server/history';

const DAY = 86_400;

describe('the history behind a chart', () => {
  for (const span of [DAY, undefined]) {
    it(`keeps a peak, a dip and a gap of one reading in ${span ? 'a day' : 'a run of any length'}`, () => {
      const history = new History(span);
      const special = { 20_000: 900, 40_000: 5, 60_000: null };
      for (let time = 0; time < DAY; time += 10) history.add([time, time in special ? special[time] : 500, 500, 40]);
      const points = history.points();
      assert.ok(points.length <= 310, String(points.length));
      const unusual = points.filter(([, pv]) => pv !== 500).map(([time, pv]) => [String(time), pv]);
      assert.deepEqual(unusual, Object.entries(special));
      assert.deepEqual([points[0][0], points.at(-1)![0]], [0, DAY - 10]);
    });
  }

  it('forgets what is older than its span', () => {
    const history = new History(600);
    for (let time = 0; time < 6000; time++) history.add([time, time, null, null]);
    assert.equal(history.points()[0][0], 5400);
  });

  it('does not run backwards when the clock is set back', () => {
    const history = new History(600);
    for (const time of [100, 110, 120, 105, 115]) history.add([time, 1, null, null]);
    assert.deepEqual(
      history.points().map(([time]) => time),
      [100, 105, 115],
    );
  });
});
