// What one physical line remembers through a power cut: named sections of plain JSON, in one file.
import * as v from 'valibot';
import { type Cancel, type Clock, within } from '../../clock';
import { messageOf } from '../../errors';
import type { Notice, NoticeCode } from '../../notices';
import { isRecord } from '../../text/input';
import type { StateStorage } from './state-file';

export const STATE_FORMAT = 'loopbus-state/1';
const ANY_VERSION = /^loopbus-state\/\d/;

/** These boxes run on SD cards, so changes that can wait are written at most this often, in ms. */
export const LAZY_PERIOD = 10_000;
/** A disk that hangs must not hold up the instruments for longer than this, in ms. */
const LONGEST_SAVE = 3000;

const OWNER = v.object({
  /** Of the bus node. */
  id: v.optional(v.string()),
  /** As it was typed. */
  port: v.string(),
  /** The bus's settings that open the port, so that a run can be reset after the bus has been deleted. */
  wiring: v.optional(v.record(v.string(), v.unknown())),
});

/** The bus that last used a line. */
export type LineOwner = v.InferOutput<typeof OWNER>;

/** One user's part of the state. Values are plain JSON. */
export interface Section<T> {
  get(key: string | number): T | undefined;
  entries(): [string, T][];
  /** Written at once if the file has had its rest, and otherwise within `LAZY_PERIOD`. The same value writes nothing. */
  set(key: string | number, value: T): void;
  delete(key: string | number): void;
  /** A value that was changed in place is written with the next change. This counts as one. */
  touch(): void;
  /** Resolves when all changes are synced to the disk, or cannot be. It never rejects. */
  save(): Promise<void>;
}

type Entries = Map<string, unknown>;

function parseFile(bytes: Uint8Array): { sections: Map<string, Entries>; owner?: LineOwner } | 'damaged' | 'later' {
  let file: unknown;
  try {
    file = JSON.parse(new TextDecoder('utf-8', { fatal: true }).decode(bytes));
  } catch {
    return 'damaged';
  }
  if (!isRecord(file) || typeof file.format !== 'string' || !ANY_VERSION.test(file.format)) return 'damaged';
  if (file.format !== STATE_FORMAT) return 'later';
  if (!isRecord(file.sections)) return 'damaged';
  const sections = new Map<string, Entries>();
  for (const [name, entries] of Object.entries(file.sections)) {
    if (!isRecord(entries)) return 'damaged';
    sections.set(name, new Map(Object.entries(entries)));
  }
  return { sections, owner: v.is(OWNER, file.bus) ? file.bus : undefined };
}

const IN_MEMORY =
  'Loopbus works on, but after a restart it will not remember programs, unfinished changes, alarms or wear.';

export class StoredState {
  owner: LineOwner | undefined;
  /** Why what is in memory is not on the disk, while that is so. */
  fault: string | undefined;
  /** When the file that was found at the start had been written, in ms since 1970. */
  foundWrittenAt: number | undefined;
  private sections = new Map<string, Entries>();
  private readonly opened = new Map<string, Section<unknown>>();
  private warn: ((notice: Notice) => void) | undefined;
  private readonly earlyWarnings: Notice[] = [];

  private isDirty = false;
  private isStuck = false;
  private wasOutdated = false;
  private proof: Promise<void> | undefined;
  private writtenAt = -Infinity;
  private writing = Promise.resolve();
  private cancelLazy: Cancel | undefined;

  /** Without storage, the state lasts as long as this object. */
  constructor(
    private readonly clock: Clock,
    private storage?: StateStorage,
  ) {
    if (storage) this.load(storage);
  }

  /** Undefined where the state is only in memory. */
  get file(): string | undefined {
    return this.storage?.name;
  }

  /** The file that was found told the latest state, and can be kept up to date. */
  get isTrusted(): boolean {
    return !this.wasOutdated && this.fault === undefined;
  }

  /** A bus has come. Until then the file is only read. */
  open(warn: (notice: Notice) => void): void {
    this.warn = warn;
    for (const notice of this.earlyWarnings.splice(0)) warn(notice);
    if (this.isDirty) this.changed();
  }

  /** That alone is no reason to begin a file. */
  setOwner(bus: LineOwner | undefined): void {
    const owner = bus && { id: bus.id, port: bus.port, wiring: bus.wiring };
    if (JSON.stringify(owner) === JSON.stringify(this.owner)) return;
    this.owner = owner;
    if ([...this.sections.values()].some(({ size }) => size > 0)) this.changed();
  }

  /** An entry that does not fit `schema` is dropped. Sections that nobody opens are written back as they were found. */
  section<T>(name: string, schema: v.GenericSchema<unknown, T>): Section<T> {
    const section = this.opened.get(name) ?? this.openSection(name, schema);
    this.opened.set(name, section);
    return section as Section<T>;
  }

  /** Writes the file once, changed or not, to find out whether it can be. */
  prove(): Promise<void> {
    this.isDirty ||= !this.proof;
    return (this.proof ??= this.save());
  }

  /** Resolves when all changes are synced to the disk, or cannot be. It never rejects. */
  async save(): Promise<void> {
    if (!this.storage) return;
    this.cancelLazy?.();
    this.cancelLazy = undefined;
    this.writing = this.writing.then(() => this.write());
    if (this.isStuck || (await within(this.clock, LONGEST_SAVE, this.writing))) return;
    this.isStuck = true;
    void this.writing.then(() => (this.isStuck = false));
    this.failed('The disk does not answer.');
  }

  private openSection<T>(name: string, schema: v.GenericSchema<unknown, T>): Section<T> {
    const found = this.sections.get(name) ?? new Map<string, unknown>();
    const entries = new Map<string, T>();
    for (const [key, stored] of found) {
      const { success, output } = v.safeParse(schema, stored);
      if (success) entries.set(key, output);
    }
    this.sections.set(name, entries);
    if (entries.size < found.size) this.dropDamaged(name);
    return {
      get: (key) => entries.get(String(key)),
      entries: () => [...entries],
      set: (key, value) => {
        const before = entries.get(String(key));
        entries.set(String(key), value);
        if (JSON.stringify(before) !== JSON.stringify(value)) this.changed();
      },
      delete: (key) => void (entries.delete(String(key)) && this.changed()),
      touch: () => this.changed(),
      save: () => this.save(),
    };
  }

  private changed(): void {
    this.isDirty = true;
    if (!this.storage || !this.warn || this.cancelLazy) return;
    const rest = Math.max(0, this.writtenAt + LAZY_PERIOD - this.clock.now());
    this.cancelLazy = this.clock.after(rest, () => void this.save(), { background: this.fault !== undefined });
  }

  private async write(): Promise<void> {
    if (!this.isDirty || !this.storage) return;
    this.isDirty = false;
    this.writtenAt = this.clock.now();
    const used = [...this.sections].filter(([, entries]) => entries.size > 0);
    const sections = Object.fromEntries(used.map(([name, entries]) => [name, Object.fromEntries(entries)]));
    try {
      await this.storage.write(`${JSON.stringify({ format: STATE_FORMAT, bus: this.owner, sections })}\n`);
      this.fault = undefined;
    } catch (error) {
      this.failed(messageOf(error));
      this.changed();
    }
  }

  private failed(reason: string, problem = 'cannot be written'): void {
    const fault = `The state file ${this.storage?.name} ${problem}. ${reason}`.trim().replace(/\.?$/, '.');
    if (this.fault === undefined) this.tell('NOT_STORED', `${fault} ${IN_MEMORY}`);
    this.fault = fault;
  }

  private load(storage: StateStorage): void {
    try {
      const bytes = storage.read();
      const found = bytes && parseFile(bytes);
      if (found === 'later') {
        this.failed('', 'is from a later version of Loopbus, and is left as it is');
        this.storage = undefined;
      } else if (found === 'damaged') {
        const check =
          'If a program was running, or the power failed during a restore or a load, check that instrument.';
        const text = `The state file ${storage.name} is damaged, and was set aside as ${storage.setAside(false)}. ${check}`;
        this.tell('STATE_DAMAGED', text);
      } else if (found) {
        this.sections = found.sections;
        this.owner = found.owner;
        this.foundWrittenAt = storage.writtenAt?.();
        this.wasOutdated = storage.isOutdated?.() ?? false;
      }
    } catch (error) {
      this.failed(messageOf(error), 'cannot be used');
      this.storage = undefined;
    }
  }

  private dropDamaged(section: string): void {
    let copy = '';
    try {
      copy = ` A copy was set aside as ${this.storage?.setAside(true)}.`;
    } catch {
      // The write that follows reports a disk that takes nothing.
    }
    this.tell(
      'STATE_DAMAGED',
      `Part of "${section}" in the state file ${this.storage?.name} is damaged, and was left out.${copy}`,
    );
    this.changed();
  }

  private tell(code: NoticeCode, text: string): void {
    if (this.warn) this.warn({ code, text });
    else this.earlyWarnings.push({ code, text });
  }
}
