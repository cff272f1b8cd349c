// Recipes by name. A bad one is kept as its error, which only those who name it get.
import { hasCode, LoopbusError } from '../../errors';
import type { Notice } from '../../notices';
import type { Profile } from '../../recipes/format';
import { readProfile } from '../../recipes/parse';
import { quote } from '../../text/input';
import { nameTwice, NO_NAME, recipeName } from './recipe-name';

export interface Recipe {
  readonly name: string;
  readonly profile: Profile;
}

/** As it was typed. */
export interface RecipeSource {
  readonly name?: unknown;
  readonly profile?: unknown;
}

interface Found {
  readonly profile: Profile;
  readonly notices: readonly Notice[];
  /** Stays with a run, so that a later change of its recipe can be told. No node has such an id. */
  readonly source: string;
}

const SOURCE = 'recipe ';
const MOST_LISTED = 12;

const badRecipe = (message: string, cause = {}): LoopbusError =>
  new LoopbusError('BAD_CONFIG', message, { ...cause, field: 'recipe' });

function read(name: string, given: unknown): Found | LoopbusError {
  if ((given ?? '') === '') return badRecipe(`The recipe ${quote(name)} has no profile.`);
  try {
    const { profile, notices } = readProfile(given);
    return { profile: { ...profile, name }, notices, source: SOURCE + name };
  } catch (error) {
    if (!hasCode(error)) throw error;
    return badRecipe(`The recipe ${quote(name)} is wrong. ${error.message}`, error.cause);
  }
}

export class RecipeBook {
  private readonly byName = new Map<string, Found | LoopbusError>();
  private readonly unnamed = new Map<RecipeSource, LoopbusError>();

  constructor(sources: readonly RecipeSource[] = []) {
    for (const source of sources) {
      const name = recipeName(source.name);
      if (name === undefined) this.unnamed.set(source, badRecipe(NO_NAME));
      else this.byName.set(name, this.byName.has(name) ? badRecipe(nameTwice(name)) : read(name, source.profile));
    }
  }

  get isEmpty(): boolean {
    return this.byName.size + this.unnamed.size === 0;
  }

  /** Whether it is the name of one, apart from letter case. */
  resembles(given: unknown): boolean {
    const name = recipeName(given)?.toLowerCase();
    return [...this.byName.keys()].some((each) => each.toLowerCase() === name);
  }

  /** Only the exact name will do, and none is suggested: "Anneal 2" is another firing than "Anneal 3". */
  find(name: unknown): Found {
    const found = this.byName.get(recipeName(name) ?? '');
    if (hasCode(found)) throw new LoopbusError(found.code, found.message, found.cause);
    if (found) return structuredClone(found);
    const names = this.names();
    const more = names.length > MOST_LISTED ? `, and ${names.length - MOST_LISTED} more` : '';
    const known = names.length
      ? `The name must be exact. There are: ${names.slice(0, MOST_LISTED).map(quote).join(', ')}${more}.`
      : 'None has been added.';
    throw new LoopbusError('BAD_INPUT', `There is no recipe ${quote(name)}. ${known}`);
  }

  /** Those that can be run, in the order of their names. */
  list(): Recipe[] {
    return this.names().flatMap((name) => {
      const profile = this.profileOf(name);
      return profile ? { name, profile: structuredClone(profile) } : [];
    });
  }

  /** One for each that the list leaves out. */
  notices(): Notice[] {
    const faults = [...this.byName.values(), ...this.unnamed.values()].filter((each) => hasCode(each));
    return faults.map(({ message }) => ({ code: 'IGNORED', text: message }));
  }

  faultOf(source: RecipeSource): LoopbusError | undefined {
    const found = this.unnamed.get(source) ?? this.byName.get(recipeName(source.name) ?? '');
    return hasCode(found) ? found : undefined;
  }

  /** What has become of the recipe that a run's `source` stands for. Undefined if it stands for none. */
  current(source: string): { profile?: Profile } | undefined {
    return source.startsWith(SOURCE) ? { profile: this.profileOf(source.slice(SOURCE.length)) } : undefined;
  }

  private profileOf(name: string): Profile | undefined {
    const found = this.byName.get(name);
    return hasCode(found) ? undefined : found?.profile;
  }

  private names(): string[] {
    return [...this.byName.keys()].sort((a, b) => a.localeCompare(b, 'en', { numeric: true }));
  }
}
