import { messageOf } from '../../../lib/errors';
import { Settings } from '../../../lib/settings';
import { holdsVariable, type RawSettings } from '../../admin/api';
import { type EditorNode, settingsOf } from '../red';
import { asText } from '../text';

interface Subject {
  readonly node: EditorNode;
  /** Its dialog is open, and the settings are the draft. */
  readonly editing: boolean;
}

/** Throws the reason why a setting is wrong. Most call what the runtime calls, so the two cannot disagree. */
export type Check = (settings: Settings, subject?: Subject) => unknown;
export type Checks = Readonly<Record<string, Check>>;

export function knownValues(values: RawSettings): RawSettings {
  return Object.fromEntries(Object.entries(values).filter(([, value]) => !holdsVariable(value)));
}

/** A variable has no value until the flow runs. It passes its own check, and others take it for left out. */
export function knownSettings(values: RawSettings): Settings {
  return new Settings(knownValues(values));
}

export function problemWith(
  check: Check | undefined,
  name: string,
  values: RawSettings,
  subject?: Subject,
): string | undefined {
  try {
    if (!holdsVariable(values[name])) check?.(knownSettings(values), subject);
    return undefined;
  } catch (error) {
    return messageOf(error);
  }
}

/** For a setting that another's check depends on: its own check reports it. */
export function unlessWrong<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

/** A name to watch that is not saved. It changes whenever one of our config nodes is added, edited or deleted. */
export const CONFIGS = 'configs';

interface ListEntry {
  readonly id: string;
  readonly values: RawSettings;
  onEdit(this: void, name: string, value: unknown): void;
}

/**
 * The draft behind an open dialog. Node-RED's own binding would turn a variable in a checkbox into `true` and a list
 * into text, so controls write here instead, and only what the user changed reaches the node.
 */
export class Form {
  readonly values: RawSettings;
  private readonly changed = new Set<string>();
  private readonly watchers: { names: readonly string[] | 'all'; listener: () => void }[] = [];
  private readonly unfinishedWork: (() => string | undefined)[] = [];
  private readonly life = new AbortController();

  constructor(
    readonly node: EditorNode,
    private readonly checks: Checks,
    /** Set for a part of a dialog, which edits one entry of a list. */
    private readonly entry?: ListEntry,
  ) {
    this.values = entry ? { ...entry.values } : settingsOf(node);
  }

  /** A form for one entry of a setting that is a list. It saves nothing itself, but tells of each edit. */
  part(id: string, values: RawSettings, onEdit: ListEntry['onEdit']): Form {
    const part = new Form(this.node, {}, { id, values, onEdit });
    this.signal.addEventListener('abort', () => part.close());
    this.watch([CONFIGS], () => part.learn(CONFIGS, true));
    return part;
  }

  /** Aborted when the dialog closes. */
  get signal(): AbortSignal {
    return this.life.signal;
  }

  /** A config node's dialog opens on top of a node's, so their ids differ. */
  idOf(name: string): string {
    const dialog = this.node._def.category === 'config' ? this.node.type : 'loopbus-node';
    return `${dialog}-${this.entry ? `${this.entry.id}-` : ''}${name}`;
  }

  /** The draft as the runtime's parsers take it. */
  get settings(): Settings {
    return knownSettings(this.values);
  }

  text(name: string): string {
    return asText(this.values[name]).trim();
  }

  /** Undefined when it is a variable or no flag. */
  flag(name: string): boolean | undefined {
    return this.text(name).startsWith('$') ? undefined : unlessWrong(() => this.settings.flag(name));
  }

  problem(name: string): string | undefined {
    return problemWith(this.checks[name], name, this.values, { node: this.node, editing: true });
  }

  /** An edit, saved with the dialog. */
  set(name: string, value: unknown): void {
    this.changed.add(name);
    this.learn(name, value);
    this.entry?.onEdit(name, value);
  }

  /** Something the controls should know of, which is not ours to save. */
  learn(name: string, value: unknown): void {
    this.values[name] = value;
    for (const { names, listener } of this.watchers) if (names === 'all' || names.includes(name)) listener();
  }

  /** Calls `listener` now, and after each change. */
  watch(names: readonly string[] | 'all', listener: () => void): void {
    this.watchers.push({ names, listener });
    listener();
  }

  /** Shows `element` only while `condition` holds. */
  when(condition: () => boolean, element: HTMLElement): HTMLElement {
    this.watch('all', () => (element.hidden = !condition()));
    return element;
  }

  /** It differs from an earlier one only if a setting does. */
  snapshot(): string {
    return JSON.stringify(Object.keys(this.node._def.defaults).map((name) => this.text(name)));
  }

  /** `describe` tells of work that is not in the draft yet, whenever there is any. */
  addUnfinished(describe: () => string | undefined): void {
    this.unfinishedWork.push(describe);
  }

  /** What saving the draft now would leave behind, as a sentence. */
  unfinished(): string | undefined {
    return this.unfinishedWork.map((describe) => describe()).find(Boolean);
  }

  save(): void {
    for (const name of this.changed) this.node[name] = this.values[name];
  }

  close(): void {
    this.life.abort();
  }
}
