import assert from 'node:assert/strict';
import { progressOf, setpointAfterReset } from '../../../lib/jobs/programs/outlook';
import { parseProgramRequest } from '../../../lib/jobs/programs/request';
import { programStatus, runProgramRequest } from '../../../lib/jobs/programs/run-request';
import { writeValues } from '../../../lib/jobs/write/write-values';
import { MODELS } from '../../../lib/models/catalogue';
import { rig } from '../../support/rig';

const profile = { timeUnit: 'minute', start: 150, segments: [{ setpoint: 300, time: 10, hold: 20 }], end: 100 };
const cases = [
  ...MODELS.filter(({ programmer }) => programmer).map(({ id }) => [id, 'instrument'] as const),
  ...['m400', 'x5000', 'qf', 'cn2120'].map((id) => [id, 'flow'] as const),
];

async function firing(model: string, runIn: 'flow' | 'instrument', before: object = { setpoint: 150 }) {
  const r = rig(`1:${model}:setpoint=140`);
  const handle = r.handle(1, { model, unit: '°C' });
  const ask = async (payload: unknown) =>
    (await r.run(runProgramRequest(handle, parseProgramRequest(payload, { program: 1 }) as never, { runIn }))).status!;
  await r.run(writeValues(handle, before, {}));
  await ask({ action: 'run', profile });
  await r.clock.advance(15 * 60_000);
  return { r, handle, ask, status: await r.run(programStatus(handle, 'poll', { runIn })) };
}

describe('what lies ahead of a run', () => {
  for (const [model, runIn] of cases) {
    it(`${model}, in the ${runIn}: the rest of the plan, and the setpoint that a reset then leaves @slow`, async () => {
      const { r, handle, ask, status } = await firing(model, runIn);
      const { elapsed, remaining, ahead, pv, setpoint, unit, canHold } = progressOf(handle, status)!;
      assert.equal(canHold, runIn === 'flow' || !['x5000', 'x7000'].includes(model));
      assert.ok(Math.abs(elapsed - 900) < 30 && Math.abs(remaining! - 900) < 90, `${elapsed}, ${remaining}`);
      assert.deepEqual([ahead[0], setpoint, unit], [[remaining, 300], 300, '°C']);
      assert.ok(Math.abs(pv! - 300) < 20, String(pv));

      const promised = await r.run(setpointAfterReset(handle, status));
      const after = await ask('reset');
      await r.clock.advance(5000);
      const { setpoint: left } = (await r.read(['setpoint'], 1, { model })).values;
      const mayBeVolatile = runIn === 'instrument' && ['x400', 'qp-prog'].includes(model);
      assert.equal(promised, mayBeVolatile ? '140 °C or 150 °C' : `${left} °C`);
      assert.ok(promised!.includes(`${left} °C`), `${left}`);
      assert.equal(progressOf(handle, after), undefined);
    });
  }

  it("takes the measured value from a node's reading, where that is newer than the run's own", async () => {
    const { r, handle, status } = await firing('x5000', 'instrument');
    await r.clock.advance(100);
    r.instrument().holdPv(2875);
    await r.read(['pv', 'setpoint']);
    assert.equal(progressOf(handle, status)!.pv, 287.5);
  });

  it('knows that a reset goes back to a stored setpoint that was selected', async () => {
    const { r, handle, ask, status } = await firing('x5000', 'instrument', {
      storedSetpoint2: 90,
      selectedSetpoint: 'stored2',
    });
    const promised = await r.run(setpointAfterReset(handle, status));
    await ask('reset');
    assert.equal(promised, `${(await r.read(['setpoint'])).values.setpoint} °C`);
  });
});
