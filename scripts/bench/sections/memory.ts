import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { median, type Section } from '../figure';
import { Host } from '../host';
import type { Memory } from '../probe';

const MB = 1e6;
const STARTS = 7;
/** The growth that still counts as flat, in MB: over a million transactions, one byte each. */
const FLAT = { under: 1 };

export const start: Section = async (report) => {
  const userDir = mkdtempSync(join(tmpdir(), 'loopbus-bare-'));
  const added: Pick<Memory, 'resident' | 'startTime'>[] = [];
  for (let count = 0; count < STARTS; count++) {
    const bare = await Host.with({ userDir }, (host) => host.call('memory'));
    const ours = await Host.with({}, (host) => host.call('memory'));
    added.push({ resident: ours.resident - bare.resident, startTime: ours.startTime - bare.startTime });
  }
  rmSync(userDir, { recursive: true });
  const [time, size] = [median(added.map(({ startTime }) => startTime)), median(added.map(({ resident }) => resident))];
  report({ what: "Added to Node-RED's start: time", value: time, unit: ' ms', decimals: 0, target: { under: 150 } });
  report({ what: "Added to Node-RED's start: resident memory", value: size / MB, unit: ' MB', target: { under: 15 } });
};

// At 9600 baud a million transactions take seven hours, so this uses many lines, and fast ones.
export const heap: Section = (report) =>
  Host.polling({ buses: 32, instruments: 2, baudRate: 230_400, replyTime: 0 }, async (host, line) => {
    // Each reading takes two.
    const heapAfter = async (transactions: number): Promise<number> => {
      await host.until(({ readings }) => readings * 2 >= transactions, 900_000);
      return (await host.call('memory')).heap;
    };
    const before = await heapAfter(50_000);
    const value = ((await heapAfter((await line.call('frames')) + 1_000_000)) - before) / MB;
    report({ what: 'Heap growth over a million transactions', value, unit: ' MB', decimals: 2, target: FLAT });
  });

export const overload: Section = (report) =>
  Host.polling(
    {},
    async (host) => {
      // The line carries 19 reads or 8 writes a second. Writes wait for up to 10 s, so the queue is full by then.
      await host.call('flood', { read: 190, write: 80 }, 8);
      await setTimeout(15_000);
      const before = await host.call('memory');
      await setTimeout(25_000);
      const value = ((await host.call('memory')).heap - before.heap) / MB;
      report({ what: 'Heap growth over 25 s of tenfold overload', value, unit: ' MB', decimals: 2, target: FLAT });
      await host.call('flood', {}, 8);
      await host.until(({ unanswered }) => unanswered === 0);

      const answers = await host.call('ask', 'read', { address: 1 }, 1100);
      const refused = answers.filter(({ error }) => error === 'QUEUE_FULL');
      const firstServed = Math.min(...answers.filter(({ error }) => !error).map(({ answeredAt }) => answeredAt));
      const atOnce = refused.filter(({ answeredAt }) => answeredAt < firstServed).length;
      const what = 'Of 1,100 messages at once: refused with `QUEUE_FULL` before any is served';
      if (refused.length > 100) throw new Error(`${refused.length} of 1,100 messages were refused`);
      report({ what, value: atOnce, unit: '', decimals: 0, target: { atLeast: 100 } });
    },
    [
      { id: 'read', type: 'loopbus-controller-read', model: 'm400' },
      { id: 'write', type: 'loopbus-setpoint-write', model: 'm400' },
    ],
  );
