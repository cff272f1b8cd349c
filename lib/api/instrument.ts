import { LoopbusError } from '../errors';
import { type InstrumentHandle, ProgramStatus, RunIn, Selection, Session, type Value } from '../instrument';
import { CallNotices } from '../instrument/notices';
import { acknowledgeAlarms, parseAlarmRequest } from '../jobs/alarms/acknowledge';
import type { FlowAlarms } from '../jobs/alarms/flow-alarms';
import { type AlarmReports, alarmsInSilence, readAlarms } from '../jobs/alarms/read-alarms';
import { applyConfig } from '../jobs/config/apply';
import { backup, type BackupOptions } from '../jobs/config/backup';
import type { ApplyOptions, ApplyResult } from '../jobs/config/result';
import type { Snapshot } from '../jobs/config/snapshot';
import { progressOf, type RunProgress, setpointAfterReset } from '../jobs/programs/outlook';
import type { Action, ProgramOptions, ProgramOutcome } from '../jobs/programs/programmer';
import type { RecipeBook } from '../jobs/programs/recipe-book';
import { parseProgramRequest, type ProgramRequest } from '../jobs/programs/request';
import { programStatus, runProgramRequest } from '../jobs/programs/run-request';
import { type Reading, readValues } from '../jobs/read/read-values';
import { broadcastValue } from '../jobs/write/broadcast';
import { parseWriteOptions, type WriteOptions } from '../jobs/write/request';
import { type WriteResult, writeValues } from '../jobs/write/write-values';
import type { Model } from '../models/model';
import type { Notice } from '../notices';
import type { Profile } from '../recipes/format';
import { Settings } from '../settings';

export interface ProgramCommand {
  readonly action: Exclude<Action, 'read'>;
  /** The default is 1. */
  readonly program?: number;
  /** For `load` and `run`: a profile, or CSV or JSON as text or bytes. */
  readonly profile?: Partial<Profile> | string | Uint8Array;
  /** In place of `profile`: the name of one of the line's recipes. */
  readonly recipe?: string;
  /** In place of the instrument's `runIn`. */
  readonly runIn?: RunIn;
  /** For `run`: texts that stay with it. */
  readonly batch?: string;
  readonly fields?: Readonly<Record<string, string>>;
  /** For `run` in the flow: begin at that segment, or where the profile first passes the measured value. */
  readonly segment?: number;
  readonly join?: boolean;
}

/** `notices` is there only when there is something to know. */
export type WithNotices<Result> = Result & { notices?: Notice[] };

/** One instrument. Each method does what the node of that job does, and rejects with a `LoopbusError`. */
export interface Instrument {
  readonly address: number;
  /** Names, `all`, `word:N` or `bit:N`. The default is the process set. */
  read(values?: readonly string[]): Promise<WithNotices<Reading>>;
  /** The setpoint, or operating values by name. */
  write(
    values: number | string | Readonly<Record<string, Value>>,
    options?: WriteOptions,
  ): Promise<WithNotices<WriteResult>>;
  alarms(): Promise<AlarmReports>;
  /** `all`, or alarms by name. */
  acknowledge(which: string | readonly string[]): Promise<AlarmReports>;
  program(command: ProgramCommand['action'] | ProgramCommand): Promise<WithNotices<ProgramStatus>>;
  readProgram(program?: number): Promise<Profile>;
  backup(): Promise<Snapshot>;
  /** A snapshot, also as text or bytes, or values by name. */
  apply(
    wanted: Snapshot | Readonly<Record<string, Value>> | string | Uint8Array,
    options?: ApplyOptions,
  ): Promise<WithNotices<ApplyResult>>;
}

/** @internal What the nodes and routes need on top. It takes input of any type, as messages bring it. */
export interface NodeInstrument extends Instrument {
  /** For the other files of this folder, to call a job with. */
  readonly handle: InstrumentHandle;
  /** The notices since they were last taken. Use one `NodeInstrument` for each message, or for each series of polls. */
  takeNotices(): Notice[];
  /** The one that was chosen, or else the one it was last taken for. */
  model(): Model | undefined;
  /** Asks the instrument. */
  identify(): Promise<Model>;
  read(values?: readonly string[] | Selection): Promise<Reading>;
  write(values: unknown, options?: WriteOptions): Promise<WriteResult>;
  /** To every instrument on the line, whatever this one's address. */
  broadcast(values: unknown, options?: WriteOptions): Promise<WriteResult>;
  acknowledge(which: unknown): Promise<AlarmReports>;
  /** What is still known when a poll of a supervised instrument has failed with `error`, if that is a silence. */
  alarmsInSilence(error: unknown): Promise<AlarmReports | undefined>;
  programRequest(request: ProgramRequest, options?: ProgramOptions): Promise<ProgramOutcome>;
  progress(status: ProgramStatus): RunProgress | undefined;
  setpointAfterReset(status: ProgramStatus): Promise<string | null>;
  backup(options?: BackupOptions): Promise<Snapshot>;
  apply(wanted: unknown, options?: ApplyOptions): Promise<ApplyResult>;
  /** The same reads at a poll's priority. */
  readonly poll: {
    values(selection: Selection): Promise<Reading>;
    alarms(): Promise<AlarmReports>;
    program(options?: ProgramOptions): Promise<ProgramStatus>;
  };
}

/** @internal */
export function createInstrument(
  user: InstrumentHandle,
  alarms: () => Promise<FlowAlarms>,
  programs: ProgramOptions,
  recipes: RecipeBook,
): NodeInstrument {
  const notices = new CallNotices();
  const handle = { ...user, notices };
  const { registry, address, settings } = handle;
  const programRequest = (request: ProgramRequest, options?: ProgramOptions): Promise<ProgramOutcome> =>
    runProgramRequest(handle, request, { ...programs, ...options });
  const command = async (given: unknown): Promise<ProgramOutcome> => {
    const request = parseProgramRequest(given, { program: 1, recipes });
    if (request.action === 'recipes') throw new LoopbusError('BAD_INPUT', "Use the line's recipes() for the list.");
    return programRequest(request);
  };
  // A poll that brought no news sent no message, and its notices must not go out with a later one.
  const nextPoll = (): InstrumentHandle => {
    notices.take();
    return handle;
  };

  return {
    address,
    handle,
    takeNotices: () => notices.take(),
    model: () => settings.model ?? registry.instrument(address).identity.lastModel,
    identify: () => Session.run(handle, { writes: false }, (session) => Promise.resolve(session.model)),
    read: async (values) =>
      readValues(
        handle,
        values instanceof Selection ? values : new Selection(values, { code: 'BAD_INPUT', model: settings.model }),
      ),
    write: async (values, options = {}) =>
      writeValues(handle, values, { ...options, ...parseWriteOptions(new Settings(options)) }),
    broadcast: (values, options) => broadcastValue(handle, values, options),
    alarms: async () => acknowledgeAlarms(handle, [], await alarms()),
    alarmsInSilence: async (error) => alarmsInSilence(handle, await alarms(), error),
    acknowledge: async (which) => acknowledgeAlarms(handle, parseAlarmRequest(which, settings.model), await alarms()),
    programRequest,
    progress: (status) => progressOf(handle, status),
    setpointAfterReset: (status) => setpointAfterReset(handle, status),
    program: async (given) => (await command(given)).status ?? refuseRead(),
    readProgram: async (program = 1) => ((await command({ action: 'read', program })) as { profile: Profile }).profile,
    backup: (options) => backup(handle, options),
    apply: (wanted, options) => applyConfig(handle, wanted, options),
    poll: {
      values: (selection) => readValues(nextPoll(), selection, 'poll'),
      alarms: async () => readAlarms(nextPoll(), await alarms(), 'poll'),
      program: (options) => programStatus(nextPoll(), 'poll', { ...programs, ...options }),
    },
  };
}

/** @internal The library's view: each call gets an instrument of its own, so that its result has its own notices. */
export function publicInstrument(create: () => NodeInstrument): Instrument {
  const noted = async <T extends object>(call: (instrument: NodeInstrument) => Promise<T>): Promise<WithNotices<T>> => {
    const instrument = create();
    const result = await call(instrument);
    const notices = instrument.takeNotices();
    return notices.length > 0 ? { ...result, notices } : result;
  };
  return {
    address: create().address,
    read: (values) => noted((instrument) => instrument.read(values)),
    write: (values, options) => noted((instrument) => instrument.write(values, options)),
    program: (command) => noted((instrument) => instrument.program(command)),
    apply: (wanted, options) => noted((instrument) => instrument.apply(wanted, options)),
    // These results are documents, or are keyed by name, so their notices go to `warn` alone.
    alarms: () => create().alarms(),
    acknowledge: (which) => create().acknowledge(which),
    readProgram: (program) => create().readProgram(program),
    backup: () => create().backup(),
  };
}

function refuseRead(): never {
  throw new LoopbusError('BAD_INPUT', 'Use readProgram() to download a program.');
}
