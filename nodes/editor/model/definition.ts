// A model file while it is being edited. The node keeps it as JSON text, whether it is sound or not.
import { hasCode, messageOf } from '../../../lib/errors';
import type { ModelFault } from '../../../lib/models/file/faults';
import {
  AREA_OF_TABLE,
  locate,
  type ModbusTable,
  MODEL_FORMAT,
  type ModelFile,
  TABLES,
} from '../../../lib/models/file/format';
import { hasRepeatedKeys, parseModel } from '../../../lib/models/file/parse';
import { isRecord } from '../../../lib/text/input';
import type { RawSettings } from '../../admin/api';
import { unlessWrong } from '../form/form';
import { asText, modelText as t } from '../text';

export type FileDraft = RawSettings & { values: Record<string, RawSettings> };

interface FileCheck {
  readonly message?: string;
  readonly faults: readonly ModelFault[];
}

const TABLE_DIGITS = { coil: 0, discrete: 1, input: 3, holding: 4 };

let last: { text: string; result: FileCheck } | undefined;

/** Validators ask at every change of any node, and a file may have 5,000 values. */
export function checkFile(text: string): FileCheck {
  if (last?.text === text) return last.result;
  let result: FileCheck = { faults: [] };
  try {
    parseModel(text);
  } catch (error) {
    result = { message: messageOf(error), faults: hasCode(error) ? ((error.cause.faults as ModelFault[]) ?? []) : [] };
  }
  last = { text, result };
  return result;
}

/** The file's fields, unchecked. */
export function headOf(text: string): RawSettings {
  const file = unlessWrong((): unknown => JSON.parse(text.replace(/^\uFEFF/, '')));
  return isRecord(file) ? file : {};
}

/** The file for the table to edit; undefined if the table would lose some of the text. */
export function draftOf(text: string): FileDraft | undefined {
  const file = headOf(text);
  const isDraft = isRecord(file.values) && Object.values(file.values).every(isRecord);
  return isDraft && !unlessWrong(() => hasRepeatedKeys(text)) ? (file as FileDraft) : undefined;
}

/** One line for each value, so that the text stays short and compares well. */
export function textOf({ values, ...head }: FileDraft): string {
  const line =
    (indent: string) =>
    ([name, content]: [string, unknown]): string =>
      `${indent}${JSON.stringify(name)}: ${JSON.stringify(content)}`;
  const fields = Object.entries(head)
    .filter(([, content]) => content !== undefined)
    .map(line('  '));
  return `{\n${[...fields, `  "values": {\n${Object.entries(values).map(line('    ')).join(',\n')}\n  }`].join(',\n')}\n}\n`;
}

export function blankFile(id: string): FileDraft {
  return { format: MODEL_FORMAT, id, name: t('dialog.newName'), values: {} };
}

/** "Energy meter" becomes `energy-meter`. Empty if the name has nothing that an id may hold. */
export function idFromName(name: string): string {
  const words = name
    .normalize('NFKD')
    .replace(/\p{M}/gu, '')
    .toLowerCase()
    .slice(0, 56)
    .match(/[a-z\d]+/g);
  return words?.join('-') ?? '';
}

/** A copy gets its own id, and drops the shipped file's verification and other names. */
export function copyOf(file: ModelFile, id: string): FileDraft {
  return { ...structuredClone(file), id, verification: undefined, alsoSoldAs: undefined };
}

/** Where a value is on the wire, if its address is sound. */
export function wirePlace(
  file: FileDraft,
  { table, address }: RawSettings,
): { table: ModbusTable; register: number } | undefined {
  if (!/^(\d+|0x[\da-f]+)$/i.test(asText(address))) return undefined;
  const place = locate(file as ModelFile, table as ModbusTable | undefined, address as number | string);
  if (typeof place === 'string') return undefined;
  const found = TABLES.find((each) => AREA_OF_TABLE[each] === place.area);
  return found && { table: found, register: place.address };
}

/** What a manual would mean by an address such as 30001, in a file that takes addresses as they stand. */
export function asReference(file: FileDraft, { address }: RawSettings): ReturnType<typeof wirePlace> {
  if (typeof address !== 'number' || address < 10_001 || /digit/.test(asText(file.addressNotation))) return undefined;
  return wirePlace({ ...file, addressNotation: address < 100_000 ? 'five-digit' : 'six-digit' }, { address });
}

/** An address on the wire as the file writes it. */
export function writtenAddress({ addressNotation }: FileDraft, table: ModbusTable, register: number): number {
  if (addressNotation === 'five-digit' && register >= 9999) return NaN;
  const step = addressNotation === 'five-digit' ? 10_000 : addressNotation === 'six-digit' ? 100_000 : 0;
  return TABLE_DIGITS[table] * step + register + (step > 0 || addressNotation === 'from-1' ? 1 : 0);
}
