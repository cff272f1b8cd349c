// One kiln is fired, turned down, reset and restored, while the line, the power, the box and its disk fail.
import assert from 'node:assert/strict';
import { sleep } from '../../lib/clock';
import type { Link } from '../../lib/transport/link';
import { VirtualClock } from '../../scripts/virtual-clock';
import { Acts } from './acts';
import { Dice } from './dice';
import { AMBIENT, degrees, type Hearing, HOT, Kiln } from './kiln';
import { Mishaps } from './mishaps';
import { Operator } from './operator';
import { Oracle } from './oracle';
import { seconds } from './story';
import { World } from './world';

const SETUPS = [
  ['m400', 'flow'],
  ['cn2120', 'flow'],
  ['x5000', 'flow'],
  ['m400', 'flow'],
  ['cn2120', 'instrument'],
  ['qp-prog', 'flow'],
  ['x5000', 'instrument'],
  ['m400', 'flow'],
  ['qp-prog', 'instrument'],
  ['cn2120', 'flow'],
  ['xs-prog', 'instrument'],
] as const;
const ACTS = 40;
/** In ms. It is enough to find a silent instrument again and to deliver what is owed. */
const QUIET_TIME = 30_000;
const LONGEST_FIRING = 86_400_000;

export class Firing {
  readonly world: World;
  readonly dice: Dice;
  readonly runIn: 'flow' | 'instrument';
  readonly kiln: Kiln;
  readonly oracle: Oracle;
  readonly acts: Acts;
  readonly operator: Operator;
  /** The port leads to the other oven. */
  isSwapped = false;
  /** It has the same model at the same address, on another line. */
  private readonly otherOven: Kiln;
  private readonly faultRate: number;
  /** The story's line for the small steps of the setpoint. */
  private ramp: { line: object; from: number; writes: number } | undefined;

  constructor(seed: number) {
    const clock = new VirtualClock();
    const dice = (this.dice = new Dice(seed));
    const [model, runIn] = SETUPS[seed % SETUPS.length];
    this.runIn = runIn;
    this.kiln = new Kiln(clock, model, HOT);
    this.otherOven = new Kiln(clock, model, AMBIENT);
    const world = (this.world = new World(dice, clock, this.kiln.line, this.wire(), seed));
    this.faultRate = world.conditions.faultRate = dice.pick([0, 0, 0, 0.03, 0.1]);
    if (world.settings.transport === 'serial' && dice.chance(0.5)) {
      world.serialNumber = 'KILN';
      world.story.setting.push('the adapters have serial numbers');
    }
    this.acts = new Acts(world);
    this.operator = new Operator(this);
    world.story.setting.push(`${this.faultRate * 100}% of the frames spoilt`, model, `programs run in the ${runIn}`);
    world.story.setting.push(`the kiln begins at ${degrees(HOT)} with ${degrees(AMBIENT)} stored`);
    const ignore = () => {};
    this.kiln.listen(ignore, (hearing) => this.tellOf(hearing));
    this.oracle = new Oracle(world, this.kiln, runIn);
    this.otherOven.listen(ignore, (hearing) => this.checkOtherOven(hearing));
  }

  play() {
    return this.world.run(this.perform(), LONGEST_FIRING);
  }

  private async perform() {
    const { world, dice, acts, operator } = this;
    // Each seed leaves some acts out, so that the others meet each other more often.
    const chosen = [...operator.acts(), ...new Mishaps(this).acts()].filter(() => dice.chance(0.6));
    const heating = { weight: 1, perform: () => operator.heat() };
    const weighted = [heating, ...chosen].flatMap((act) => Array.from({ length: act.weight }, () => act));
    await world.pause(500, 500);
    for (let count = 0; count < ACTS; count++) {
      const isOff = this.kiln.state.setpoint < 1000 && this.oracle.pending.length === 0;
      const done = acts.begin(count === 0 || (isOff && dice.chance(0.3)) ? heating : dice.pick(weighted));
      if (dice.chance(0.5)) await done;
      if (dice.chance(0.7)) await acts.untilFree('box');
      await world.pause(0, dice.pick([300, 3000, 3000, 12_000]));
      if (dice.chance(0.06)) await this.beQuiet();
      world.conditions.faultRate = this.faultRate;
    }
    await this.beQuiet();
    await operator.instrument.read();
    assert.ok(!this.kiln.isPanelLocked, 'The front panel was left locked');
    this.oracle.checkAllWasSaid();
    await world.stopFlows();
  }

  private async beQuiet() {
    const { world } = this;
    await this.acts.untilOver();
    world.conditions.faultRate = 0;
    await sleep(world.clock, QUIET_TIME);
    this.oracle.checkQuiet();
  }

  private wire(): Link {
    const wires = [this.kiln, this.otherOven].map(({ line }) => line.link());
    return {
      description: 'the port',
      open: async (listener) => void (await Promise.all(wires.map((wire) => wire.open(listener)))),
      write: (frame) => wires[Number(this.isSwapped)].write(frame),
      close: async () => void (await Promise.all(wires.map((wire) => wire.close()))),
    };
  }

  private checkOtherOven(hearing: Hearing) {
    if (hearing.kind === 'read') return;
    const { setpoint, program } = hearing.after;
    const stored = Object.keys(this.otherOven.instrument.storedWrites);
    if (setpoint === AMBIENT && program === 'idle' && stored.length === 0) return;
    const deed =
      setpoint === AMBIENT ? `had ${stored.join(', ') || 'its program'} changed` : `was given ${degrees(setpoint)}`;
    this.world.fail(new Error(`The other oven ${deed}.`));
  }

  private tellOf(hearing: Hearing) {
    if (hearing.kind === 'read') return;
    const { story } = this.world;
    const { before, after, ofSetpoint } = hearing;
    if (after.program !== before.program) story.tell('heard', `its own program is ${after.program}`);
    if (!ofSetpoint && after.setpoint === before.setpoint) return;
    const isStep = Math.abs(after.setpoint - before.setpoint) <= 20;
    if (isStep && this.ramp && this.ramp.line === story.lastLine) {
      story.lastLine.text = `setpoint ${degrees(this.ramp.from)} → ${degrees(after.setpoint)} in ${++this.ramp.writes} writes, until ${seconds(this.world.clock.now())}`;
      return;
    }
    const how = ofSetpoint ? '' : ', by a write to something else';
    const line = story.tell(
      'heard',
      `setpoint ${degrees(before.setpoint)} → ${degrees(after.setpoint)}${how}; the kiln is at ${degrees(this.kiln.temperature)}`,
    );
    this.ramp = isStep ? { line, from: before.setpoint, writes: 1 } : undefined;
  }
}
