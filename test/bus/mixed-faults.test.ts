import assert from 'node:assert/strict';
import fc from 'fast-check';
import { encodeRtu } from '../../lib/protocol/rtu';
import { replyPdu, scriptedBus, words, writeWord, type ScriptedLink, type Sent } from '../support/scripted-link';

const FAULTS: Record<string, (link: ScriptedLink, sent: Sent, amount: number) => void> = {
  none: (link, sent) => link.answer(sent),
  dropped: () => undefined,
  late: (link, { reply }, amount) => link.deliver(amount, reply),
  damaged: (link, { reply, delay }, amount) => link.deliver(delay, [...reply.with(amount % reply.length, amount)]),
  cutOff: (link, { reply, delay }, amount) => link.deliver(delay, reply.subarray(0, amount % reply.length)),
  split(link, { reply, delay }, amount) {
    link.deliver(delay, reply.subarray(0, 3));
    link.deliver(delay + (amount % 50), reply.subarray(3));
  },
  foreign(link, sent) {
    link.deliver(12, encodeRtu(77, replyPdu(77, sent.request)));
    link.answer(sent);
  },
  unplugged: (link) => link.lose('Pulled.'),
};

describe('bus: every fault at once', () => {
  it('settles each request, with no wrong value, no false confirmation and no command sent twice @slow', async () => {
    const faults = fc.array(fc.tuple(fc.constantFrom(...Object.keys(FAULTS)), fc.nat(1000)), { minLength: 60 });
    await fc.assert(
      fc.asyncProperty(faults, fc.boolean(), async (script, echo) => {
        const { ask, link, clock, bus } = await scriptedBus({ echo });
        const unheard = new Set<unknown>();
        link.usually = (sent) => {
          const [fault, amount] = script[link.sent.length % script.length];
          if (echo) link.deliver(9, sent.frame);
          if (['dropped', 'cutOff'].includes(fault) && 'values' in sent.request) unheard.add(sent.request.values[0]);
          FAULTS[fault](link, sent, amount);
        };
        const user = async (address: number, first: number) => {
          for (let step = first; step < first + 10; step++) {
            const isCommand = step % 4 === 3;
            const values = await ask(address, isCommand ? writeWord(4, step) : words(step), { once: isCommand }).catch(
              (error) => {
                assert.match(error.code, /TIMEOUT|BAD_FRAME|PORT_CLOSED/);
                return new Promise<void>((resolve) => clock.after(300, resolve));
              },
            );
            if (values)
              assert.deepEqual([values, unheard.has(step)], [isCommand ? [] : [address * 1000 + step], false]);
          }
        };
        await clock.run(Promise.all([user(1, 0), user(1, 100), user(2, 200), user(3, 300)]));
        const commands = link.sent.flatMap(({ request }) => ('values' in request ? request.values : []));
        assert.deepEqual([new Set(commands).size, bus.status().queueLength], [commands.length, 0]);
      }),
      { seed: 485, numRuns: 150 },
    );
  });
});
