// The programs that run in the flow on all lines of a process, also those that no bus or node looks after any more.
import { randomUUID } from 'node:crypto';
import { systemClock } from '../clock';
import { hasCode, LoopbusError, messageOf } from '../errors';
import { IDLE, type InstrumentHandle, type InstrumentRegistry, type ProgramStatus, Session } from '../instrument';
import type { BusLine } from '../instrument/line/directory';
import { CallNotices } from '../instrument/notices';
import { type SetpointKeeper, whyAnother } from '../instrument/setpoint/keeper';
import type { Observation } from '../instrument/setpoint/kept';
import { commandInFlow } from '../jobs/flow-programs/commands';
import { runProgramRequest } from '../jobs/programs/run-request';
import { readLoop } from '../jobs/setpoint/control-loop';
import type { Notice } from '../notices';
import type { Surroundings } from './connection';
import { createLine, type NodeLine } from './line';

/** Lines are counted anew at each start, so an id from before a restart must fit none. */
const THIS_START = randomUUID();

/** @internal */
export interface RunReport {
  readonly id: string;
  readonly address: number;
  /** "M400 at address 3 on Line 1". */
  readonly label: string;
  readonly hasBus: boolean;
  /** Of its bus, or of the last one that it had. A file of version 1.0 does not say. */
  readonly port: string | null;
  /** `idle` while a lower setpoint has yet to arrive. */
  readonly state: ProgramStatus['state'];
  /** "800 °C", as last known. */
  readonly setpoint: string;
  /** What a reset leaves, if it reaches the instrument. */
  readonly setpointAfterReset: string;
}

/** @internal */
export interface RunReset {
  readonly label: string;
  /** "20 °C", as read back. */
  readonly setpoint: string;
  readonly notices: Notice[];
}

/** @internal */
export interface UnattendedNotice extends Notice {
  /** The id of the line's last bus node. */
  readonly bus: string | undefined;
  /** False for a setpoint that no program has set. */
  readonly canBeReset: boolean;
}

/** @internal Runs `work` on the line that `create` gives, and closes it. Throws BUSY if the port is borrowed already. */
export type BorrowPort = <T>(
  wiring: Record<string, unknown>,
  create: () => NodeLine,
  work: (line: NodeLine) => Promise<T>,
) => Promise<T>;

interface Entry {
  readonly id: string;
  readonly line: BusLine;
  readonly keeper: SetpointKeeper;
}

function linesOf({ kept, userDir, clock = systemClock }: Surroundings): BusLine[] {
  return kept?.lines.all(clock, userDir) ?? [];
}

function keepersOf(surroundings: Surroundings): Entry[] {
  return linesOf(surroundings).flatMap((line, index) =>
    line.keepers.map((keeper) => ({ id: `${THIS_START}-${index}-${keeper.address}`, line, keeper })),
  );
}

/** One that is under way, or whose reset has yet to arrive. Only the first loop runs programs. */
function hasRun({ name, activeRun, isLowering }: SetpointKeeper): boolean {
  return name === 'setpoint' && (activeRun !== undefined || isLowering);
}

function runsOf(surroundings: Surroundings): Entry[] {
  return keepersOf(surroundings).filter(({ keeper }) => hasRun(keeper));
}

/** @internal */
export function listRuns(surroundings: Surroundings): RunReport[] {
  return runsOf(surroundings).map(({ id, line: { buses, state }, keeper }) => ({
    id,
    address: keeper.address,
    label: keeper.label,
    hasBus: buses.length > 0,
    port: state.owner?.port ?? null,
    state: keeper.activeRun?.status().state ?? 'idle',
    setpoint: keeper.shown(keeper.highest),
    setpointAfterReset: keeper.shown(keeper.afterReset),
  }));
}

/** @internal A notice for each run that nobody can stop from a flow. `why` completes "…, because" where it has no bus. */
export function unattendedRuns(surroundings: Surroundings, why: string): UnattendedNotice[] {
  return keepersOf(surroundings).flatMap(({ line: { buses, state }, keeper }) => {
    const bus = state.owner?.id;
    const leftOver = buses.length === 0 ? keeper.leftOver(why) : undefined;
    const canBeReset = hasRun(keeper);
    const remedy = canBeReset ? ' Reset it in the Loopbus sidebar.' : '';
    if (leftOver) return [{ code: leftOver.code, text: leftOver.text + remedy, bus, canBeReset }];
    if (!keeper.activeRun || buses.some(({ users }) => users.runPrograms(keeper.address))) return [];
    const text = `${keeper.label} is still under a program, now at ${keeper.shown(keeper.highest)}, but no program run node is left to stop it. Reset it in the Loopbus sidebar, or deploy such a node.`;
    return [{ code: 'PROGRAM_UNATTENDED', text, bus, canBeReset }];
  });
}

function handleOn(registry: InstrumentRegistry, keeper: SetpointKeeper, notices: CallNotices): InstrumentHandle {
  return { ...registry.handleFor(keeper.address, keeper.kept?.user ?? {}, keeper.writer), notices };
}

/** Nobody has watched the port, so the run's own setpoint is the only proof that it still leads to the same furnace. */
function checkIsAsLeft(keeper: SetpointKeeper, { furnace, shown, aimedAt, stored, hidesTarget }: Observation): void {
  const { kept } = keeper;
  if (!kept) throw noLongerUnderWay();
  const [low = NaN, high = NaN] = kept.alsoOurs ?? [];
  const isOurs = (value: number): boolean => value === kept.setpoint || (value >= low && value <= high);
  const hasOurs = shown.some(isOurs) || (hidesTarget && stored === kept.stored);
  const found = aimedAt === undefined ? 'no setpoint' : `a setpoint of ${keeper.shown(aimedAt)}`;
  const why = whyAnother(kept.furnace, furnace) ?? (hasOurs ? undefined : `has ${found}, and may be another furnace`);
  if (why) throw new LoopbusError('WRONG_MODEL', `What answers there ${why}. Nothing was written.`, { sent: false });
}

function checkPortIsFree(surroundings: Surroundings, { name }: InstrumentRegistry): void {
  const holder = linesOf(surroundings)
    .flatMap(({ buses }) => buses)
    .find((bus) => bus.name.key === name.key);
  if (!holder) return;
  const message = `The bus "${holder.master.name}" has its port now, for another line. Nothing was written.`;
  throw new LoopbusError('PORT_CLOSED', message, { sent: false });
}

function noLongerUnderWay(): LoopbusError {
  return new LoopbusError('REFUSED', 'That program is no longer under way.', { sent: false });
}

/** Ends a run whose setpoint cannot be taken back, and gives the error that says so. */
async function abandon({ line, keeper }: Entry, cause: unknown): Promise<LoopbusError> {
  const stays = `${keeper.label} may still have a setpoint of ${keeper.shown(keeper.highest)}: check it at its panel.`;
  keeper.release();
  await line.state.save();
  const code = hasCode(cause) ? cause.code : 'PORT_CLOSED';
  return new LoopbusError(code, `The program is ended without a reset of its setpoint. ${stays} ${messageOf(cause)}`);
}

/** Opens the port as the run's last bus opened it. */
async function resetWithoutBus(
  surroundings: Surroundings,
  run: Entry,
  notices: CallNotices,
  borrow: BorrowPort,
): Promise<ProgramStatus> {
  const { line, keeper } = run;
  const { id: owner, wiring } = line.state.owner ?? {};
  if (!wiring) throw await abandon(run, new LoopbusError('PORT_CLOSED', 'Its port is not known.'));

  const create = (): NodeLine => {
    const temporary = createLine(wiring, { ...surroundings, owner, line });
    // As a bus of the line it would take charge, and go on with the line's other runs.
    line.detach(temporary.registry);
    return temporary;
  };
  return borrow(wiring, create, async ({ registry, bus, signal }) => {
    try {
      checkPortIsFree(surroundings, registry);
      void bus.open();
      return await Session.run(handleOn(registry, keeper, notices), { writes: true, job: 'stop' }, async (session) => {
        checkIsAsLeft(keeper, await readLoop(session));
        checkPortIsFree(surroundings, registry);
        return commandInFlow(session, 'reset', true);
      });
    } catch (error) {
      if (!signal.aborted && line.buses.length === 0) throw await abandon(run, error);
      throw new LoopbusError('BUSY', 'A deploy came between. If the program is still listed, reset it again.');
    }
  });
}

/** @internal With a bus it is the `reset` of a message. Without one, the run ends even if its instrument is not reached. */
export async function resetRun(surroundings: Surroundings, id: string, borrow: BorrowPort): Promise<RunReset> {
  const run = runsOf(surroundings).find((each) => each.id === id);
  if (!run) throw noLongerUnderWay();
  const { line, keeper } = run;
  const { label } = keeper;
  const unit = keeper.kept?.furnace.unit ?? '';
  const notices = new CallNotices();
  const bus = line.inCharge ?? line.buses[0];
  const { status = IDLE } = bus
    ? await runProgramRequest(handleOn(bus, keeper, notices), { action: 'reset', program: 1 }, { runIn: 'flow' })
    : { status: await resetWithoutBus(surroundings, run, notices, borrow) };
  return { label, setpoint: `${status.setpoint} ${unit}`.trim(), notices: notices.take() };
}
