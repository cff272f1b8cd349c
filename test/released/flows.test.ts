/* eslint-disable @typescript-eslint/no-explicit-any -- Node-RED's flows are untyped */
import assert from 'node:assert/strict';
import { RELEASES } from './pins';
import { isOurs, PATIENCE, Runtime } from './runtime';

const CONFIG_TYPES = ['loopbus-bus', 'loopbus-model'];

/** For each type, a payload and what shows that it was answered. */
const QUESTIONS: Record<string, [unknown, (payload: any) => boolean]> = {
  'loopbus-controller-read': [
    '',
    (values) => typeof (values.pv ?? values.proportionalBand ?? values.energy) === 'number',
  ],
  'loopbus-setpoint-write': [210, ({ setpoint, alarm2Setpoint }) => (setpoint ?? alarm2Setpoint) === 210],
  'loopbus-program-run': ['status', ({ state }) => state === 'idle'],
  'loopbus-alarm-ack': ['status', (alarms) => Object.values<any>(alarms).some(({ state }) => state === 'normal')],
  'loopbus-apply-config': ['backup', ({ values }) => typeof values.proportionalBand === 'number'],
  'loopbus-bus-monitor': ['status', ({ instruments }) => Array.isArray(instruments)],
};

for (const { release, pinned, pinnedIn } of RELEASES) {
  describe(`release ${release}: the flows @slow`, function () {
    this.timeout(PATIENCE);
    let runtime: Runtime;

    beforeEach(() => (runtime = new Runtime()));
    afterEach(() => runtime.stop());

    for (const name of pinnedIn('flows')) {
      it(`${name}: its Loopbus nodes deploy and answer`, async () => {
        const flow = pinned(`flows/${name}.json`);
        const nodes = flow.filter((node: any) => isOurs(node) && !CONFIG_TYPES.includes(node.type));
        assert.ok(nodes.length > 0);
        await runtime.deploy(flow);

        for (const { id, type, name, address } of nodes) {
          const [payload, isAnswer] = QUESTIONS[type];
          const answer = await runtime.ask(id, address === '' ? { payload, address: 1 } : { payload });
          assert.equal(answer.error, undefined, `"${name}": ${answer.error?.message}`);
          assert.ok(isAnswer(answer.payload), `"${name}" sent ${JSON.stringify(answer.payload)}`);
        }
        assert.deepEqual(
          runtime.messages.filter(({ error }) => error?.code === 'BAD_CONFIG'),
          [],
        );
        assert.deepEqual(runtime.loggedErrors, []);
      });
    }
  });
}
