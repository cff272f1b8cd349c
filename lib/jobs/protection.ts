// What the jobs that write share: the wear budget, warnings, and reading back.
import { type Clock, sleep, within } from '../clock';
import { LoopbusError } from '../errors';
import type { InstrumentHandle, Sample } from '../instrument';
import { type NoticeTarget, notify } from '../instrument/notices';
import type { Model } from '../models/model';
import type { Parameter } from '../models/parameter';

const MINUTE = 60_000;

/** Tells of a write whose scale is our assumption. */
export function warnIfAssumed(target: NoticeTarget, parameter: Parameter, sample: Sample): void {
  const scale = sample.scale(parameter);
  if (!scale?.assumed) return;
  const text =
    `The manual gives no scale for "${parameter.name}" on the ${sample.model.name}; it is written with ${scale.decimals} ` +
    `decimal${scale.decimals === 1 ? '' : 's'}${scale.unit ? `, in ${scale.unit}` : ''}. Compare it with the front panel, and settle it with Confirm beside the instrument in the bus, or with Decimals in the node.`;
  notify(target, 'ASSUMED_SCALE', text, `${sample.label} ${parameter.name}`);
}

/** A parameter or any other stored thing, by name. `drop` is the share by which the write lowers a setpoint. */
export type Wearing = string | { readonly name: string; readonly drop: number };

const withDrop = (item: Wearing): Exclude<Wearing, string> =>
  typeof item === 'string' ? { name: item, drop: 0 } : item;

function alternative(model: Model, name: string): string {
  const loop = model.loops.find(({ stored, volatile }) => stored === name && volatile);
  if (loop) return `Write "${loop.setpoint}" with the storage "volatile", which causes no wear`;
  return 'It has no volatile alternative, so change it less often';
}

/** Throws WEAR_LIMIT unless each of these may be changed once more. */
export function checkWear(
  { registry, address }: Pick<InstrumentHandle, 'registry' | 'address'>,
  model: Model,
  label: string,
  items: readonly Wearing[],
): void {
  if (model.memory !== 'eeprom') return;
  const { line, wearBudget } = registry;
  for (const { name, drop } of items.map(withDrop)) {
    const wait = line.wear.wait(address, name, wearBudget, drop);
    if (wait === 0) continue;
    const when = Number.isFinite(wait) ? `, wait ${Math.ceil(wait / MINUTE)} min,` : '';
    throw new LoopbusError(
      'WEAR_LIMIT',
      `"${name}" of ${label} has been changed too often for its EEPROM, and keeps its present value. ${alternative(model, name)}${when} or raise the budget in the bus.`,
      { name, retryAfter: Number.isFinite(wait) ? Math.ceil(wait) : null, sent: false },
    );
  }
}

export function spendWear(
  { registry, address }: Pick<InstrumentHandle, 'registry' | 'address'>,
  model: Model,
  items: readonly Wearing[],
): void {
  if (model.memory !== 'eeprom') return;
  const { line, wearBudget } = registry;
  for (const { name, drop } of items.map(withDrop)) line.wear.spend(address, name, wearBudget, drop);
}

/** A slow disk holds up the result of a write for no longer than this, in ms. */
const LONGEST_WAIT_FOR_DISK = 100;

/** Await this before reporting a write, so that a flow which crashes on each result still spends its budget. */
export async function wearIsOnRecord({ registry: { line } }: Pick<InstrumentHandle, 'registry'>): Promise<void> {
  await within(line.clock, LONGEST_WAIT_FOR_DISK, line.wear.saved);
}

const SETTLING = { looks: 3, pause: 300 };

/** An instrument may show a change only on its next control cycle. Returns the first look that shows it, or the last. */
export async function readUntil<T>(clock: Clock, look: () => Promise<T>, showsIt: (seen: T) => boolean): Promise<T> {
  for (let count = 1; ; count++) {
    const seen = await look();
    if (showsIt(seen) || count === SETTLING.looks) return seen;
    await sleep(clock, SETTLING.pause);
  }
}
