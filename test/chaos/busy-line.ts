// Many users share six instruments for three minutes, on a line where everything goes wrong.
import assert from 'node:assert/strict';
import { SimulatedLine } from '../../lib/simulator/line';
import { VirtualClock } from '../../scripts/virtual-clock';
import { Dice } from './dice';
import { SetpointWriter } from './setpoint-writer';
import { Spares, SPARES } from './spares';
import { acknowledger, misfortune, programOperator, readers, scanner, secondMaster, type Step, swapper } from './users';
import { World } from './world';

const DURATION = 180_000;
const DEVICES = '1:m400, 2:xs:jbus, 3:cn2120, 4:jm';
const PROGRAMMERS = ['xs-prog', 'qp-prog', 'cn2120'];

export function busyLine(seed: number) {
  const [dice, clock] = [new Dice(seed), new VirtualClock()];
  const devices = `${DEVICES}, 5:${PROGRAMMERS[seed % PROGRAMMERS.length]}`;
  const line = new SimulatedLine({ devices: `${devices}, ${SPARES}`, clock });
  const spares = new Spares(line);
  const world = new World(dice, clock, line, spares.link(), seed);
  const { conditions } = world;
  line.instrument(3).replyTime = { read: dice.pick([20, 150, 380]), write: dice.pick([40, 650]) };
  conditions.faultRate = dice.pick([0.03, 0.1, 0.25]);
  world.story.setting.push(`${conditions.faultRate * 100}% of the frames spoilt`, devices);

  const writers = [1, 2, 3].map((address) => new SetpointWriter(world, address));
  const steps: Step[] = [
    ...[1, 2, 3].flatMap((address) => readers(world, address)),
    ...writers.map(({ step }) => step),
    swapper(world, spares),
    secondMaster(world, { 1: 'modbus', 2: 'jbus', 3: 'modbus' }),
    acknowledger(world, 4),
    programOperator(world, 5),
    scanner(world),
    misfortune(world),
  ];

  async function play() {
    const repeated = steps.map(async (step) => {
      while (clock.now() < DURATION) await step();
    });
    // While frames are spoilt, nothing bounds the time that a program load takes.
    clock.after(DURATION, () => (conditions.faultRate = 0));
    // Work that is never settled makes this fail.
    await world.run(Promise.all(repeated), DURATION + 180_000);

    await clock.advance(30_000);
    for (const address of [1, 2, 3, 4, 5]) await world.run(world.instrument(address).read());
    assert.equal(line.instrument(3).get('serialControl'), 0, 'The front panel was left locked');
    for (const writer of writers) writer.checkAtRest();
    await world.run(world.stopFlows());
  }
  return { world, play };
}
