import assert from 'node:assert/strict';
import { forOperator } from '../../dashboard/server/words';

describe("a node's sentence, for an operator", () => {
  for (const [text, expected] of [
    [
      'Check the furnace, and then send "resume" to go on at 800.5 °C, or "reset".',
      'Check the furnace, and then press Resume to go on at 800.5 °C, or Reset.',
    ],
    ['No program is running. Send "run" to start one.', 'No program is running. Press Start to start one.'],
    ['Kiln is in manual. Send { manual: false } to let it follow the setpoint.', 'Kiln is in manual.'],
    [
      'Kiln is already at 600.5 °C. To begin where the program passes 600.5 °C, send "reset" and then "run" with "join": true.',
      'Kiln is already at 600.5 °C.',
    ],
    [
      '"setpoint" was not written, because a program is running. Send "reset" to a "program run" node first. To store a setpoint for after the reset, write "localSetpoint".',
      'The setpoint was not written, because a program is running.',
    ],
    ['The kiln { "a": 1 } does not answer.', 'The kiln { "a": 1 } does not answer.'],
  ]) {
    it(expected, () => assert.equal(forOperator(text), expected));
  }
});
