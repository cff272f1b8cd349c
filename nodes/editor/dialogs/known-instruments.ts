// Which instruments a node's settings mean, and their models: by its bus's entries in the editor, and by what has answered.
import { type InstrumentEntry, NamedInstruments, parseInstruments } from '../../../lib/api/browser';
import type { Model } from '../../../lib/models/model';
import type { Settings } from '../../../lib/settings';
import { isRecord } from '../../../lib/text/input';
import { holdsVariable } from '../../admin/api';
import { CONFIGS, type Form, knownValues, unlessWrong } from '../form/form';
import { chosenModel, modelById } from '../models';
import { ask } from '../server';
import { asText } from '../text';

/** For a bus whose names only the runtime knows. */
class AnyNameInstruments extends NamedInstruments {
  override addressOf(name: string): number | undefined {
    return super.addressOf(name) ?? (/\p{L}/u.test(name) ? 1 : undefined);
  }
}

/** The entries that are sound, less the fields that are variables. The bus reports the others. */
function entriesIn(instruments: unknown): InstrumentEntry[] {
  if (!Array.isArray(instruments)) return unlessWrong(() => parseInstruments(instruments)) ?? [];
  return instruments.filter(isRecord).flatMap((row) => unlessWrong(() => parseInstruments([knownValues(row)])) ?? []);
}

export function instrumentsOfBus(busId: unknown): NamedInstruments {
  const bus = RED.nodes.node(asText(busId));
  const Instruments = !bus || holdsVariable(bus.instruments) ? AnyNameInstruments : NamedInstruments;
  return new Instruments(entriesIn(bus?.instruments), chosenModel, asText(bus?.transport));
}

/** Empty when messages or variables bring them, or the setting is wrong. */
export function addressesOf(settings: Settings): number[] {
  const { entries, transport } = instrumentsOfBus(settings.raw('bus'));
  const model = unlessWrong(() => chosenModel(settings.text('model')));
  return new NamedInstruments(entries, chosenModel, transport).findAddresses(settings.raw('address'), model) ?? [];
}

/** The entry of the one instrument that a node is set to. */
export function entryOf(settings: Settings): InstrumentEntry | undefined {
  const [only, another] = addressesOf(settings);
  return another ? undefined : instrumentsOfBus(settings.raw('bus')).entries.find(({ address }) => address === only);
}

export function ownModel(settings: Settings): Model | undefined {
  return unlessWrong(() => chosenModel(settings.text('model')));
}

/** The node's own model, or else that of its instrument's entry. */
export function statedModel(settings: Settings): Model | undefined {
  return ownModel(settings) ?? unlessWrong(() => chosenModel(entryOf(settings)?.model));
}

/** The same for each of a node's instruments, with what it is called where there are several. */
export function statedModels(settings: Settings): { model: Model; name?: string }[] {
  const book = instrumentsOfBus(settings.raw('bus'));
  const [addresses, own] = [addressesOf(settings), ownModel(settings)];
  if (own) return [{ model: own }];
  return addresses.flatMap((address) => {
    const model = book.modelAt(address);
    return model ? { model, name: addresses.length > 1 ? nameAt(settings, address) : undefined } : [];
  });
}

export function nameAt(settings: Settings, address: number): string {
  return instrumentsOfBus(settings.raw('bus')).nameOf(address) ?? `#${address}`;
}

/** The models that answered, by bus and address. */
const seen = new WeakMap<Form, Map<string, string>>();
const placeOf = (form: Form, address: number): string => `${form.text('bus')} ${address}`;

export function noteModels(form: Form, found: readonly { address: number; model: string | null }[]): void {
  const models = seen.get(form) ?? new Map<string, string>();
  for (const { address, model } of found) if (model) models.set(placeOf(form, address), model);
  seen.set(form, models);
  form.learn('detected', true);
}

/** For each of the node's addresses, the model in its entry or else the one that was seen there. */
export function modelsAt(form: Form): Map<number, Model | undefined> {
  const book = instrumentsOfBus(form.values.bus);
  return new Map(
    addressesOf(form.settings).map((address) => [
      address,
      book.modelAt(address) ?? modelById(seen.get(form)?.get(placeOf(form, address))),
    ]),
  );
}

/** A deployed bus may know the models already, which costs no frame. */
export function detectFromRuntime(form: Form): void {
  const known = ask('GET buses', {}, form.signal).catch(() => []);
  form.watch(['bus'], () => {
    void known.then((buses) => noteModels(form, buses.find(({ id }) => id === form.text('bus'))?.instruments ?? []));
  });
  form.watch(['bus', 'address', CONFIGS], () => form.learn('detected', true));
}
