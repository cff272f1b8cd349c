// The checks and rows that every instrument node has: which instrument, and how to understand it.
import { parseDecimals, parseNumbering } from '../../../lib/api/browser';
import { findTransport, PARITIES } from '../../../lib/api/bus-settings';
import type { Model } from '../../../lib/models/model';
import type { Settings } from '../../../lib/settings';
import { isRecord } from '../../../lib/text/input';
import type { Found, PostedInstrument, RawSettings } from '../../admin/api';
import { parseInterval } from '../../runtime/settings';
import { type Child, el, fill, icon, iconButton, note } from '../dom';
import {
  advanced,
  hint,
  live,
  nameRow,
  numberInput,
  type Option,
  row,
  select,
  textInput,
  undoLine,
} from '../form/controls';
import { type Checks, CONFIGS, type Form, knownSettings, unlessWrong } from '../form/form';
import {
  chosenModel,
  describeDevice,
  type Description,
  isCertain,
  modelById,
  modelOptions,
  nodeHolding,
} from '../models';
import { asText, t } from '../text';
import { decimalsIn } from '../widgets/value-list';
import { busRow, busScanner, chosenBus, chosenSettings } from './bus-choice';
import {
  addressesOf,
  detectFromRuntime,
  entryOf,
  instrumentsOfBus,
  modelsAt,
  nameAt,
  noteModels,
  ownModel,
  statedModel,
  statedModels,
} from './known-instruments';

/** What a node asks of its instrument. */
export interface Requirements {
  /** It takes a list of addresses. */
  readonly several?: boolean;
  /** What to know when a list is given, about the instruments `names`. */
  listNote?(this: void, names: readonly string[]): Child;
  /** What to know when the address is blank. */
  blankNote?(this: void): Child;
  /** Why `model` will not do, with these settings. */
  objection?(this: void, model: Model, settings: Settings): string | undefined;
}

/** The models whose values a node may name before it knows which instrument a message means. */
export function listedModels(settings: Settings): Model[] {
  return instrumentsOfBus(settings.raw('bus')).models();
}

export function instrumentChecks({ several, objection }: Requirements = {}): Checks {
  return {
    address(settings) {
      const address = settings.raw('address');
      const book = instrumentsOfBus(settings.raw('bus'));
      if (address !== undefined) book[several ? 'addresses' : 'address'](address, 'BAD_CONFIG', ownModel(settings));
      else if (unlessWrong(() => parseInterval(settings))) throw new Error(t('instrument.addressNeeded'));
    },
    model(settings) {
      chosenModel(settings.text('model'));
      for (const { model, name } of statedModels(settings)) {
        const reason = objection?.(model, settings);
        if (reason) throw new Error(name ? `${name}: ${reason}` : reason);
      }
    },
    numbering: (settings) => parseNumbering(settings.text('numbering')),
    decimals: (settings) => parseDecimals(settings.raw('decimals'), statedModel(settings)),
    unit: (settings) => settings.text('unit'),
    interval: parseInterval,
  };
}

/** By name where there is one, so that the node follows an instrument whose address changes. */
function setAddresses(form: Form, addresses: readonly number[]): void {
  const book = instrumentsOfBus(form.values.bus);
  // In a list, such a name would be taken for two.
  const usable = (name?: string): string | undefined =>
    addresses.length > 1 && /[,;]/.test(name ?? '') ? undefined : name;
  const parts = addresses.map((address) => usable(book.nameOf(address)) ?? String(address));
  form.set('address', parts.join(parts.every((part) => /^\d+$/.test(part)) ? ',' : ', '));
}

/** The model stays on automatic, so that the address can grow into a list of other models. */
function pick(form: Form, chosen: readonly Found[]): void {
  const book = instrumentsOfBus(form.values.bus);
  setAddresses(
    form,
    chosen.map(({ address }) => address),
  );
  const fits = (id: string): boolean =>
    chosen.every(({ model, candidates }) => model === id || candidates.includes(id));
  // `auto` never picks a model file, so its id is entered.
  const file = chosen
    .filter(({ address }) => !book.modelAt(address))
    .map(({ model }) => modelById(model))
    .find((model) => model?.modelFile && fits(model.id));
  const stated = modelById(form.text('model'));
  const isUnknown = chosen.every(({ model, foreign }) => foreign && model === null);
  if (!(stated && (fits(stated.id) || (stated.modelFile && isUnknown)))) form.set('model', file?.id ?? 'auto');
  const numbering = form.text('numbering') || asText(chosenSettings(form)?.numbering);
  if (['modbus', 'jbus'].includes(numbering) && chosen.some((one) => one.numbering && one.numbering !== numbering)) {
    form.set('numbering', 'auto');
  }
  noteModels(form, chosen);
}

/** The addresses that are typed. While a part of a list is wrong, the others still count. */
function typedAddresses(form: Form): number[] {
  const whole = addressesOf(form.settings);
  if (whole.length > 0) return whole;
  const parts = form.text('address').split(/[,;]/);
  return [...new Set(parts.flatMap((address) => addressesOf(knownSettings({ ...form.values, address }))))];
}

/** A button for each instrument that the bus lists or the node has. In a list, a click changes only its own. */
function instrumentButtons(form: Form, { several }: Requirements): Child {
  const { entries } = instrumentsOfBus(form.values.bus);
  const chosen = several ? typedAddresses(form) : addressesOf(form.settings);
  const choose = (address: number): void => {
    const isRemoved = several && chosen.includes(address);
    const others = several ? chosen.filter((other) => other !== address) : [];
    setAddresses(form, isRemoved ? others : [...others, address]);
    // A model that was stated for another instrument would win over this one's entry.
    const [listed, stated] = [entries.find((entry) => entry.address === address)?.model, modelById(form.text('model'))];
    if (!isRemoved && listed && stated && stated !== modelById(listed)) form.set('model', 'auto');
  };
  const buttons = [...new Set([...entries.map(({ address }) => address), ...chosen])].map((address) => {
    const isChosen = chosen.includes(address);
    const title = t('instrument.atAddress', { address });
    const properties = { className: 'loopbus-choice', title, ariaPressed: String(isChosen) };
    const tick = several && icon(isChosen ? 'check-square-o' : 'square-o');
    return el(
      'button',
      { type: 'button', ...properties, onclick: () => choose(address) },
      tick,
      nameAt(form.settings, address),
    );
  });
  return entries.length > 0 && el('div', 'loopbus-chips', ...buttons);
}

/** What `modelOf` depends on. `detected` is not saved: it changes when an instrument answers or the address changes. */
export const MODEL = ['model', 'detected'];
/** What a reply from the instrument depends on. */
export const TARGET = ['bus', 'address', 'model', 'numbering', 'decimals', 'unit', CONFIGS];

/** The chosen model or, with `auto`, the one that all of the node's instruments are known to be. */
export function modelOf(form: Form): Model | undefined {
  const [first, ...others] = new Set(modelsAt(form).values());
  return modelById(form.text('model')) ?? (others.length === 0 ? first : undefined);
}

/** The chosen model or, with `auto`, each that one of the node's instruments is known to be. */
export function modelsOf(form: Form): Model[] {
  const model = modelOf(form);
  return model ? [model] : [...new Set(modelsAt(form).values())].filter((known) => known !== undefined);
}

/** The decimals that the user has vouched for, in the node or in the instrument's entry. */
export function confirmedDecimals(form: Form): ReadonlyMap<string, number> {
  return new Map([...decimalsIn(entryOf(form.settings)?.decimals), ...decimalsIn(form.values.decimals)]);
}

export function postedInstrument(form: Form): PostedInstrument {
  const { address, model, numbering, decimals, unit } = form.values;
  if (form.text('address') === '') throw new Error(t('instrument.addressToAsk'));
  return { bus: chosenBus(form), node: form.node.id, address, model, numbering, decimals, unit };
}

/** "read Kiln 2" or "read M400 #3", for a node that has no name. */
export function describeInstrument(verb: string, fallback: string, values: RawSettings): string {
  const where = asText(values.address).trim();
  if (where === '') return fallback;
  const name = entryOf(knownSettings(values))?.name ?? (/\p{L}/u.test(where) && where);
  return (name ? [verb, name] : [verb, modelById(values.model)?.name, `#${where}`]).filter(Boolean).join(' ');
}

export function numberingOptions(): Option[] {
  return (['auto', 'modbus', 'jbus'] as const).map((value) => ({ value, label: t(`numbering.${value}`) }));
}

/** For a list of several models. Those that the bus lists are left to the check of the setting. */
function mixedNotes(form: Form, { objection }: Requirements): Child[] {
  const { settings } = form;
  const book = instrumentsOfBus(form.values.bus);
  const known = [...modelsAt(form)].flatMap(([address, model]) => (model ? { address, model } : []));
  const objections = known.map(({ address, model }) => {
    const reason = !book.modelAt(address) && objection?.(model, settings);
    return reason && note('error', `${nameAt(settings, address)}: ${reason}`);
  });
  const models = modelsOf(form).map(({ name }) => name);
  return [models.length > 1 && hint(t('instrument.mixed', { models: models.join(', ') })), ...objections];
}

function modelNotes(form: Form, requirements: Requirements): Child[] {
  const { objection } = requirements;
  const settings = form.settings;
  const model = modelOf(form);
  if (!model) return mixedNotes(form, requirements);
  const remark = model.modelFile?.file?.note;
  const always = [
    model.unverified && note('warning', model.unverified),
    remark && note('info', remark),
    parityWarning(model, chosenSettings(form)),
  ];
  if (modelById(form.text('model'))) {
    const others = [...modelsAt(form)].filter(
      ([, there]) => isCertain(there) && there.name !== model.name && !model.modelFile,
    );
    const list = others
      .map(([address, there]) => t('find.instrument', { address, model: there?.name ?? '' }))
      .join(', ');
    return [...always, list && note('warning', t('instrument.otherModels', { model: model.name, list }))];
  }
  if (statedModels(settings).length > 0) return [hint(t('instrument.fromEntry', { model: model.name })), ...always];
  const reason = objection?.(model, settings);
  return [
    hint(t('instrument.detected', { model: model.name })),
    !isCertain(model) && note('warning', t('instrument.variant')),
    reason && note('error', reason),
  ];
}

/** It is made again whenever `names` change, since model files come and go while a dialog is open. */
export function modelSelect(form: Form, suits?: (model: Model) => boolean, names: readonly string[] = []): HTMLElement {
  const holder = el('span', 'loopbus-switchable');
  form.watch([CONFIGS, ...names], () => {
    const options = [{ value: 'auto', label: t('instrument.auto') }, ...modelOptions(suits)];
    const list = select(form, 'model', options, 'auto');
    list.querySelector('select')?.setAttribute('aria-label', t('instrument.model'));
    fill(holder, list);
  });
  return holder;
}

/** Node-RED itself offers no way to add a config node that no setting names. `target` throws if there is no bus. */
export function describeButton(
  form: Form,
  model: () => Model | undefined,
  target: () => Description['target'],
  hasSeveral = (): boolean => false,
): HTMLButtonElement {
  return iconButton('pencil', t('models.describe'), () => {
    const node = nodeHolding(model());
    // A file that the bus's list gives stays there, and a new one cannot be meant for a whole list.
    const isChosen = node ? modelById(form.text('model')) !== undefined : !hasSeveral();
    describeDevice({ target: unlessWrong(target), node, onSaved: (id) => isChosen && form.set('model', id) });
  });
}

/** `objectionDependsOn` are the settings, beside the model, that the objection looks at. */
export function instrumentRows(
  form: Form,
  requirements: Requirements = {},
  objectionDependsOn: readonly string[] = [],
): Child[] {
  const objection = (model?: Model): string | undefined => model && requirements.objection?.(model, form.settings);
  const bus = busRow(form);
  const scanner = busScanner(form, {
    several: requirements.several,
    pick(chosen) {
      const [before, wasList] = [{ ...form.values }, typedAddresses(form).length > 1];
      pick(form, chosen);
      const undo = (): void => {
        for (const name of ['address', 'model', 'numbering']) form.set(name, before[name]);
        scanner.clear();
      };
      if (wasList) scanner.show(undoLine(t('instrument.replaced', { list: asText(before.address) }), undo));
    },
    objection: ({ model }) => objection(modelById(model)),
  });
  detectFromRuntime(form);
  const named = live(form, ['bus', 'address', CONFIGS], () => {
    const names = addressesOf(form.settings).map((address) => nameAt(form.settings, address));
    return [
      instrumentButtons(form, requirements),
      names.length > 1 && requirements.listNote?.(names),
      form.text('address') === '' && requirements.blankNote?.(),
    ];
  });
  const notes = live(form, [...MODEL, ...objectionDependsOn], () => modelNotes(form, requirements));
  return [
    nameRow(form),
    bus,
    row(
      form,
      { icon: 'map-marker', label: t('instrument.address'), below: [named, scanner.output] },
      textInput(form, 'address', t(requirements.several ? 'instrument.addressesBlank' : 'instrument.addressBlank')),
      scanner.button,
    ),
    row(
      form,
      { icon: 'microchip', label: t('instrument.model'), below: notes },
      modelSelect(form, (model) => !objection(model), objectionDependsOn),
      describeButton(
        form,
        () => modelOf(form),
        () => {
          const [address] = modelsAt(form).keys();
          return address === undefined ? undefined : { bus: chosenBus(form), address };
        },
        () => modelsAt(form).size > 1,
      ),
    ),
  ];
}

export function intervalRow(form: Form, remark: Child): HTMLElement {
  const input = numberInput(form, 'interval', t('form.onInputOnly'), t('form.ms'));
  return row(form, { icon: 'repeat', label: t('form.interval'), below: remark }, input);
}

function showDecimals(decimals: unknown): string {
  if (!isRecord(decimals)) return asText(decimals);
  return Object.entries(decimals)
    .map(([name, count]) => `${name}: ${asText(count)}`)
    .join(', ');
}

/** Unit and decimals, in a node and in an instrument's entry alike. */
export function scaleRows(form: Form, blank = t('instrument.fromInstrument')): HTMLElement[] {
  const scaleRow = (name: 'unit' | 'decimals', icon: string, show = asText): HTMLElement =>
    row(
      form,
      { icon, label: t(`instrument.${name}`), hint: t(`instrument.${name}Hint`) },
      textInput(form, name, blank, show),
    );
  return [scaleRow('unit', 'thermometer-half'), scaleRow('decimals', 'calculator', showDecimals)];
}

/** The limits of a setpoint, in a node and in an instrument's entry alike. */
export function limitsRow(form: Form, ...below: Child[]): HTMLElement {
  return row(
    form,
    { icon: 'arrows-v', label: t('write.limits'), below },
    numberInput(form, 'min', t('write.min')),
    el('span', {}, t('write.to')),
    numberInput(form, 'max', t('write.max')),
  );
}

/** `names` are the settings among `more` that unfold it when they are in use. */
export function instrumentAdvanced(form: Form, names: readonly string[] = [], ...more: Child[]): HTMLElement {
  return advanced(
    form,
    ['numbering', 'decimals', 'unit', ...names],
    row(
      form,
      { icon: 'list-ol', label: t('numbering.label') },
      select(form, 'numbering', [{ value: '', label: t('numbering.asBus') }, ...numberingOptions()]),
    ),
    ...scaleRows(form, t('instrument.fromBus')),
    ...more,
  );
}

/** All devices on a line need the same parity, and many leave the factory with another. */
export function parityWarning(model: Model | undefined, bus: RawSettings | undefined): Child {
  const usual = model?.modelFile?.file?.serial?.parity;
  if (!model || !usual || !bus || findTransport(knownSettings(bus)) === 'simulated') return null;
  const parity = PARITIES.find((known) => known === (asText(bus.parity).trim().toLowerCase() || 'none'));
  if (!parity || parity === usual) return null;
  const words = { usual: t(`bus.parities.${usual}`).toLowerCase(), parity: t(`bus.parities.${parity}`).toLowerCase() };
  return note('warning', t('models.parity', { model: model.name, ...words }));
}
