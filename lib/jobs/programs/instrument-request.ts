// The actions of program run, for an instrument's own programmer.
import { hasCode, LoopbusError } from '../../errors';
import { type Identity, type InstrumentHandle, isActive, ProgramStatus, Session } from '../../instrument';
import { notify } from '../../instrument/notices';
import { endNotices } from '../../recipes/faults';
import { isLinked, type Profile } from '../../recipes/format';
import { driverFor } from '../driver';
import { flowBusy } from '../flow-programs/commands';
import { actionsOf, isNumbered, programmerOf, unsupported } from './actions';
import { commandProgram } from './commands';
import { deleteProgram, loadProgram, warnOfTimeBase } from './load';
import type { ProgramOptions, ProgramOutcome } from './programmer';
import type { ProgramRequest } from './request';
import { isAnotherRun, noteHotStart, planRun, scheduleOf } from './run-plan';
import { busy, noteStatus, statusIn } from './status';
import { checkNumber, peekProgram, readProgram } from './stored';
import { asLoaded, forgetLoad, rememberLoad, withMeasuredStart } from './loads';

function checkRequest(identity: Pick<Identity, 'model' | 'driver'>, { action, program }: ProgramRequest): void {
  const programmer = programmerOf(identity);
  if (!actionsOf(programmer).includes(action)) throw unsupported(identity.model, programmer, action);
  if (isNumbered(action)) checkNumber(identity.model, programmer, program);
}

async function statusOf(session: Session, options: ProgramOptions): Promise<ProgramStatus> {
  const status = await session.uncancellable(() => statusIn(session, options));
  return noteStatus(session.handle, session.identity, status, options);
}

/** `stored` is what the instrument holds as that program, if it will show that. */
async function start(
  session: Session,
  request: ProgramRequest,
  stored: Profile | null,
  options: ProgramOptions,
): Promise<ProgramStatus> {
  const { handle, model } = session;
  const { program } = request;
  const recipe = stored ? asLoaded(handle, program, stored) : undefined;
  const hasVolatile = model.loops[0]?.volatile !== undefined;
  const sample = await session.read(hasVolatile ? ['pv', 'setpoint'] : ['pv']);
  const former = hasVolatile ? sample.decode('setpoint').value : undefined;
  const { value: pv } = sample.decode('pv');
  const schedule =
    recipe && !isLinked(recipe) ? scheduleOf(recipe, typeof pv === 'number' ? pv : undefined) : undefined;
  const facts = {
    runIn: 'instrument',
    program,
    model,
    unit: sample.scale('pv')?.unit,
    recipe,
    schedule,
    request,
  } as const;
  const plan = { ...planRun(handle, facts, options), ...(typeof former === 'number' && { formerSetpoint: former }) };
  const status = await commandProgram(session, 'run', program, options, plan);
  if (schedule) await noteHotStart(session, schedule, sample, 'instrument');
  return status;
}

/** Loads a profile, and then starts it if `action` is `run`. */
async function load(
  session: Session,
  request: ProgramRequest,
  profile: Profile,
  options: ProgramOptions,
): Promise<ProgramOutcome> {
  const { action, program } = request;
  const loaded = await loadProgram(session, program, profile, { ...options, mayFixStart: true });
  const { changed, hasFixedStart } = loaded;
  await rememberLoad(session.handle, program, profile, loaded.profile);
  if (hasFixedStart && action !== 'run') {
    const text = `${session.label} can only store a number as the start, so it holds the present measured value. "run" brings that up to date; a start at the panel does not.`;
    notify(session, 'START_STORED', text);
  }
  try {
    const status = await (action === 'run'
      ? start(session, request, loaded.profile, options)
      : statusOf(session, options));
    return { status, stored: { program, changed, profile: loaded.profile } };
  } catch (error) {
    if (!hasCode(error)) throw error;
    // This error must not be taken for the load's.
    const cause = { ...error.cause, holds: 'new', changed };
    throw new LoopbusError(error.code, `Program ${program} is loaded. ${error.message}`, cause);
  }
}

/** A linked program ends as its last member does. */
async function notifyOfEnd(session: Session, stored: Profile | null, options: ProgramOptions): Promise<void> {
  const last = stored && isLinked(stored) && stored.cycles !== 'forever' ? stored.links.at(-1) : undefined;
  const ending = last === undefined ? stored : await peekProgram(session, last, options);
  for (const { code, text } of ending ? endNotices(ending) : []) notify(session, code, text);
}

async function run(session: Session, request: ProgramRequest, options: ProgramOptions): Promise<ProgramOutcome> {
  const { handle } = session;
  const { program } = request;
  const inFlow = session.instrument.setpoint.activeRun;
  if (inFlow) throw flowBusy(inFlow, handle, "Reset it before running the instrument's own.");
  const before = await statusOf(session, options);
  if (isActive(before) && isAnotherRun(handle, request))
    throw busy(session, before, 'Reset it before running another profile or batch, or send "resume" if it is held.');
  if (isActive(before)) return { status: await commandProgram(session, 'run', program, options) };

  const stored = request.profile ? null : await peekProgram(session, program, options);
  const profile = request.profile ?? withMeasuredStart(handle, program, stored);
  if (!request.profile || isLinked(request.profile)) await notifyOfEnd(session, profile ?? stored, options);
  return profile
    ? load(session, request, profile, options)
    : { status: await start(session, request, stored, options) };
}

async function read(session: Session, program: number, options: ProgramOptions): Promise<Profile> {
  const stored = await readProgram(session, program, options);
  if (!stored) {
    const message = `Program ${program} of ${session.label} is empty. Choose another, or load one.`;
    throw new LoopbusError('REFUSED', message, { program, empty: true });
  }
  warnOfTimeBase(session, options);
  return stored;
}

export async function runInSession(
  session: Session,
  request: ProgramRequest,
  options: ProgramOptions,
): Promise<ProgramOutcome> {
  const { action, program, profile } = request;
  checkRequest(session.identity, request);
  if (action === 'run') return run(session, request, options);
  if (action === 'read') return { profile: await read(session, program, options) };
  if (action === 'delete') {
    const changed = await deleteProgram(session, program);
    forgetLoad(session.handle, program);
    return { status: await statusOf(session, options), stored: { program, changed, profile: null } };
  }
  if (action !== 'load' && action !== 'status')
    return { status: await commandProgram(session, action, program, options) };
  return profile ? load(session, request, profile, options) : { status: await statusOf(session, options) };
}

/** What the model cannot do is refused before anything is sent. */
export function checkStatedModel({ registry, settings: { model } }: InstrumentHandle, request: ProgramRequest): void {
  if (model) checkRequest({ model, driver: driverFor(registry, model) }, request);
}

/** For the actions that name a program. It holds the instrument from the first check to the last confirmation. */
export async function runInstrumentRequest(
  handle: InstrumentHandle,
  request: ProgramRequest,
  options: ProgramOptions,
): Promise<ProgramOutcome> {
  const { action, segment, join } = request;
  if (segment !== undefined || join) {
    const message = `An instrument's own program always begins at its start. For "${join ? 'join' : 'segment'}", add runIn: "flow".`;
    throw new LoopbusError('UNSUPPORTED', message, { sent: false });
  }
  checkStatedModel(handle, request);
  const job = { writes: action !== 'read', job: action === 'run' ? 'start' : undefined, long: true } as const;
  return Session.run(handle, job, (session) => runInSession(session, request, options));
}
