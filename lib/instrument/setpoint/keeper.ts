// Who may move a setpoint. Whatever Loopbus writes to one by itself, this file has allowed. It never touches the line.
//
// 1. Up needs a reason: a message, or a run that was watched without a break. The limits always hold.       `next`
// 2. After a break it looks at the furnace, not at the clock.                                               `afterBreak`
// 3. Down always gets through: a lower setpoint stays wanted until it has arrived.                          `keepAtMost`
// 4. What is left hot is said.                                                                              `leftOver`
import { isDeepStrictEqual } from 'node:util';
import type { Clock } from '../../clock';
import { LoopbusError } from '../../errors';
import type { Notice, NoticeCode } from '../../notices';
import { temperatureScale } from '../../recipes/units';
import { FlowRun, type HoldReason, type StoredRun } from '../program/run';
import type { CheckedSettings } from '../settings';
import { LAZY_PERIOD } from '../stored/stored-state';
import type { Furnace, Kept, KeptSetpoints, Observation, Setpoints } from './kept';

/** A run is stored this often, in ms. After a power cut of the box, up to so much of it is run again. */
const CHECKPOINT = 30_000;
/** The share of its heat that a furnace may lose in a break. */
const TOLERATED_LOSS = 0.1;

/** A time in which the setpoint was not watched. */
export interface Break {
  /** The instrument may have lost its power. */
  readonly wasSilent?: boolean;
  /** The port was not open, so anything may be behind it now. */
  readonly wasAway?: boolean;
  readonly isRestart?: boolean;
}

/** What the deployed flows say now. */
export interface Terms {
  readonly max: number;
  /** Of the node that wrote the setpoint; undefined if it is gone. */
  readonly afterPowerCut: 'warn' | 'restore' | undefined;
}

/** Whoever set the setpoint, for as long as the process lives. */
export interface Writer {
  readonly settings: CheckedSettings;
  readonly signal: AbortSignal;
}

export interface KeeperHost {
  readonly clock: Clock;
  readonly stored: KeptSetpoints;
  tell(keeper: SetpointKeeper, notice: Notice): void;
  changed(keeper: SetpointKeeper): void;
}

/** Why it cannot be the same instrument with the same scale, if it cannot. It completes a sentence about it. */
export function whyAnother(was: Furnace, is: Furnace): string | undefined {
  const differs = (key: keyof Furnace): boolean => was[key] !== undefined && was[key] !== is[key];
  if (differs('adapter')) return 'is behind another adapter than before';
  if (differs('instrument')) return 'is another instrument than before';
  return differs('decimals') || was.unit !== is.unit ? 'has another unit or other decimals than before' : undefined;
}

/** Whether a process that was at `before`, or on its way down to that, is still about as hot. */
export function hasKeptHeat(before: number, pv: number, unit: string | undefined): boolean {
  const { room = 0, band = 0 } = temperatureScale(unit) ?? {};
  return pv >= before - Math.max(Math.abs(before - room) * TOLERATED_LOSS, band);
}

/** Any cold furnace looks like any other. */
function isWarm(before: number, unit: string | undefined): boolean {
  const { room = 0, band = 0 } = temperatureScale(unit) ?? {};
  return !hasKeptHeat(before, room + 2 * band, unit);
}

/** Rounded down, so that the instrument cannot round it up. */
function highestAllowed({ limits, decimals = 6 }: Furnace, max: number): number {
  return Math.min(Math.floor(max * 10 ** decimals + 1e-6) / 10 ** decimals, limits?.[1] ?? Infinity);
}

const spanning = (...values: number[]): [number, number] => [Math.min(...values), Math.max(...values)];

/** One for each control loop of each instrument on a physical line. */
export class SetpointKeeper {
  /** Undefined while there is nothing to look after. */
  kept: Kept | undefined;
  run: FlowRun | undefined;
  writer: Writer | undefined;
  /** What the instrument was last seen to have. Undefined when it must be read before anything is written. */
  inForce: number | undefined;
  /** It lasts until the setpoint is in force again, or is given up. */
  break: Break | undefined;
  /** Changes with each write and command, so that a reading taken across one can be dropped. */
  epoch = 0;
  /** Why the run is held, as a sentence. */
  private whyHeld: string | undefined;
  private mayRaise = false;
  private lapses = false;
  /** A command has moved a held run, which otherwise gets no more than it had. */
  private wasStepped = false;
  private storeAt = -Infinity;
  /** Until then a later setpoint may still be missing from the disk. */
  private settlesAt = -Infinity;
  private hasToldOfBreak = false;
  /** A sentence on a loss that is being mended. */
  private loss: string | undefined;

  /** `name` is that of the loop's setpoint. */
  constructor(
    private readonly host: KeeperHost,
    readonly address: number,
    readonly name: string,
  ) {
    const { setpoints, runs } = host.stored;
    const run = name === 'setpoint' ? runs.get(address) : undefined;
    const kept = (this.kept = structuredClone(setpoints.get(this.key)));
    this.run = run && new FlowRun(host.clock, { ...run });
    if (!kept) return;
    this.break = { isRestart: true, wasAway: true, wasSilent: !kept.wasClosed };
    // The disk lags, so the run may have gone further than it says.
    if (this.run?.isInCharge && !kept.wasClosed)
      kept.alsoOurs = spanning(kept.setpoint, ...(kept.alsoOurs ?? []), ...this.run.reach((2 * CHECKPOINT) / 1000));
  }

  /** The run, unless it has ended. */
  get activeRun(): FlowRun | undefined {
    return this.run?.isActive ? this.run : undefined;
  }

  /** A lower setpoint has yet to arrive. */
  get isLowering(): boolean {
    const { kept, inForce, run } = this;
    return kept !== undefined && !run?.isInCharge && (inForce ?? kept.alsoOurs?.[1] ?? -Infinity) > kept.setpoint;
  }

  /** The highest setpoint that the instrument may have, as far as is known. */
  get highest(): number | undefined {
    const { kept, inForce, run } = this;
    if (!kept) return run?.state.schedule.end;
    return inForce ?? (this.isLowering ? kept.alsoOurs?.[1] : kept.setpoint);
  }

  /** The setpoint from before the run, unless another has been set since its end. */
  private get formerSetpoint(): number | undefined {
    const { run, kept } = this;
    return run && (run.isActive || kept?.setpoint === run.state.schedule.end) ? run.state.formerSetpoint : undefined;
  }

  /** What `reset` would leave, if it reaches the instrument. */
  get afterReset(): number | undefined {
    const { kept, formerSetpoint = Infinity, inForce = Infinity } = this;
    return kept && Math.min(formerSetpoint, kept.setpoint, inForce);
  }

  /** The setpoint that it would be given again if it lost it now. */
  get toRestore(): number {
    const { kept, run } = this;
    return kept && (run?.isInCharge || kept.onLoss === 'restore') ? kept.setpoint : -Infinity;
  }

  /** The setpoint in force is ours, and may lapse. Writing it again raises nothing. */
  get mustRepeat(): boolean {
    return this.lapses && this.inForce !== undefined && this.inForce === this.kept?.setpoint;
  }

  /** A sentence with a space before it, or nothing. */
  get lapseWarning(): string {
    return this.lapses
      ? ` While it does not hear Loopbus, it may go to its own setpoint of ${this.shown(this.kept?.stored)}.`
      : '';
  }

  get label(): string {
    return this.kept?.label ?? `The instrument at address ${this.address}`;
  }

  /** The next reading is to be a full one, since it is stored. */
  get isStoreDue(): boolean {
    return this.host.clock.now() >= this.storeAt;
  }

  /** "40 °C", for messages. */
  shown(value: number | undefined): string {
    return `${value} ${this.kept?.furnace.unit ?? ''}`.trim();
  }

  // Rule 1.

  /** The setpoint to write now, if any. One above `max` is refused by `beginWrite`. */
  next(max: number): number | undefined {
    const { kept, inForce, activeRun: run } = this;
    if (!kept || inForce === undefined) return undefined;
    const atMost = run?.state.phase === 'held' && !this.wasStepped ? kept.setpoint : Infinity;
    const ofRun = run?.wanted === undefined ? undefined : Math.min(run.wanted, atMost);
    const wanted = ofRun ?? kept.setpoint;
    const highest = highestAllowed(kept.furnace, max);
    if (wanted === inForce && (ofRun ?? -Infinity) <= highest)
      return run?.state.phase === 'ending' ? wanted : undefined;
    if (Math.min(wanted, highest) < inForce) return Math.min(wanted, highest);
    const hasReason = this.mayRaise && (!run || ofRun !== undefined);
    // A program that is cooling comes under a lowered limit by itself.
    return hasReason && (wanted <= highest || !run?.isCooling) ? wanted : undefined;
  }

  /** Gives the setpoint to write, if the instrument is still as it was seen. Call it with the instrument held. */
  beginWrite(now: Setpoints, max: number): number | undefined {
    const { kept } = this;
    const value = this.isAsSeen(now) ? this.next(max) : undefined;
    if (!kept || value === undefined) return undefined;
    const highest = highestAllowed(kept.furnace, max);
    if (value > highest && value !== this.inForce) {
      const message = `${this.shown(value)} is above the highest setpoint that it may have now, ${this.shown(highest)}.`;
      throw new LoopbusError('OUT_OF_RANGE', message, { value, max: highest, sent: false });
    }
    if (value !== kept.setpoint) kept.alsoOurs = spanning(value, ...(kept.alsoOurs ?? []));
    this.epoch++;
    return value;
  }

  /** The write of `value` has been read back, or else has failed. */
  endWrite(value: number, hasArrived: boolean): void {
    const { kept, activeRun: run } = this;
    this.epoch++;
    this.inForce = hasArrived ? value : undefined;
    if (!kept || !hasArrived) return;
    this.wasStepped = false;
    const { loss } = this;
    if (loss) this.tell('SETPOINT_LOST', `${loss} Loopbus has put ${this.shown(value)} back.`);
    // A reset may have come while it was on the wire.
    if (run?.isInCharge || value <= kept.setpoint) Object.assign(kept, { setpoint: value, alsoOurs: undefined });
    this.endBreak();
    if (run?.state.phase === 'ending' && value <= run.setpoint) run.change({ phase: 'ended' });
    if (!this.activeRun && !loss && value < (kept.stored ?? value)) {
      const text = `After a power cut, ${this.label} loses ${this.shown(value)} and goes to its stored setpoint of ${this.shown(kept.stored)}. To prevent that, write a safe value with the storage "stored".${this.lapseWarning}`;
      this.tell('STORED_SETPOINT_HIGHER', text);
    }
    this.settle();
  }

  /** Unless it is, the instrument must be observed before anything is written. */
  isAsSeen({ shown, aimedAt, stored, hidesTarget, isVolatile }: Setpoints): boolean {
    const { inForce = NaN, kept } = this;
    // Some manuals call the target's word the local setpoint, which a volatile one does not change.
    const isShown = aimedAt === inForce || (isVolatile && shown.includes(inForce));
    const isSame = stored === kept?.stored && (hidesTarget || isShown);
    if (!isSame) this.inForce = undefined;
    return isSame;
  }

  // Rule 2.

  noteBreak(more: Break): void {
    if (!this.kept) return;
    this.break = { ...this.break, ...more };
    this.inForce = undefined;
    this.mayRaise = this.wasStepped = false;
    this.epoch++;
    this.run?.obstruct('no-reply');
    this.host.changed(this);
  }

  observe(seen: Observation, terms: Terms): void {
    const { kept } = this;
    const { aimedAt, furnace } = seen;
    if (!kept) return;
    const ours = this.oursAmong(seen, kept);
    if (aimedAt === undefined || (seen.isRemote && ours === undefined)) {
      this.noteBreak(aimedAt === undefined ? { wasSilent: true } : {});
      return this.run?.seen(aimedAt === undefined ? 'not-controlling' : 'not-following', undefined);
    }
    const isElsewhere = ours === undefined && (kept.furnace.port ?? furnace.port) !== furnace.port;
    const other = isElsewhere ? 'is on another port, and not as it was left' : whyAnother(kept.furnace, furnace);
    if (other) return this.foundAnother(other);

    kept.label = seen.label;
    this.lapses = seen.remote === 'followed';
    this.inForce = ours ?? aimedAt;
    this.keepAboveLowLimit(furnace);
    if (ours !== undefined && (this.run?.isInCharge || ours <= kept.setpoint))
      Object.assign(kept, { setpoint: ours, alsoOurs: undefined });
    const theirs = this.entryOfOthers(seen, kept, ours !== undefined);
    kept.stored = seen.stored;
    if (theirs !== undefined) this.giveWay(kept, theirs);
    else if (this.break || ours === undefined) this.afterBreak(kept, seen, terms, ours === undefined);

    if (!this.break) kept.furnace = { ...furnace, limits: furnace.limits ?? kept.furnace.limits };
    this.run?.seen(seen.obstacle, furnace.pv, seen.lowest);
    if (this.kept && !this.needsWatching(kept, seen)) this.giveUp(undefined);
    this.settle();
  }

  private needsWatching({ setpoint, stored }: Kept, { isVolatile }: Setpoints): boolean {
    const { run } = this;
    const hasEndedHot = run !== undefined && setpoint > run.state.formerSetpoint;
    return run?.isActive === true || hasEndedHot || this.isLowering || (isVolatile && setpoint !== stored);
  }

  /** Nothing is written to it, not even a lower setpoint: it may be in the middle of another firing. */
  foundAnother(why: string): void {
    const { run } = this;
    const text = `${this.label} ${why}, so nothing is written to it. The furnace that had ${this.shown(this.highest)} may still have that.`;
    this.noteBreak({ wasAway: true });
    run?.obstruct(undefined);
    if (run?.isInCharge) this.hold('other-instrument', text);
    else if (run?.isActive || this.isLowering) this.tellOfBreak('SETPOINT_LEFT', text);
    else this.giveUp(text);
    this.hasToldOfBreak = this.break !== undefined;
    this.settle();
  }

  private oursAmong({ shown, stored, hidesTarget }: Setpoints, { setpoint, alsoOurs }: Kept): number | undefined {
    const [low = NaN, high = NaN] = alsoOurs ?? [];
    // A lower setpoint that cannot be seen has arrived only once it has been written.
    if (hidesTarget && high > setpoint && !this.run?.isInCharge) return high;
    if (shown.includes(setpoint) || (hidesTarget && !this.break?.wasSilent)) return setpoint;
    return shown.find((value) => value >= low && value <= high && (value !== stored || low === high));
  }

  /** The setpoint that somebody else has set, if that is what has happened rather than a loss. */
  private entryOfOthers(seen: Observation, kept: Kept, isOurs: boolean): number | undefined {
    const { aimedAt = NaN, stored, isVolatile } = seen;
    const isInCharge = this.run?.isInCharge === true;
    // The front panel changes the stored setpoint, and a power cut does not.
    const isNewlyStored = kept.stored !== undefined && stored !== kept.stored && stored !== this.inForce;
    if (isOurs) return isNewlyStored && isInCharge ? stored : undefined;
    if (!isVolatile || seen.remote === 'off' || (kept.stored !== undefined && stored !== kept.stored)) return aimedAt;
    const { wasSilent, wasAway } = this.break ?? {};
    if (stored === undefined || seen.hidesTarget ? wasSilent : aimedAt === stored) return undefined;
    // Where the cause is unknown the lower setpoint wins, unless this may be another furnace in its own firing.
    return aimedAt > kept.setpoint && (isInCharge || kept.alsoOurs) && !wasAway ? undefined : aimedAt;
  }

  /** Somebody else has the last word. */
  private giveWay(kept: Kept, theirs: number): void {
    const { label, activeRun: run, inForce = theirs } = this;
    const { wasSilent, wasAway, isRestart } = this.break ?? {};
    const ours = this.shown(kept.setpoint);
    const orElse = wasAway
      ? ` Or else the port now leads to another furnace, and the one that had ${this.shown(kept.alsoOurs?.[1] ?? kept.setpoint)} still has that.`
      : '';
    const news = `${label} was given a setpoint of ${this.shown(theirs)} at its panel or by another master.${orElse}`;
    // The disk may have missed the last setpoint before a restart, so what is in force is taken for that.
    const mayLapseUp = this.lapses && theirs < (kept.stored ?? theirs);
    const isKeptOn = run !== undefined || mayLapseUp || (isRestart && !kept.alsoOurs && theirs !== kept.stored);
    const wasLowering = kept.alsoOurs !== undefined && theirs > kept.setpoint;
    this.endBreak();
    if (!isKeptOn) {
      const text = `${label} was silent for a while, and now has the setpoint ${this.shown(theirs)} instead of ${ours}. Write it again if nobody has changed it.`;
      return this.giveUp(wasLowering ? `${news} It is not lowered to ${ours}.` : wasSilent ? text : undefined);
    }
    Object.assign(kept, { setpoint: inForce, alsoOurs: undefined });
    // The run may have written over theirs before it was seen.
    if (kept.onLoss !== 'warn') this.keepAtMost(theirs);
    if (run?.isInCharge) this.hold('setpoint-changed', news, theirs);
    else if (run && wasLowering) this.tellOfHold(news);
  }

  private afterBreak(kept: Kept, seen: Observation, terms: Terms, isLost: boolean): void {
    const { label, activeRun: run, inForce = NaN } = this;
    const { pv } = seen.furnace;
    if (!this.break) this.mayRaise = false;
    const { wasAway, wasSilent, isRestart } = (this.break ??= {});
    const loss = `${label} has lost its setpoint of ${this.shown(kept.setpoint)}, as it does in a power cut, and went to ${this.shown(inForce)}.`;
    const event = isLost ? loss : `The watch over ${label} was interrupted${isRestart ? ' by a restart' : ''}.`;
    const cooling = this.cooling(kept, pv);
    if (!run?.isInCharge) {
      if (run?.state.powerFailure === 'reset' && (isRestart || (wasSilent && cooling))) return this.resetAsAsked(event);
      if (run && isRestart) this.tellOfHold(`${label} was held before the restart.`);
      return isLost ? this.afterLoss(kept, seen, terms, loss) : this.endBreak();
    }
    const { powerFailure, phase } = run.state;
    if (phase === 'ending' && run.setpoint <= inForce) return this.endBreak();
    if (pv === undefined && !(isRestart && powerFailure === 'reset')) return;

    const doubt = this.doubtAbout(kept, seen, isLost);
    const why = `${event}${(doubt ?? cooling) ? ` ${doubt ?? cooling}` : ''}`;
    if (powerFailure === 'reset' && (doubt || cooling || isRestart)) {
      this.resetAsAsked(why);
    } else if (doubt || (cooling && (powerFailure !== 'ramp' || phase === 'ending'))) {
      this.endBreak();
      this.hold(wasAway ? 'restart' : doubt ? 'setpoint-changed' : 'power-cut', why);
    } else {
      const isNews = isLost || isRestart || cooling;
      if (isNews && !this.mayRaise) run.recoverFirst();
      const way = run.progress.hasRate ? 'ramps back from the measured value' : 'heats back as fast as possible';
      const how = run.state.mustRecover ? `${way}, and then goes on` : 'goes on';
      const outcome = phase === 'held' ? 'is still held' : `${how} from where it was`;
      if (isNews)
        this.tellOfBreak('PROGRAM_GOES_ON', `${why} Its program ${outcome}, at ${this.shown(kept.setpoint)}.`);
      this.mayRaise = true;
      if (!isLost) this.endBreak();
    }
  }

  private resetAsAsked(why: string): void {
    this.endBreak();
    this.reset();
    const setpoint = this.shown(this.kept?.setpoint);
    this.tell('PROGRAM_RESET', `${why} Its program is reset as its profile asks, to a setpoint of ${setpoint}.`);
  }

  /** The same for a setpoint that stands still. `afterPowerCut` is to it what `powerFailure` is to a run. */
  private afterLoss(kept: Kept, seen: Observation, { afterPowerCut }: Terms, loss: string): void {
    const { inForce = NaN, activeRun: run } = this;
    const onlyWarns = kept.onLoss === 'warn' || (kept.onLoss === 'restore' && afterPowerCut === 'warn');
    const isRaise = inForce < kept.setpoint;
    const unasked = kept.onLoss === 'lower' ? 'Loopbus does not heat on a guess.' : 'The node that wrote it is gone.';
    const doubt = kept.onLoss === 'restore' && afterPowerCut ? this.doubtAbout(kept, seen, true) : unasked;
    if (!onlyWarns && !(isRaise && doubt)) {
      this.mayRaise = isRaise;
      this.loss = loss;
    } else if (run) {
      this.endBreak();
      this.keepAtMost(inForce);
      this.tellOfHold(loss);
    } else {
      this.giveUp(`${loss}${onlyWarns ? '' : ` It was not put back. ${doubt}`} Write it again if it is still wanted.`);
    }
  }

  /** Why all may not be as it was left, as a sentence. Cooling in a power cut that was watched is no such doubt. */
  private doubtAbout(kept: Kept, { furnace }: Observation, isLost: boolean): string | undefined {
    const { wasSilent, wasAway, isRestart } = this.break ?? {};
    const { limits, unit, isOff } = kept.furnace;
    if (isRestart && !this.host.stored.state.isTrusted) return 'The state file could not be kept up to date.';
    if (isLost && !wasSilent) return 'Loopbus saw no power cut, so someone may have done this at its front panel.';
    if (limits && furnace.limits && !isDeepStrictEqual(limits, furnace.limits)) return 'Its limits have changed.';
    // It has cooled by somebody's wish, and may have come back in automatic.
    if (isOff && (isLost || (wasSilent && !furnace.isOff))) return 'It had been put in manual, or switched off.';
    if (!wasAway) return undefined;
    if (furnace.pv === undefined) return 'It has no measured value.';
    const isUnknown =
      (isLost || (isRestart && wasSilent && !isWarm(kept.setpoint, unit))) && !isWarm(this.heat(kept), unit);
    return this.cooling(kept, furnace.pv) ?? (isUnknown ? 'It is cold, so it may be another furnace.' : undefined);
  }

  /** What the process should still have, if nothing has happened to it. */
  private heat({ setpoint, furnace }: Kept): number {
    // After a crash the disk may have missed the run's last setpoints.
    const { run, break: { isRestart, wasSilent } = {} } = this;
    const aim = Math.max(setpoint, run?.isInCharge && isRestart && wasSilent ? run.setpoint : -Infinity);
    return Math.min(furnace.pv ?? aim, aim);
  }

  private cooling(kept: Kept, pv: number | undefined): string | undefined {
    const before = this.heat(kept);
    if (pv === undefined || hasKeptHeat(before, pv, kept.furnace.unit)) return undefined;
    return `It has cooled from ${this.shown(before)} to ${this.shown(pv)}.`;
  }

  private endBreak(): void {
    this.break = this.loss = undefined;
    this.hasToldOfBreak = false;
    this.mayRaise = this.mayRaise && this.run?.isInCharge === true;
  }

  // Rule 3, and the messages that give a reason under rule 1.

  /** From now on it is only ever lowered, until a message says otherwise. */
  private keepAtMost(value: number): void {
    const { kept, inForce } = this;
    if (!kept) return;
    const setpoint = Math.min(value, kept.setpoint, inForce ?? Infinity);
    const isPending = setpoint < Math.max(inForce ?? kept.setpoint, kept.alsoOurs?.[1] ?? -Infinity);
    kept.alsoOurs = isPending ? spanning(kept.setpoint, ...(kept.alsoOurs ?? [])) : undefined;
    Object.assign(kept, { setpoint, onLoss: 'lower' });
    this.mayRaise = false;
    this.epoch++;
  }

  /** The instrument would refuse anything below its own limit, and so stay as hot as it is. */
  private keepAboveLowLimit({ limits }: Furnace): void {
    const { kept, run, inForce = NaN } = this;
    const lowest = Math.min(limits?.[0] ?? -Infinity, inForce);
    const isEnding = run?.state.phase === 'ending';
    const wanted = isEnding ? run.setpoint : this.isLowering ? kept?.setpoint : undefined;
    if (!kept || wanted === undefined || wanted >= lowest) return;
    if (isEnding) run.state.schedule.end = lowest;
    else kept.setpoint = lowest;
    const text = `${this.label} gets ${this.shown(lowest)} instead of ${this.shown(wanted)}, because it takes no lower setpoint.`;
    this.tell('SETPOINT_LEFT', text);
  }

  private hold(reason: HoldReason, why: string, setpoint?: number): void {
    const { run } = this;
    if (!run) return;
    this.keepAtMost(setpoint ?? run.wanted ?? Infinity);
    run.leaveAlone(reason);
    this.tellOfHold(why);
    this.store(true);
  }

  /** Whether a message may set `value` while the instrument has `present`. Under a run it may only lower it. */
  allows(value: number, present = this.highest ?? Infinity): boolean {
    const { activeRun: run } = this;
    return !run || value < Math.max(present, this.toRestore) || (value === present && !run.isInCharge);
  }

  /** A message is about to lower the setpoint of a run. If it fails, the setpoint is still delivered. */
  lower(value: number): void {
    const { kept, run } = this;
    if (!kept) return;
    // It replaces a lower one that has not arrived.
    if (this.isLowering) kept.setpoint = Math.max(kept.setpoint, value);
    if (run?.isInCharge) this.hold('setpoint-changed', `A message asks for a lower setpoint on ${this.label}.`, value);
    else this.keepAtMost(value);
    this.store(true);
  }

  /** A message has put it in manual or switched it off, which the next reading may be too late to see. */
  switchedOff(): void {
    if (this.kept) this.kept.furnace = { ...this.kept.furnace, isOff: true };
    this.store();
  }

  /** A message that turns the heat down has not been heard, so Loopbus must not turn it up. */
  withhold(): void {
    if (this.run?.isInCharge)
      this.hold('setpoint-changed', `A message that turns the heat down has not reached ${this.label}.`);
    else this.doubt();
  }

  /** Ends the run. The setpoint goes back to what it was before, but never up, and not if it has another owner by now. */
  reset(): void {
    const { run, kept } = this;
    // A lower setpoint that the instrument keeps refusing must not stand in the way.
    if (kept && run?.obstacle === 'refused' && this.isLowering)
      kept.setpoint = Math.max(kept.setpoint, run.state.formerSetpoint);
    const { formerSetpoint } = this;
    if (formerSetpoint !== undefined) this.keepAtMost(formerSetpoint);
    this.run = this.whyHeld = undefined;
    this.store(true);
  }

  /** A message has set the setpoint, and it has been read back. Without `kept`, it is not one to look after. */
  written(kept: Kept | undefined, writer?: Writer): void {
    const { activeRun: run } = this;
    if (run && !kept) return;
    if (run && kept && this.kept)
      Object.assign(this.kept, { setpoint: kept.setpoint, stored: kept.stored, alsoOurs: undefined });
    else Object.assign(this, { kept, writer });
    this.inForce = kept?.setpoint;
    this.settlesAt = this.host.clock.now() + LAZY_PERIOD;
    if (!run) this.endBreak();
    this.epoch++;
    this.store();
  }

  /** The instrument's own program takes the setpoint. */
  release(): void {
    this.run = this.whyHeld = undefined;
    this.written(undefined);
  }

  /** A message may or may not have replaced the setpoint, so the former one must not be put back hot. */
  doubt(): void {
    if (this.kept?.onLoss === 'restore') this.kept.onLoss = 'lower';
    this.inForce = undefined;
    this.epoch++;
    this.store();
  }

  /** A run is about to begin at `first`. Unless `start` follows, that setpoint is taken back. */
  prepare(kept: Omit<Kept, 'onLoss'>, first: number, writer: Writer): void {
    this.run = this.whyHeld = undefined;
    this.written({ ...kept, onLoss: 'lower', alsoOurs: first === kept.setpoint ? undefined : [first, first] }, writer);
    this.inForce = undefined;
  }

  /** The first setpoint has been read back. */
  start(state: StoredRun, seen: Observation): void {
    this.run = new FlowRun(this.host.clock, state);
    if (this.kept) Object.assign(this.kept, { setpoint: this.run.setpoint, alsoOurs: undefined });
    this.command({}, seen);
  }

  /**
   * A command has been given with the furnace as `seen`, so that is the furnace that is meant from now on. Returns
   * false, and changes nothing, if its numbers are in another unit.
   */
  accept(seen: Observation): boolean {
    const { kept } = this;
    if (!kept || kept.furnace.unit !== seen.furnace.unit || seen.aimedAt === undefined) return false;
    this.inForce = this.oursAmong(seen, kept) ?? seen.aimedAt;
    this.lapses = seen.remote === 'followed';
    Object.assign(kept, { furnace: seen.furnace, stored: seen.stored, label: seen.label, alsoOurs: undefined });
    // Whatever it has now is to be lowered, whoever set it.
    if (!this.run?.isInCharge && this.inForce > kept.setpoint) kept.alsoOurs = [this.inForce, this.inForce];
    this.endBreak();
    this.keepAboveLowLimit(seen.furnace);
    if (!this.run?.isInCharge) this.keepAtMost(Infinity);
    return true;
  }

  /** Changes the run by a command. With `seen`, the command gives it the setpoint. */
  command(changes: Partial<StoredRun>, seen?: Observation): void {
    const { run, kept } = this;
    run?.change(changes);
    this.wasStepped = seen !== undefined && run?.state.phase === 'held';
    if (run?.isInCharge && kept && seen && this.accept(seen)) {
      kept.setpoint = this.inForce ?? kept.setpoint;
      run.change({ decimals: seen.furnace.decimals ?? run.state.decimals });
      run.seen(seen.obstacle, seen.furnace.pv, seen.lowest);
      this.mayRaise = true;
      this.whyHeld = undefined;
    }
    this.epoch++;
    this.store(true);
  }

  // Rule 4.

  /** What stays as it is if Loopbus stops looking now. `why` completes "…, because". */
  leftOver(why: string): Notice | undefined {
    const mayLapseUp = this.lapses && (this.kept?.stored ?? -Infinity) > (this.kept?.setpoint ?? Infinity);
    if (!this.activeRun && !this.isLowering && this.kept?.onLoss !== 'restore' && !mayLapseUp) return undefined;
    const what = this.activeRun ? 'program' : 'setpoint';
    const text = `${this.label} stays at ${this.shown(this.highest)} until someone changes that.${this.lapseWarning} Loopbus is not looking after its ${what}, because ${why}.`;
    return { code: 'SETPOINT_LEFT', text };
  }

  /** Given while a restart would not find the run, or its reset, as it is now. */
  unstored(): Notice | undefined {
    const { fault } = this.host.stored.state;
    if (fault === undefined) return undefined;
    const outlook = this.activeRun
      ? `If Loopbus is restarted now, it will not go on, and the instrument stays at its last setpoint (now ${this.shown(this.highest)}).`
      : 'If Loopbus is restarted before the disk is mended, check that the program has not come back.';
    return {
      code: 'NOT_STORED',
      text: `The state of the program of ${this.label} cannot be stored. ${outlook} ${fault}`,
    };
  }

  /** Loopbus is about to stop, which to a run is as good as a power failure. */
  beforeShutdown(why: string): void {
    const { run, label } = this;
    if (!run?.isActive || run.state.powerFailure !== 'reset' || run.state.leftAlone === 'other-instrument') return;
    this.reset();
    const setpoint = this.shown(this.kept?.setpoint);
    this.tell(
      'PROGRAM_RESET',
      `The program of ${label} is reset as its profile asks, to a setpoint of ${setpoint}, because ${why}.`,
    );
  }

  /** The port is being closed in good order. */
  close(): void {
    const wasWatched = this.break === undefined || !this.break.wasSilent;
    this.run?.refused(undefined);
    this.noteBreak({ wasAway: true });
    this.settlesAt = -Infinity;
    this.store(false, wasWatched);
    this.storeAt = -Infinity;
  }

  /** A setpoint that no run owns cannot be put back or, if `isFinal`, even be read. */
  failed(reason: string, isFinal: boolean): void {
    const setpoint = this.shown(this.kept?.setpoint);
    if (this.loss) this.giveUp(`${this.loss} It could not be put back: ${reason}`);
    else if (isFinal) this.giveUp(`The setpoint of ${setpoint} on ${this.label} is no longer watched. ${reason}`);
  }

  /** Stops looking after a setpoint that no run owns. */
  private giveUp(text: string | undefined): void {
    if (text) this.tell('SETPOINT_LOST', text);
    this.written(undefined);
  }

  /** While a run is held by these rules: why, and where that leaves the setpoint now. */
  get holdNotice(): Notice | undefined {
    const { run, kept, whyHeld } = this;
    if (whyHeld === undefined) return undefined;
    if (run?.state.leftAlone === 'other-instrument' && this.break) {
      const advice =
        'Put the port or the instrument right first, because "resume" and "reset" act on whatever answers there.';
      return { code: 'PROGRAM_HELD', text: `${whyHeld} Its program is held. ${advice}` };
    }
    const level = `the setpoint ${this.isLowering ? 'goes down to' : 'stays at'} ${this.shown(kept?.setpoint)}`;
    if (!run?.isActive) return { code: 'SETPOINT_LEFT', text: `${whyHeld} Its program is over, and ${level}.` };
    const way = run.state.mustRecover && run.progress.hasRate ? 'ramp back to' : 'go straight to';
    const choice = `Check the furnace, and then send "resume" to ${way} ${this.shown(run.setpoint)}, or "reset".`;
    return { code: 'PROGRAM_HELD', text: `${whyHeld} Its program is held, and ${level}. ${choice}` };
  }

  private tellOfHold(why: string): void {
    this.whyHeld = why;
    const { holdNotice } = this;
    if (holdNotice) this.host.tell(this, holdNotice);
  }

  /** Once for each break. */
  private tellOfBreak(code: NoticeCode, text: string): void {
    if (!this.hasToldOfBreak) this.tell(code, text);
    this.hasToldOfBreak = true;
  }

  private tell(code: NoticeCode, text: string): void {
    this.host.tell(this, { code, text });
  }

  private get key(): string {
    return `${this.address}:${this.name}`;
  }

  /** Stores what a reading or a write has changed, as far as that cannot wait. */
  private settle(): void {
    const { phase, position } = this.host.stored.runs.get(this.address) ?? {};
    const { state } = this.run ?? {};
    const hasMoved = state?.phase !== phase || state?.position.index !== position?.index;
    if (this.isStoreDue || hasMoved || !this.activeRun) this.store(state?.phase !== phase);
    else this.host.changed(this);
  }

  /** The disk never offers a reason to raise the setpoint that no longer holds, so such a change is synced at once. */
  private store(atOnce = false, wasClosed = false): void {
    const { host, key, run, address } = this;
    const { setpoints, runs, state } = host.stored;
    const now = host.clock.now();
    const former = setpoints.get(key);
    const isSettled = now >= this.settlesAt;
    this.storeAt = isSettled ? now + CHECKPOINT : this.settlesAt;
    run?.catchUp();
    if (this.name === 'setpoint' && run) runs.set(address, { ...run.state });
    else if (this.name === 'setpoint') runs.delete(address);

    const { kept } = this;
    if (kept) {
      const onLoss = kept.onLoss === 'restore' && !isSettled ? 'lower' : kept.onLoss;
      const pv = onLoss === 'restore' || run?.isInCharge ? this.pvToStore(kept, former) : undefined;
      setpoints.set(key, { ...kept, onLoss, furnace: { ...kept.furnace, pv }, wasClosed: wasClosed || undefined });
    } else setpoints.delete(key);
    const wasWithdrawn = former?.onLoss === 'restore' && setpoints.get(key)?.onLoss !== 'restore';
    if (atOnce || wasWithdrawn) void state.save();
    host.changed(this);
  }

  /** A measured value that only wavers is no reason to write to the disk. */
  private pvToStore({ furnace: { pv, unit } }: Kept, former: Kept | undefined): number | undefined {
    const last = former?.furnace.pv;
    if (pv === undefined || last === undefined || this.run?.isTiming) return pv ?? last;
    const threeTimesAsFar = Math.max(pv, last) - 3 * Math.abs(pv - last);
    return hasKeptHeat(Math.max(pv, last), threeTimesAsFar, unit) ? last : pv;
  }
}
