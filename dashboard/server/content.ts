// What each kind of widget is made of, and the check of what a page asks of it.
import * as v from 'valibot';
import type { Message, Wiring } from './wiring';

export interface Action {
  /** "View only" refuses all but a question. A command that was long on its way is refused too, but a stop is not. */
  readonly kind: 'question' | 'command' | 'stop';
  run(request: unknown): unknown;
}

export interface Content {
  /** Takes a Loopbus node's output. Anything else is passed over. */
  receive(msg: Message): void;
  /** After each deploy. */
  refresh(hasRestarted: boolean): void;
  problems?(): string[];
  /** All that a page may ask for, by name. */
  readonly actions: Readonly<Record<string, Action>> & { readonly view: Action };
}

export interface Kind {
  /** The Loopbus nodes that it is wired to. The first gives what it shows, and the last takes its commands. */
  readonly nodeTypes: readonly string[];
  /** Those nodes must have an interval. */
  readonly isPolled: boolean;
  create(wiring: Wiring): Content;
}

export const TEXT = v.pipe(v.string(), v.maxLength(1000));

export const notUnderstood = (): Error => new Error('Nothing was sent: this widget has no such command.');

const action =
  (kind: Action['kind']) =>
  <Entries extends v.ObjectEntries>(
    entries: Entries,
    run: (request: v.InferOutput<v.StrictObjectSchema<Entries, undefined>>) => unknown,
  ): Action => {
    const schema = v.strictObject(entries);
    return {
      kind,
      run(request) {
        const { success, output } = v.safeParse(schema, request);
        if (!success) throw notUnderstood();
        return run(output);
      },
    };
  };

export const question = action('question');
export const command = action('command');
export const stop = action('stop');

export const numberOrNull = (value: unknown): number | null => (Number.isFinite(value) ? (value as number) : null);

export const textOrNull = (value: unknown): string | null => (typeof value === 'string' ? value : null);

/** The error comes from the other package, so it is of no class that this one knows. */
export const causeOf = (error: unknown): Message => (error as { cause?: Message }).cause ?? {};

/** The node's advice then is to reset, which would end somebody else's batch. */
export const isUnderProgram = (error: unknown): boolean =>
  (error as Message).code === 'BUSY' && ['program', 'name'].some((detail) => detail in causeOf(error));
