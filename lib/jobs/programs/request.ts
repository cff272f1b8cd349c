import { LoopbusError } from '../../errors';
import { RUN_IN, RunIn } from '../../instrument';
import type { Notice } from '../../notices';
import { nameAmong, plainName } from '../../recipes/builder';
import type { Profile } from '../../recipes/format';
import { readProfile } from '../../recipes/parse';
import { decodeText } from '../../text/decode';
import { isRecord, parseFlag, quote } from '../../text/input';
import { nearest } from '../../text/nearest';
import { isStop } from './actions';
import { type Action, MESSAGE_ACTIONS, type MessageAction } from './programmer';
import { RecipeBook } from './recipe-book';

export interface ProgramRequest {
  readonly action: Action;
  readonly program: number;
  /** Always there for `load`; `run` loads it first. */
  readonly profile?: Profile;
  readonly format?: 'json' | 'csv';
  readonly runIn?: RunIn;
  /** These four go only with `run`. */
  readonly batch?: string;
  readonly fields?: Record<string, string>;
  readonly segment?: number;
  readonly join?: boolean;
  /** The id of the node whose own profile it is, or what stands for its recipe. */
  readonly source?: string;
  /** What reading the request found worth knowing. */
  readonly notices?: readonly Notice[];
}

export type MessageRequest = ProgramRequest | { readonly action: 'recipes' };

/** What a request falls back on. */
export interface RequestDefaults {
  readonly program: number;
  readonly profile?: Profile;
  /** Those of the profile. */
  readonly notices?: readonly Notice[];
  /** The id of the node. */
  readonly source?: string;
  /** What any payload does. */
  readonly action?: MessageAction;
  readonly recipes?: RecipeBook;
}

type Fields = Record<string, unknown>;

const PROFILE_KEYS = ['profile', 'recipe'];
const RUN_KEYS = ['batch', 'fields', 'segment', 'join'];
const KEYS = ['action', 'program', 'profile', 'recipe', 'format', 'runIn', ...RUN_KEYS];
const LONGEST_TEXT = 200;
const MOST_FIELDS = 20;
/** An object with one of these lists is a profile. */
const LISTS = ['segments', 'steps', 'stages', 'points', 'data', 'links'];
/** Longer text is no action, and text with one of these is a table or JSON. */
const LONGEST_ACTION = 40;
const STRUCTURE = /[\n\r,;\t{[]/;
/** A recipe is far shorter, and is refused for its length when it is read. */
const LONGEST_JSON = 2_000_000;

function refuse(message: string): never {
  throw new LoopbusError('BAD_INPUT', message);
}

function actionNamed(given: unknown): MessageAction | undefined {
  const typed = typeof given === 'string' ? plainName(given.slice(0, LONGEST_ACTION)) : undefined;
  return MESSAGE_ACTIONS.find((each) => plainName(each) === typed);
}

function parseAction(given: unknown): MessageAction {
  const action = actionNamed(given);
  if (action) return action;
  const meant = typeof given === 'string' ? nearest(given, MESSAGE_ACTIONS) : undefined;
  const guess = meant ? ` Is it "${meant}"?` : '';
  return refuse(
    `The action is ${quote(given)}.${guess} Send one of ${MESSAGE_ACTIONS.join(', ')}, or a profile to load.`,
  );
}

function parseCount(what: string, given: unknown): number {
  const program = typeof given === 'string' && /^\s*\d+\s*$/.test(given) ? Number(given) : given;
  if (typeof program === 'number' && Number.isInteger(program) && program >= 1) return program;
  return refuse(`The ${what} is ${quote(given)}. Use a whole number from 1 up.`);
}

/** A number is taken as its digits. */
function asText(given: unknown): string | undefined {
  const isExact = typeof given === 'number' && Math.abs(given) <= Number.MAX_SAFE_INTEGER;
  const text = typeof given === 'string' || isExact ? String(given).trim() : undefined;
  return text !== undefined && text.length <= LONGEST_TEXT ? text : undefined;
}

/** Blank is none. */
function parseText(what: string, given: unknown): string | undefined {
  const text =
    asText(given ?? '') ?? refuse(`${what} is ${quote(given)}. Use text of up to ${LONGEST_TEXT} characters.`);
  return text || undefined;
}

/** The texts that stay with a run. */
export function parseBatch(given: Fields): Pick<ProgramRequest, 'batch' | 'fields'> {
  const batch = parseText('The batch', given.batch);
  if (given.fields === undefined || given.fields === null) return batch === undefined ? {} : { batch };
  const entries = isRecord(given.fields) ? Object.entries(given.fields) : undefined;
  if (!entries || entries.length > MOST_FIELDS)
    refuse(
      `"fields" is ${quote(given.fields)}. Use an object of up to ${MOST_FIELDS} texts, such as { "operator": "JS" }.`,
    );
  const fields = entries.map(([name, text]): [string, string] => [
    parseText('The name of a field', name) ?? '',
    parseText(`The field ${quote(name)}`, text) ?? '',
  ]);
  return { batch, fields: Object.fromEntries(fields) };
}

function parseStart({ segment, join }: Fields): Pick<ProgramRequest, 'segment' | 'join'> {
  const joins = parseFlag(join ?? false) ?? refuse(`"join" is ${quote(join)}. Use true or false.`);
  return { ...(segment !== undefined && { segment: parseCount('segment', segment) }), ...(joins && { join: true }) };
}

function parseRunIn(given: unknown): RunIn {
  return RUN_IN.find((each) => each === given) ?? refuse(`"runIn" is ${quote(given)}. Use "instrument" or "flow".`);
}

function fromText(payload: string | Uint8Array): Fields {
  const head = Buffer.from(payload.slice(0, LONGEST_ACTION)).toString().trim();
  if (payload.length <= LONGEST_ACTION && !STRUCTURE.test(head)) return { action: head.replace(/^"(.*)"$/, '$1') };
  if (!head.startsWith('{') || payload.length > LONGEST_JSON) return { profile: payload };
  // JSON text, as it comes from MQTT or a file, may hold a request or a profile.
  let parsed: unknown;
  try {
    parsed = JSON.parse(decodeText(payload));
  } catch {
    // Reading it as a profile says what is wrong with it.
    return { profile: payload };
  }
  return toLongForm(parsed);
}

/** The payload in its long form. */
function toLongForm(payload: unknown): Fields {
  if (payload instanceof Uint8Array || typeof payload === 'string') return fromText(payload);
  if (Array.isArray(payload)) return { profile: payload };
  if (!isRecord(payload)) return { action: payload };
  if (isStop(actionNamed(payload.action))) return payload;
  const isList = (key: string): boolean => typeof payload[key] !== 'number' && payload[key] !== null;
  const isProfile = Object.keys(payload).some((key) => nameAmong(key, LISTS) && isList(key));
  return isProfile ? { profile: payload } : payload;
}

/** A fault in another field must not keep `hold` or `reset` from stopping a program. */
function stopRequest(action: Action, given: Fields, { program }: RequestDefaults): ProgramRequest {
  const runIn = RUN_IN.find((each) => each === given.runIn);
  const unused = PROFILE_KEYS.find((key) => given[key] !== undefined);
  const text = `The ${unused} that came with "${action}" was not loaded.`;
  return { action, program, ...(runIn && { runIn }), ...(unused && { notices: [{ code: 'IGNORED', text }] }) };
}

/** With an action set in the node, a payload is only a trigger, unless it brings a profile, or asks to stop or for the recipes. */
function withAction(action: MessageAction, given: Fields, hasRecipes: boolean): Fields {
  const asked = actionNamed(given.action);
  // A flow with no recipes may have a `recipe` of its own in its triggers, but "run" or "load" with a name asks for that firing.
  const namesOne = (asked === 'run' || asked === 'load') && 'recipe' in given && !isRecord(given.recipe);
  const meansRecipe = hasRecipes || namesOne;
  const profileKeys = meansRecipe ? PROFILE_KEYS : ['profile'];
  const keys = meansRecipe ? KEYS : KEYS.filter((key) => key !== 'recipe');
  if (isStop(action) || action === 'status' || action === 'recipes') return { action };
  if ((isStop(asked) && action !== 'read') || (asked === 'recipes' && hasRecipes)) return { action: asked };
  // Another node's status is only a trigger, though it has a `batch` and a `segment`.
  const isStatus = 'state' in given;
  const isRequest = profileKeys.some((key) => key in given) || Object.keys(given).every((key) => keys.includes(key));
  if (action === 'run' && !isRequest && !isStatus && 'batch' in given) return { action, batch: given.batch };
  const usable = ['program', 'runIn'];
  if (action === 'read') usable.push('format');
  if (action === 'load' || action === 'run') usable.push(...profileKeys);
  if (action === 'run') usable.push(...RUN_KEYS);
  const fields = Object.entries(given).filter(([key]) => isRequest && usable.includes(key));
  return { ...Object.fromEntries(fields), action };
}

function checkKeys(given: Fields): void {
  const stranger = Object.keys(given).find((key) => !KEYS.includes(key));
  if (stranger !== undefined) refuse(`The payload has ${quote(stranger)}, but may only have ${KEYS.join(', ')}.`);
}

/** As a mere trigger, it would fire another profile than the one that it names. */
function checkNamesNoRecipe(payload: unknown, sent: Fields, { recipes, action = 'run' }: RequestDefaults): void {
  // Another node's status has the name of the recipe that it ran.
  if (!recipes || recipes.isEmpty || 'state' in sent) return;
  const form = (name: string): string => `Send { "action": "${action}", "recipe": ${name} }.`;
  const alone = actionNamed(sent.action) ? undefined : [sent.action, payload].find((each) => recipes.resembles(each));
  if (alone !== undefined) refuse(`The payload is only the name of a recipe. ${form(quote(alone))}`);
  const mayName = (key: string): boolean => /recipe|^name$/i.test(key) && recipes.resembles(sent[key]);
  const key = Object.keys(sent).find((each) => mayName(each) || nearest(each, ['recipe']));
  if (key !== undefined) refuse(`The payload has ${quote(key)} in place of "recipe". ${form(quote(sent[key]))}`);
}

/** The profile that the payload brings or names, or else the node's own. */
function profileFor(given: Fields, defaults: RequestDefaults): Pick<ProgramRequest, 'profile' | 'notices' | 'source'> {
  if (!('recipe' in given)) return 'profile' in given ? readProfile(given.profile) : defaults;
  if ('profile' in given) refuse('The payload has both "recipe" and "profile". Send one of them.');
  return (defaults.recipes ?? new RecipeBook()).find(given.recipe);
}

/** Understands a payload, or throws BAD_INPUT. A profile by itself is loaded, and not started. `batch` is `msg.batch`. */
export function parseProgramRequest(payload: unknown, defaults: RequestDefaults, batch?: unknown): MessageRequest {
  const sent = toLongForm(payload);
  const hasRecipes = defaults.recipes?.isEmpty === false;
  const given = defaults.action ? withAction(defaults.action, sent, hasRecipes) : sent;
  const named = actionNamed(given.action);
  if (named && isStop(named)) return stopRequest(named, given, defaults);
  const takesProfile = [undefined, 'load', 'run'].includes(defaults.action);
  if (takesProfile && Object.keys(sent).some((key) => /^(col\d|setpoint)/i.test(key)) && !('runIn' in sent)) {
    refuse('The payload is one row of a table. Set the csv node to send a single message with all rows.');
  }
  if (takesProfile && !PROFILE_KEYS.some((key) => key in given)) checkNamesNoRecipe(payload, sent, defaults);
  checkKeys(given);
  // A profile that is named and missing must not let the former program run in its place.
  const brought = PROFILE_KEYS.find((key) => key in given);
  const action = brought && !('action' in given) ? 'load' : parseAction(given.action);
  const program = 'program' in given ? parseCount('program', given.program) : defaults.program;
  const request = { program, ...(given.runIn !== undefined && { runIn: parseRunIn(given.runIn) }) };

  const format = typeof given.format === 'string' ? given.format.toLowerCase() : given.format;
  if (format !== undefined && (action !== 'read' || (format !== 'csv' && format !== 'json'))) {
    refuse(`The format is ${quote(format)}. It can be "csv" or "json", and only goes with "read".`);
  }
  const ofRun = RUN_KEYS.find((key) => given[key] !== undefined);
  if (ofRun && action !== 'run') refuse(`"${ofRun}" goes with "run", not with "${action}".`);
  if (action !== 'load' && action !== 'run') {
    if (brought) refuse(`A ${brought} goes with "load" or "run", not with "${action}".`);
    return action === 'recipes' ? { action } : { ...request, action, format };
  }
  const { profile, notices: remarks = [], source } = profileFor(given, defaults);
  // A flow may have had a `msg.batch` of its own before that had a meaning here.
  const isUsable = batch === undefined || batch === null || asText(batch) !== undefined;
  const text = `msg.batch is ${quote(batch)}, so the run has no batch. Use text of up to ${LONGEST_TEXT} characters.`;
  const isIgnored = action === 'run' && !isUsable && given.batch === undefined;
  const notices: Notice[] = isIgnored ? [...remarks, { code: 'IGNORED', text }] : [...remarks];
  if (sent.recipe !== undefined && !('recipe' in given))
    notices.push({ code: 'IGNORED', text: `No recipe has been added, so "recipe" in the payload was not used.` });
  if (action === 'load' && !profile)
    refuse('There is no profile to load. Send one with the message, or set one in the node.');
  return {
    ...request,
    action,
    profile,
    ...(notices.length && { notices }),
    ...(action === 'run' && {
      ...parseBatch({ ...given, batch: given.batch ?? (isUsable ? batch : undefined) }),
      ...parseStart(given),
    }),
    ...(source !== undefined && { source }),
  };
}
