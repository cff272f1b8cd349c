// The nodes' codes and sentences, as an operator should read them.
import type { PauseReason } from '../../lib/instrument/program/status';
import type { NoticeCode } from '../../lib/notices';
import { isRecord } from '../../lib/text/input';
import type { Message } from './wiring';

export const REASONS: Readonly<Record<PauseReason, string>> = {
  deviation: 'The furnace is too far from its setpoint. The program goes on when it has caught up.',
  arriving: 'The furnace has not yet reached its setpoint. The program goes on when it has.',
  recovering: 'The setpoint is ramping back to where the program was.',
  'no-reply': 'The controller does not answer, and may still be heating. Check its power and its cable.',
  manual: 'The controller is in manual. The program goes on when it is back in automatic.',
  'sensor-fault': 'The controller has no measured value. Check the sensor and its wiring.',
  'not-controlling': 'The controller is stopped, has its output off, or is being configured.',
  'ram-mode-off': 'The controller is no longer set up to take a ramp. It has to be put back into RAM mode.',
  'not-following': 'The controller does not follow the setpoint that it is given.',
  refused: 'The next setpoint is outside a limit, or the controller refuses it.',
  'setpoint-changed': 'Somebody set another setpoint. Check the furnace before you resume.',
  restart: 'The computer or its port was off, and the furnace is not as it was left. Check it before you resume.',
  'power-cut': 'The furnace cooled during a power cut. Check the load before you resume.',
  'other-instrument': 'Another controller, or one with other settings, answers here. Have that put right first.',
};

const BUTTONS: Readonly<Record<string, string>> = { run: 'Start', hold: 'Hold', resume: 'Resume', reset: 'Reset' };

/** These are for whoever builds the flow, and the log has them. */
const FOR_INTEGRATORS: readonly NoticeCode[] = [
  'ASSUMED_SCALE',
  'HOLD_WAITS',
  'MODEL_UNCONFIRMED',
  'OFF_BY_SETPOINT',
  'START_STORED',
  'STORED_SETPOINT_HIGHER',
  'TIME_ROUNDED',
];

/** Whatever else is in quotes is a setting, or a part of a message. */
const ABOUT_THE_FLOW = /"[^"]*"|\{|\b(nodes?|dialog|profile)\b|^It offers: /;

/** An operator presses buttons, and cannot change the flow. The first sentence says what has happened, so it always stays. */
export function forOperator(text: string): string {
  return text
    .replace(/^"setpoint2?"/, 'The setpoint')
    .replace(/\b([Ss])end (?="(?:run|hold|resume|reset)")/g, (_, first) => (first === 'S' ? 'Press ' : 'press '))
    .replace(/"(run|hold|resume|reset)"/g, (_, name: string) => BUTTONS[name] ?? name)
    .split(/(?<=\.) (?=[A-Z"])/)
    .filter((sentence, index) => index === 0 || !ABOUT_THE_FLOW.test(sentence))
    .join(' ');
}

export function noticesIn({ notices }: Message): string[] {
  return (Array.isArray(notices) ? notices : [])
    .filter(isRecord)
    .filter(({ code }) => !FOR_INTEGRATORS.includes(code as NoticeCode))
    .map(({ text }) => forOperator(String(text)));
}

/** "Not heating" for `notHeating`, and "Alarm 2" for `alarm2`. */
export function inWords(name: string): string {
  const words = name.replace(/(?<=[a-z])(?=[A-Z\d])|-/g, ' ').toLowerCase();
  return words.charAt(0).toUpperCase() + words.slice(1);
}

export const withUnit = (value: string | number, unit: string | null | undefined): string =>
  `${value} ${unit ?? ''}`.trim();
