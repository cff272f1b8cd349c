// What following a program adds to the frames of an instrument that is read anyway.
import assert from 'node:assert/strict';
import { createLine } from '../../../lib/api/line';
import { Selection } from '../../../lib/instrument';
import { VirtualClock } from '../../../scripts/virtual-clock';
import { MODELS } from './bench';

const POLLS = 120;
const SOAK = { start: 200, segments: [{ setpoint: 200, time: 60 }], end: 'off' };

/** The frames of each poll, at one a second. */
async function costOf(model: string, runIn?: 'flow' | 'instrument', isRunning = false) {
  const clock = new VirtualClock();
  const line = createLine({ devices: `1:${model}` }, { clock });
  await clock.run(line.bus.open());
  const every = (poll: (instrument: ReturnType<typeof line.instrumentWith>) => Promise<unknown>) => {
    const { signal } = new AbortController();
    const instrument = line.instrumentWith(1, line.checkSettings({}), { signal, runIn });
    line.every(1000, signal, async () => void (await poll(instrument)), assert.ifError);
  };
  if (isRunning) await clock.run(line.instrument(1, { runIn }).program({ action: 'run', profile: SOAK as object }));
  const selection = new Selection([], { code: 'BAD_CONFIG' });
  every(({ poll }) => poll.values(selection));
  if (runIn) every(({ poll }) => poll.program());
  await clock.advance(10_500);
  let frames = 0;
  line.simulator!.onRequest(() => void frames++);
  await clock.advance(POLLS * 1000);
  return frames / POLLS;
}

describe('the frames of a program that is followed', () => {
  it('are those of the reading on an M400, idle or in a soak', async () => {
    const alone = await costOf('m400');
    for (const isRunning of [false, true]) {
      const cost = await costOf('m400', 'flow', isRunning);
      assert.ok(cost < alone + 0.1, `${cost} against ${alone}`);
    }
  });

  for (const model of MODELS) {
    it(`are one more on ${model} @slow`, async () => {
      const alone = await costOf(model);
      for (const [runIn, isRunning] of [
        ['instrument', false],
        ['instrument', true],
        ['flow', false],
      ] as const) {
        const cost = await costOf(model, runIn, isRunning);
        assert.ok(cost < alone + 1.1, `${runIn}, ${isRunning}: ${cost} against ${alone}`);
      }
    });
  }
});
