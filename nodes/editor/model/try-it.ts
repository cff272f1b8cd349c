// Reads one value from the live device, and shows its raw words and those around it as each type.
import { messageOf } from '../../../lib/errors';
import type { ModbusTable } from '../../../lib/models/file/format';
import {
  decodeString,
  decodeWords,
  NUMBER_TYPES,
  swapBytes,
  type ValueType,
  widthOf,
  WORD_ORDERS,
  type WordOrder,
} from '../../../lib/models/words';
import type { PostedBus, PostedInstrument, RawCell, RawSettings } from '../../admin/api';
import { button, type Child, el, line, note, table, tableRow } from '../dom';
import { dropDown, hint } from '../form/controls';
import type { Form } from '../form/form';
import { describing, ownDefinitions } from '../models';
import { configNodes, settingsOf } from '../red';
import { ask } from '../server';
import { asText, modelText as t, withUnit } from '../text';
import { Task } from '../widgets/task';
import { asReference, checkFile, type FileDraft, headOf, textOf, wirePlace, writtenAddress } from './definition';

interface Encoding {
  readonly type: ValueType;
  /** In registers. */
  readonly length: number;
  readonly order?: WordOrder;
}

const ROWS_AFTER = 3;
const TEXT_LENGTH = { usual: 8, most: 125 };

/** The types that a value may be taken for. All of them would not fit the dialog. */
function encodingsLike({ type, length }: RawSettings): Encoding[] {
  if (type === 'string') {
    const registers = Number(length);
    const isSound = Number.isInteger(registers) && registers >= 1 && registers <= TEXT_LENGTH.most;
    return [{ type, length: isSound ? registers : TEXT_LENGTH.usual }];
  }
  const isLong = (each: unknown): boolean => asText(each).endsWith('64');
  return NUMBER_TYPES.filter((each) => isLong(each) === isLong(type)).flatMap((each): Encoding[] => {
    const plain = { type: each, length: widthOf(each) };
    return plain.length === 1 ? [plain] : WORD_ORDERS.map((order) => ({ ...plain, order }));
  });
}

const swapsBytes = (file: FileDraft, entry: RawSettings): boolean =>
  (entry.byteOrder ?? file.byteOrder) === 'low-first';

/** A value states an order only where it is not the file's. */
function setOrder(file: FileDraft, entry: RawSettings, field: 'wordOrder' | 'byteOrder', order?: WordOrder): void {
  if (order === undefined || order === (file[field] ?? 'high-first')) delete entry[field];
  else entry[field] = order;
}

const hex = (raw: number): string => raw.toString(16).toUpperCase().padStart(4, '0');
const nameOf = ({ type, order }: Encoding): string =>
  order ? `${type}\n${t(order === 'high-first' ? 'try.high' : 'try.low')}` : type;

/** A float from the wrong words is huge or tiny, and its digits say nothing. */
function short(number: number): string {
  const isExtreme = number !== 0 && (Math.abs(number) >= 1e10 || Math.abs(number) < 1e-4);
  return isExtreme ? number.toExponential(1) : String(Number(number.toPrecision(10)));
}

export class TryIt extends Task {
  readonly element: HTMLElement;
  private readonly bus: HTMLSelectElement;
  private readonly address = el('input', { type: 'text' });
  /** The bus of a scan may be one whose dialog is still open. */
  private readonly buses = new Map<string, PostedBus>();

  constructor(
    form: Form,
    private readonly onChosen: () => void,
  ) {
    super(form, []);
    const target = describing.now?.target;
    for (const bus of configNodes('loopbus-bus')) this.buses.set(bus.id, { id: bus.id, settings: settingsOf(bus) });
    if (target) this.buses.set(target.bus.id, target.bus);
    this.bus = dropDown(
      [...this.buses].map(([value, { settings }]) => ({
        value,
        label: asText(settings?.name || settings?.path || settings?.host || settings?.transport) || value,
      })),
    );
    if (target) [this.bus.value, this.address.value] = [target.bus.id, String(target.address)];
    this.bus.onchange = this.address.oninput = () => this.clear();
    const fields = el(
      'div',
      'loopbus-line loopbus-fields',
      el('label', {}, t('try.bus'), this.bus),
      el('label', {}, t('try.device'), this.address),
    );
    this.element = el('div', {}, fields, hint(t('try.hint')), this.output);
  }

  /** It is given whether the device answers or not, since some answer 0 at any address. */
  private adviceOn(file: FileDraft, name: string): Child {
    const entry = file.values[name] ?? {};
    const meant = asReference(file, entry);
    if (!meant) return null;
    const address = writtenAddress(file, meant.table, meant.register);
    const words = { typed: asText(entry.address), table: t(`tables.${meant.table}`), address };
    const use = button('check', t('try.useReference', words), () => {
      Object.assign(entry, { table: meant.table, address });
      this.onChosen();
      this.read(file, name);
    });
    return line(note('info', t('try.reference', words)), use);
  }

  read(file: FileDraft, name: string): void {
    this.run(t('try.reading'), async (signal) => [
      this.adviceOn(file, name),
      ...(await this.result(file, name, signal).catch((error: unknown) => [note('error', messageOf(error))])),
    ]);
  }

  private async result(file: FileDraft, name: string, signal: AbortSignal): Promise<Child[]> {
    const entry = file.values[name] ?? {};
    const chosen = this.buses.get(this.bus.value);
    const address = this.address.value.trim();
    const place = wirePlace(file, entry);
    if (!chosen) throw new Error(t('try.noBus'));
    if (address === '') throw new Error(t('try.noDevice'));
    if (!place) throw new Error(t('try.noAddress', { name }));
    const others = ownDefinitions().filter((text) => headOf(text).id !== file.id);
    const text = textOf(file);
    const isSound = !checkFile(text).message;
    const bus = { ...chosen, models: isSound ? [...others, text] : ownDefinitions() };
    const isBits = place.table === 'coil' || place.table === 'discrete';
    const encodings = isBits ? [] : encodingsLike(entry);
    const length = Math.max(2, ...encodings.map((each) => each.length));
    const cells = await ask('POST model/try', { bus, address, ...place, length }, signal);
    const reading = isSound && (await readValue({ bus, address, model: file.id }, name, signal));
    const changed = (): void => {
      this.onChosen();
      this.read(file, name);
    };
    const choose = (register: number, encoding?: Encoding): void => {
      const written = writtenAddress(file, place.table, register);
      entry.address = typeof entry.address === 'string' ? `0x${hex(written)}` : written;
      if (encoding) entry.type = encoding.type;
      if (encoding?.type === 'string') entry.length = encoding.length;
      setOrder(file, entry, 'wordOrder', encoding?.order);
      changed();
    };
    const swapped = el('input', { type: 'checkbox', checked: swapsBytes(file, entry) });
    swapped.onchange = () => {
      setOrder(file, entry, 'byteOrder', swapped.checked ? 'low-first' : 'high-first');
      changed();
    };
    const raw = rawTable(cells, file, entry, place, encodings, choose);
    return [
      reading,
      raw,
      ...(isBits ? [] : [hint(t('try.pick')), el('label', 'loopbus-check', swapped, t('try.swapped'))]),
    ];
  }
}

/** What a node would get, with the file's decimals, unit and faults. */
async function readValue(device: PostedInstrument, name: string, signal: AbortSignal): Promise<Child> {
  try {
    const [result] = await ask('POST read', { ...device, values: [name], numbering: 'modbus' }, signal);
    if (!result || 'error' in result) return note('warning', result?.error.message);
    const { values, units, faults } = result.reading;
    const fault = faults[name];
    if (fault) return note('warning', t('try.fault', { name, fault }));
    return note('good', t('try.reads', { name, value: withUnit(values[name], units[name]) }));
  } catch (error) {
    return note('warning', messageOf(error));
  }
}

function rawTable(
  cells: readonly RawCell[],
  file: FileDraft,
  entry: RawSettings,
  place: { table: ModbusTable; register: number },
  encodings: readonly Encoding[],
  choose: (register: number, encoding?: Encoding) => void,
): HTMLElement {
  const ownOrder = entry.wordOrder ?? file.wordOrder ?? 'high-first';
  const inOrder = swapsBytes(file, entry) ? swapBytes : Number;
  const rows = cells
    .filter(({ address }) => address <= place.register + ROWS_AFTER)
    .map(({ address, raw }, index) => {
      const shown = String(writtenAddress(file, place.table, address));
      const decoded = (encoding: Encoding): Child => {
        const { type, length, order } = encoding;
        const words = cells
          .slice(index, index + length)
          .flatMap((cell) => (cell.raw === undefined ? [] : inOrder(cell.raw)));
        if (words.length < length) return '';
        const title = t('try.use', { address: shown, type: nameOf(encoding).replace('\n', ', ') });
        const isOwn =
          address === place.register && type === (entry.type ?? 'int16') && (order ?? ownOrder) === ownOrder;
        const onclick = (): void => choose(address, encoding);
        const properties = { title, ariaLabel: title, ariaPressed: String(isOwn), onclick };
        const text = type === 'string' ? `"${decodeString(words)}"` : short(decodeWords(words, type, order));
        return el('button', { type: 'button', ...properties }, text);
      };
      const row = tableRow(
        shown,
        ...(raw === undefined ? [] : [encodings.length > 0 ? hex(raw) : String(raw), ...encodings.map(decoded)]),
      );
      if (raw === undefined) row.append(el('td', { colSpan: encodings.length + 1 }, el('small', {}, t('try.refused'))));
      row.classList.toggle('is-own', address === place.register);
      return row;
    });
  return table(
    'loopbus-raw',
    [t('try.address'), t(encodings.length > 0 ? 'try.raw' : 'try.state'), ...encodings.map(nameOf)],
    rows,
  );
}
