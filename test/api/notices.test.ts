import assert from 'node:assert/strict';
import { createLine } from '../../lib/api';
import { Selection } from '../../lib/api/browser';
import { notify } from '../../lib/instrument/notices';
import { VirtualClock } from '../../scripts/virtual-clock';

describe('notices', () => {
  function setUp() {
    const clock = new VirtualClock();
    const line = createLine({ devices: '1:m400' }, { clock });
    const warnings: string[] = [];
    const settings = line.checkSettings({ warn: (text) => warnings.push(text) });
    return { clock, line, warnings, settings, instrument: line.instrumentWith(1, settings) };
  }

  it('are logged once for a subject, until the trouble is over', () => {
    const { instrument, warnings, settings } = setUp();
    for (const text of ['It is 1.', 'It is 2.', 'It is 2.']) notify(instrument.handle, 'HOT', text, 'heat');
    assert.deepEqual(
      instrument.takeNotices().map(({ text }) => text),
      ['It is 1.', 'It is 2.'],
    );
    assert.deepEqual(warnings, ['It is 1.']);
    settings.user.rearm('heat');
    notify(instrument.handle, 'HOT', 'It is 3.', 'heat');
    assert.deepEqual(warnings, ['It is 1.', 'It is 3.']);
  });

  it('are kept for the editor, the latest of each code', () => {
    const { instrument, line } = setUp();
    for (const [code, text] of [
      ['HOT', 'old'],
      ['COLD', 'other'],
      ['HOT', 'new'],
    ])
      notify(instrument.handle, code, text);
    assert.deepEqual(
      line.noticesAt(1).map(({ text }) => text),
      ['other', 'new'],
    );
    assert.deepEqual(line.noticesAt(2), []);
  });

  it('of one poll do not go out with the next', async () => {
    const { instrument, line, clock } = setUp();
    void line.bus.open();
    notify(instrument.handle, 'NOT_CONTROLLING', 'It was not controlling at the last poll.');
    await clock.run(instrument.poll.values(new Selection(['pv'], { code: 'BAD_INPUT' })));
    assert.deepEqual(instrument.takeNotices(), []);
  });
});
