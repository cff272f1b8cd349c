// The Program widget: each furnace's run, the recipes, and the commands that start and stop them.
import { createHash } from 'node:crypto';
import * as v from 'valibot';
import type { Profile, ProgramStatus, RunProgress } from '../../lib/api';
import { messageOf } from '../../lib/errors';
import { isActive } from '../../lib/instrument/program/status';
import { lengthInWords, timeline } from '../../lib/recipes/timeline';
import { isRecord } from '../../lib/text/input';
import type { FurnaceView, Point, ProgramView, RecipeView, RunView } from '../views';
import { causeOf, command, type Content, isUnderProgram, type Kind, question, stop, TEXT, textOrNull } from './content';
import { History } from './history';
import { type Entry, Roster } from './roster';
import type { Message, Wiring } from './wiring';
import { forOperator, noticesIn, REASONS, withUnit } from './words';

interface Run {
  status?: ProgramStatus;
  notices: string[];
  /** Of the latest run that was seen under way. */
  course?: { progress: RunProgress; readonly title: string; readonly history: History };
}

interface Recipe {
  readonly name: string;
  readonly profile: Profile;
}

const titleOf = ({ name, batch }: ProgramStatus): string => JSON.stringify([name, batch]);

function recipeView({ name, profile }: Recipe): RecipeView {
  const revision = createHash('sha256').update(JSON.stringify(profile)).digest('hex');
  if ('links' in profile) {
    const summary = `It runs the controller's own programs ${profile.links.join(', ')}.`;
    return { name, revision, summary, unit: '', points: [] };
  }
  const { unit = '', cycles, end, start, segments } = profile;
  const corners = timeline(profile);
  const top = corners.reduce((highest, { setpoint }) => Math.max(highest, setpoint), -Infinity);
  const once = corners.at(-1)?.time ?? 0;
  const from = start === 'measured' && typeof segments[0]?.gradient === 'number' ? ' from cold' : '';
  const waits = segments.some(({ gradient }) => gradient === 'max') ? ', plus its steps at full speed' : '';
  const ending =
    typeof end === 'number'
      ? `stays at ${withUnit(end, unit)}`
      : { off: 'turns the heat down', 'power-off': 'turns the output off', 'fixed-output': 'keeps a fixed output' }[
          end
        ];
  const course =
    cycles === 'forever'
      ? `It repeats every ${lengthInWords(once)}${waits}, until it is reset.`
      : `It takes ${lengthInWords(once * cycles)}${from}${cycles > 1 ? ` in ${cycles} cycles` : ''}${waits}, and then ${ending}.`;
  const points = corners.map(({ time, setpoint }): Point => [time, null, setpoint, null]);
  return { name, revision, summary: `Its highest setpoint is ${withUnit(top, unit)}. ${course}`, unit, points };
}

function reasonOf({ state, reason }: ProgramStatus): string | null {
  if (reason) return REASONS[reason] ?? reason;
  if (state === 'held') return 'Its clock is stopped, and the furnace stays at its present setpoint.';
  return state === 'waiting' ? REASONS.deviation : null;
}

function factsOf({ segment, segments, cycle, cycles }: ProgramStatus, progress?: RunProgress): string[] {
  const { pv = null, setpoint = null, remaining = null, unit } = progress ?? {};
  const outOf = (count: unknown): string => (typeof count === 'number' ? ` of ${count}` : '');
  return [
    pv !== null && `Measured ${withUnit(pv, unit)}`,
    setpoint !== null && `Setpoint ${withUnit(Number(setpoint.toPrecision(4)), unit)}`,
    segment !== null && `Segment ${segment}${outOf(segments)}`,
    cycle !== null && (cycles ?? 1) !== 1 && `Cycle ${cycle}${outOf(cycles)}`,
    remaining !== null && `At least ${lengthInWords(remaining > 60 ? remaining - (remaining % 60) : remaining)} to go`,
  ].filter((fact) => fact !== false);
}

/** A furnace with no run is not therefore cold. */
function afterwards({ state, setpoint }: ProgramStatus, unit: string | null): string[] {
  if (typeof setpoint === 'number' && unit) return [`The controller keeps a setpoint of ${withUnit(setpoint, unit)}.`];
  return [`The controller keeps ${state === 'ended' ? "the program's last" : 'its present'} setpoint.`];
}

class Program implements Content {
  private readonly roster: Roster<Run>;
  /** They change only with a deploy. */
  private recipes: Recipe[] | undefined;
  private recipeNotices: string[] = [];

  readonly actions = {
    view: question({ selected: TEXT, recipe: TEXT }, ({ selected, recipe }) => this.view(selected, recipe)),
    afterReset: question({ key: TEXT }, async ({ key }) =>
      textOrNull((await this.wiring.ask('status', this.roster.get(key))).setpointAfterReset),
    ),
    start: command({ key: TEXT, recipe: TEXT, revision: TEXT, batch: TEXT }, async (request) => {
      const { key, recipe, revision, batch } = request;
      const found = (await this.listRecipes()).find(({ name }) => name === recipe);
      if (!found || recipeView(found).revision !== revision)
        throw new Error('Nothing was started: the recipe has changed since you looked at it.');
      return this.send(key, { action: 'run', recipe, batch }).catch((error: unknown) => {
        throw isUnderProgram(error) ? new Error('Nothing was started: another run is under way.') : error;
      });
    }),
    resume: command({ key: TEXT }, ({ key }) => this.send(key, { action: 'resume' })),
    stop: stop({ key: TEXT, name: v.picklist(['hold', 'reset']) }, ({ key, name }) =>
      this.send(key, { action: name }).catch((error: unknown) => {
        // A run in the flow stops even if its controller cannot be told, and its error says so.
        throw causeOf(error).runIn === 'flow'
          ? error
          : new Error(`The program may still be running. ${messageOf(error)}`);
      }),
    ),
  };

  constructor(private readonly wiring: Wiring) {
    this.roster = new Roster(wiring, () => ({ notices: [] }));
  }

  problems(): string[] {
    return this.recipeNotices;
  }

  refresh(hasRestarted: boolean): void {
    this.recipes = undefined;
    this.roster.refresh(hasRestarted, (msg) => this.receive(msg));
  }

  receive(msg: Message): void {
    const { payload } = msg;
    if (!('quality' in msg) || !(payload === null || (isRecord(payload) && 'state' in payload))) return;
    const { entry, wasOld } = this.roster.hear(msg) ?? {};
    if (!entry) return;
    const run = entry.state;
    if (wasOld || !payload?.state) run.course?.history.interrupt();
    if (!payload?.state) return;
    const status = (run.status = { ...(payload as unknown as ProgramStatus) });
    // Only a poll has all that stands. What a command brought goes to whoever gave it.
    if (!('progress' in msg)) return;
    run.notices = noticesIn(msg);
    const progress = msg.progress as RunProgress | undefined;
    if (!progress) return;
    if (run.course?.progress.started !== progress.started)
      run.course = { progress, title: titleOf(status), history: new History() };
    run.course.progress = progress;
    const { elapsed, age, pv, setpoint } = progress;
    // A reading comes again with each poll until there is a newer one.
    if (elapsed - age > run.course.history.end + 1) run.course.history.add([elapsed - age, pv, setpoint, null]);
  }

  private async listRecipes(): Promise<Recipe[]> {
    const { epoch } = this.wiring;
    if (this.recipes || !this.wiring.nodeFor()) return this.recipes ?? [];
    // A node with a wrong setting has no list, but its runs must still show, and `reset` still works.
    const answer = await this.wiring.ask('recipes').catch((): Message => ({ payload: [] }));
    if (epoch !== this.wiring.epoch) return this.listRecipes();
    this.recipeNotices = noticesIn(answer);
    return (this.recipes = answer.payload as Recipe[]);
  }

  private async send(key: string, payload: object): Promise<string[]> {
    const answer = await this.wiring.command({ payload }, this.roster.get(key));
    this.receive(answer);
    return noticesIn(answer);
  }

  private furnaceOf(entry: Entry<Run>): FurnaceView {
    const view = this.roster.viewOf(entry);
    const { state = null, outcome = null } = entry.state.status ?? {};
    const needsCheck = state === 'running' && entry.state.notices.length > 0;
    return { ...view, state: view.condition === 'live' ? state : null, outcome, needsCheck };
  }

  private runOf(entry: Entry<Run>): RunView {
    const furnace = this.furnaceOf(entry);
    const { status, notices, course: latest } = entry.state;
    const course = status && latest?.title === titleOf(status) ? latest : undefined;
    const live = furnace.state !== null && status && isActive(status) ? status : undefined;
    const { elapsed = 0, ahead = [], canHold = true } = course?.progress ?? {};
    const unit = latest?.progress.unit ?? null;
    const plan = live ? ahead.map(([seconds, setpoint]): Point => [elapsed + seconds, null, setpoint, null]) : [];
    const silence = furnace.condition === 'offline' ? REASONS['no-reply'] : forOperator(entry.error) || null;
    return {
      ...furnace,
      name: status?.name ?? null,
      batch: status?.batch ?? null,
      canCommand: this.wiring.nodeFor(entry)?.bus?.isReadOnly === false,
      canHold,
      reason: live ? reasonOf(live) : silence,
      facts: live ? factsOf(live, course?.progress) : furnace.state && status ? afterwards(status, unit) : [],
      notices: furnace.state === null ? [] : notices,
      unit: unit ?? '',
      points: [...(course?.history.points() ?? []), ...plan],
    };
  }

  private async view(selected: string, recipeName: string): Promise<ProgramView> {
    const recipes = await this.listRecipes();
    const recipe = recipes.find(({ name }) => name === recipeName);
    const entries = this.roster.list();
    const isFiring = ({ state: { status } }: Entry<Run>): boolean => status !== undefined && isActive(status);
    const shown = entries.find(({ key }) => key === selected) ?? entries.find(isFiring) ?? entries[0];
    return {
      furnaces: entries.map((entry) => this.furnaceOf(entry)),
      run: shown ? this.runOf(shown) : null,
      recipes: recipes.map(({ name }) => name),
      recipe: recipe ? recipeView(recipe) : null,
    };
  }
}

export const PROGRAM: Kind = {
  nodeTypes: ['loopbus-program-run'],
  isPolled: true,
  create: (wiring) => new Program(wiring),
};
