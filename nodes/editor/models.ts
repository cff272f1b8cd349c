// The models that a dialog can offer: ours, the shipped files, and those of the flow's own model nodes.
import { ModelSet } from '../../lib/api/model-set';
import { otherNamesOf } from '../../lib/models/built-in';
import { findModel, GENERIC, MODELS, shippedModels } from '../../lib/models/catalogue';
import type { Model } from '../../lib/models/model';
import type { PostedBus } from '../admin/api';
import type { Option } from './form/controls';
import { configNodes } from './red';
import { asText, t } from './text';

let known = { definitions: [] as unknown[], files: new ModelSet() };

/** As a deploy would read them. */
function ownFiles(): ModelSet {
  const nodes = configNodes('loopbus-model');
  const definitions = nodes.map(({ definition }) => definition);
  const isSame =
    definitions.length === known.definitions.length &&
    definitions.every((one, index) => one === known.definitions[index]);
  if (!isSame) {
    const sources = nodes.map(({ id, name, definition }) => ({ label: asText(name) || id, definition }));
    known = { definitions, files: new ModelSet(sources, known.files) };
  }
  return known.files;
}

/** A file that is at fault is left out: its own node says why. */
export function ownModels(): readonly Model[] {
  return ownFiles().models;
}

/** The flow's model files as the editor has them, deployed or not. */
export function ownDefinitions(): string[] {
  return configNodes('loopbus-model').map(({ definition }) => asText(definition));
}

/** The id of the model node that holds a model, if it is one of the flow's own. */
export function nodeHolding(model: Model | undefined): string | undefined {
  return configNodes('loopbus-model').find(
    ({ definition }) => model && new ModelSet([{ label: '', definition }], ownFiles()).models[0] === model,
  )?.id;
}

export function modelById(id: unknown): Model | undefined {
  return findModel(asText(id), ownModels());
}

/** Undefined for `auto`. It throws the runtime's error for an id that no model has. */
export function chosenModel(id = ''): Model | undefined {
  return ownFiles().find(id);
}

/** "CN2120, JM": the built-in models of which something is true. */
export function modelsWhere(test: (model: Model) => unknown): string {
  return MODELS.filter(test)
    .map(({ name }) => name)
    .join(', ');
}

/** `suits` marks those that cannot do a node's job. */
export function modelOptions(suits: (model: Model) => boolean = () => true): Option[] {
  const option = (model: Model, group: string): Option => {
    const others = otherNamesOf(model).join(', ');
    const name = others ? t('models.alsoSoldAs', { model: model.name, others }) : model.name;
    return { value: model.id, label: suits(model) ? name : t('models.unsuitable', { model: name }), group };
  };
  const own = ownModels();
  const shipped = shippedModels().filter(({ id }) => !own.some((model) => model.id === id));
  return [
    ...own.map((model) => option(model, t('models.own'))),
    ...MODELS.map((model) => option(model, model.family.name)),
    ...shipped.map((model) => option(model, t('models.shipped'))),
    option(GENERIC, t('models.generic')),
  ];
}

/** False for a variant that an instrument does not tell from its siblings, which is the user's to choose. */
export function isCertain(model: Model | undefined): model is Model {
  return model !== undefined && !model.signature?.unusedWords;
}

export interface Description {
  /** The device to try values on. */
  readonly target?: { bus: PostedBus; address: number };
  /** The id of the model node to edit, in place of a new one. */
  readonly node?: string;
  /** Gets the model's id, once the editor knows the model. */
  onSaved(this: void, model: string): void;
}

/** What the model dialog has been opened for. It is cleared when that closes. */
export const describing: { now?: Description } = {};

export function describeDevice(description: Description): void {
  describing.now = description;
  RED.editor.editConfig('', 'loopbus-model', description.node ?? '_ADD_');
}
