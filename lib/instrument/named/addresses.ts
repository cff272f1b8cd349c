// Addresses as users give them: numbers, ranges, and the names in the bus's list of instruments.
import { type ErrorCode, LoopbusError } from '../../errors';
import { MODELS } from '../../models/catalogue';
import type { Model } from '../../models/model';
import { isWithin } from '../../protocol/pdu';
import { quote } from '../../text/input';
import { suggest } from '../../text/nearest';

/** The named instruments of a bus. */
export interface AddressNames {
  readonly names: ReadonlyMap<number, string>;
  addressOf(name: string): number | undefined;
  /** Whether the device at an address is a unit of Modbus TCP. Without a model, the bus's entry tells. */
  isTcpUnit(address: number, model?: Model): boolean;
}

const HIGHEST_ADDRESS = Math.max(...MODELS.map(({ family }) => family.highestAddress));
const HIGHEST_UNIT = 255;
const LONGEST_LIST = { characters: 8192, parts: 1000 };
const RANGE = /^(\d+) ?[-–] ?(\d+)$/;

const withSingleBlanks = (text: string): string => text.trim().replace(/\s+/g, ' ');

/** Text that would be taken for addresses, and so cannot be a name. */
export const looksLikeAddresses = (text: string): boolean => /^[\d\s,;.–-]*$/.test(text);

function unknownName(name: string, code: ErrorCode, { names }: AddressNames): LoopbusError {
  const message = `The bus has no instrument called ${quote(name)}. ${suggest(name, names.values())} An address works too.`;
  return new LoopbusError(code, message, { field: 'address' });
}

/** Never a default. 0 would be a broadcast, except for a model file on Modbus TCP, where every unit number is allowed. */
export function parseAddress(input: unknown, code: ErrorCode, model?: Model, named?: AddressNames): number {
  let address = input;
  if (typeof input === 'string' && input.length <= LONGEST_LIST.characters) {
    address = /^\d+$/.test(input.trim()) ? Number(input) : named?.addressOf(input);
    if (address === undefined && named?.names.size && !looksLikeAddresses(input))
      throw unknownName(input.trim(), code, named);
  }
  const isUnit = named?.isTcpUnit(typeof address === 'number' ? address : NaN, model);
  const [lowest, highest] = isUnit ? [0, HIGHEST_UNIT] : [1, model?.family.highestAddress ?? HIGHEST_ADDRESS];
  if (typeof address === 'number' && isWithin(address, lowest, highest)) return address + 0;
  const where = code === 'BAD_INPUT' ? 'Set msg.address, or the address in the node, to' : 'Use';
  throw new LoopbusError(code, `The address is ${quote(input)}. ${where} a whole number from ${lowest} to ${highest}.`);
}

function partsOf(input: unknown, code: ErrorCode, named?: AddressNames): unknown[] {
  const isText = typeof input === 'string';
  if (!isText && !(Array.isArray(input) && input.length > 0)) return [input];
  if (input.length > LONGEST_LIST[isText ? 'characters' : 'parts']) {
    throw new LoopbusError(code, 'The list of addresses is too long. Use ranges, as in "1-8,12".');
  }
  if (!isText) return input as unknown[];
  // A name may have a comma in it.
  return named?.addressOf(input) === undefined ? input.split(/[,;]/) : [input];
}

/** One address or name, a list of them, or text such as `1-8, 12, Kiln 2`. */
export function parseAddresses(input: unknown, code: ErrorCode, model?: Model, named?: AddressNames): number[] {
  const addresses = new Set<number>();
  for (const part of partsOf(input, code, named)) {
    const range =
      typeof part === 'string' && part.length <= LONGEST_LIST.characters ? RANGE.exec(withSingleBlanks(part)) : null;
    const first = parseAddress(range ? range[1] : part, code, model, named);
    const last = range ? parseAddress(range[2], code, model, named) : first;
    if (last < first)
      throw new LoopbusError(code, `The address range ${quote(part)} runs backwards. Put the lower first.`);
    for (let address = first; address <= last; address++) addresses.add(address);
  }
  return [...addresses];
}
