import { BUS_SETTING_NAMES } from '../../../lib/api/bus-settings';
import { WORD_ORDERS } from '../../../lib/models/words';
import { isRecord } from '../../../lib/text/input';
import type { Found, PostedBus, RawSettings } from '../../admin/api';
import { describeButton, limitsRow, modelSelect, parityWarning, scaleRows } from '../dialogs/instrument';
import { button, type Child, el, fill, iconButton, line, note } from '../dom';
import { hint, numberInput, problems, row, select, textInput, undoLine } from '../form/controls';
import type { Form } from '../form/form';
import { isCertain, modelById } from '../models';
import { asText, asValue, t } from '../text';
import { PanelCheck } from './panel-check';
import { nameOfFound, Scanner } from './scanner';
import { decimalsIn } from './value-list';

/** A field as the flow keeps it: numbers as numbers, and nothing at all for a blank. */
function stored(name: string, value: unknown): unknown {
  const text = asText(value).trim();
  if (['', '{}'].includes(text) || (name === 'model' && text === 'auto')) return undefined;
  if (name === 'supervision') return value;
  if (name === 'decimals') return decimalsIn(value).size > 0 ? Object.fromEntries(decimalsIn(value)) : value;
  return ['address', 'min', 'max', 'time', 'rise', 'over'].includes(name) ? asValue(text) : text;
}

function withField(fields: RawSettings | undefined, name: string, value: unknown): RawSettings {
  const all = Object.entries({ ...fields, [name]: stored(name, value) });
  return Object.fromEntries(all.filter(([, field]) => field !== undefined));
}

function supervisionRows(entry: Form, id: string): Child[] {
  const given = (): RawSettings => (isRecord(entry.values.supervision) ? entry.values.supervision : {});
  const part = entry.part(id, given(), (name, value) => entry.set('supervision', withField(given(), name, value)));
  const time = numberInput(part, 'time', '1200', t('named.supervision.seconds'));
  time.querySelector('input')?.setAttribute('aria-label', t('named.supervision.timeLabel'));
  return [
    row(
      part,
      { icon: 'line-chart', label: t('named.supervision.rise'), hint: t('named.supervision.riseHint') },
      numberInput(part, 'rise', '2'),
      el('span', {}, t('named.supervision.time')),
      time,
    ),
    row(
      part,
      { icon: 'fire', label: t('named.supervision.over'), hint: t('named.supervision.overHint') },
      numberInput(part, 'over', '30', t('named.supervision.above')),
    ),
  ];
}

/** A name to watch that is not saved. It changes with what a scan has found. */
const SCANNED = 'scanned';

const entryFor = ({ address, model }: Found): RawSettings =>
  isCertain(modelById(model)) ? { address, model } : { address };

/** The `instruments` setting of a bus: a row for each, and a scan to fill them from. */
export class InstrumentList {
  readonly element: HTMLElement;
  private readonly rows = el('div');
  private readonly undo = el('div');
  /** By their rows. One that was removed stays, so that it can be put back. */
  private readonly entries = new Map<Element, RawSettings>();
  /** What the last scan found, by address. */
  private readonly found = new Map<number, Found>();
  private made = 0;

  constructor(
    private readonly form: Form,
    private readonly bus: () => PostedBus,
  ) {
    form.watch(BUS_SETTING_NAMES, () => {
      this.found.clear();
      form.learn(SCANNED, true);
    });
    const scanner = new Scanner(form, {
      bus,
      staleAfter: BUS_SETTING_NAMES,
      onFound: (found, isNew) => {
        this.found.set(found.address, found);
        if (isNew && !this.has(found.address)) this.addNew(entryFor(found));
        form.learn(SCANNED, true);
      },
    });
    const byHand = button('plus', t('named.add'), () =>
      this.addNew({ address: this.freeAddress() }).querySelector<HTMLElement>('[id$=-name]')?.focus(),
    );
    const headings = el(
      'div',
      'loopbus-entry-line loopbus-hint',
      ...(['address', 'name', 'model'] as const).map((name) => el('span', {}, t(`named.${name}`))),
      el('span'),
      el('span', {}, t('panel.heading')),
    );
    const { instruments } = form.values;
    for (const entry of Array.isArray(instruments) ? instruments.filter(isRecord) : []) this.add(entry);
    this.element = el(
      'div',
      {},
      line(scanner.button, byHand, hint(t('named.hint'))),
      scanner.output,
      form.when(() => this.listed.length > 0, headings),
      this.rows,
      this.undo,
      problems(form, ['instruments']),
    );
  }

  private get listed(): RawSettings[] {
    return [...this.rows.children].map((element) => this.entries.get(element) ?? {});
  }

  private has(address: number): boolean {
    return this.listed.some((entry) => Number(entry.address) === address);
  }

  private freeAddress(): number {
    let address = 1;
    while (this.has(address)) address++;
    return address;
  }

  private save(): void {
    this.form.set('instruments', this.listed);
  }

  private addNew(entry: RawSettings): HTMLElement {
    const element = this.add(entry);
    this.save();
    return element;
  }

  private remove(element: HTMLElement): void {
    const { name, address } = this.entries.get(element) ?? {};
    const place = [...this.rows.children].indexOf(element);
    const offer = undoLine(t('named.removed', { name: asText(name) || `#${asText(address)}` }), () => {
      this.rows.insertBefore(element, this.rows.children[place] ?? null);
      offer.remove();
      this.save();
    });
    element.remove();
    this.undo.append(offer);
    this.save();
  }

  /** Where what answered the scan is not what the row says. */
  private scanNote(part: Form, describe: () => void): Child {
    const found = this.found.get(Number(part.text('address')));
    const stated = modelById(part.values.model);
    if (!found) return null;
    if (!stated && found.foreign)
      return line(note('warning', t('named.foreign')), button('pencil', t('scan.describe'), describe));
    if (!stated) return !isCertain(modelById(found.model)) && note('warning', t('instrument.variant'));
    const fits = found.foreign ? stated.modelFile : found.candidates.includes(stated.id);
    return !fits && note('warning', t('named.otherModel', { model: nameOfFound(found) }));
  }

  private add(entry: RawSettings): HTMLElement {
    const element = el('div', 'loopbus-entry');
    const id = `entry${++this.made}`;
    const part = this.form.part(id, entry, (name, value) => {
      this.entries.set(element, withField(this.entries.get(element), name, value));
      this.save();
    });
    const details = el('div', { className: 'loopbus-entry-details', hidden: true });
    const more = iconButton('sliders', t('named.more'), () => {
      if (!details.hasChildNodes()) fill(details, ...this.details(part, id));
      details.hidden = !details.hidden;
      more.ariaPressed = String(!details.hidden);
    });
    more.append(` ${t('named.moreShort')}`);
    const remove = iconButton('trash', t('named.remove'), () => this.remove(element));
    const describe = describeButton(
      part,
      () => modelById(part.values.model),
      () => ({ bus: this.bus(), address: Number(part.text('address')) || 1 }),
    );
    const panel = new PanelCheck(part, () => {
      const { address, model, unit } = part.values;
      return { bus: this.bus(), address, model, unit };
    });
    const fields = [
      Object.assign(textInput(part, 'address'), { ariaLabel: t('named.address') }),
      Object.assign(textInput(part, 'name', t('named.nameBlank')), { ariaLabel: t('named.name') }),
      modelSelect(part),
      describe,
      panel.button,
    ];
    const notes = el('div');
    const warn = (): void =>
      fill(
        notes,
        this.scanNote(part, () => describe.click()),
        parityWarning(modelById(part.values.model), this.form.values),
      );
    part.watch(['address', 'model'], warn);
    this.form.watch(['parity', 'transport', SCANNED], warn);
    fill(element, el('div', 'loopbus-entry-line', ...fields, more, remove), notes, panel.output, details);
    this.entries.set(this.rows.appendChild(element), entry);
    return element;
  }

  private details(part: Form, id: string): Child[] {
    const wordOrders = [
      { value: '', label: t('named.wordOrders.asFile') },
      ...WORD_ORDERS.map((value) => ({ value, label: t(`named.wordOrders.${value}`) })),
    ];
    return [
      limitsRow(part, hint(t('named.limitsHint'))),
      ...scaleRows(part),
      part.when(
        () => modelById(part.values.model)?.modelFile !== undefined || part.text('wordOrder') !== '',
        row(part, { icon: 'exchange', label: t('named.wordOrder') }, select(part, 'wordOrder', wordOrders)),
      ),
      ...supervisionRows(part, id),
    ];
  }
}
