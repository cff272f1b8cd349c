// Turns what is seen again and again into a record's events, each said once.
import type { ProgramStatus } from '../../instrument';
import type { Notice, NoticeCode } from '../../notices';
import type { RecordEvent } from '../../records/record';
import { NO_REPLY } from '../../supervision/findings';
import type { ProcessReading } from './readings';

/** A notice that comes again within so many ms still stands, and is no news. */
const SAME_NOTICE = 120_000;
const MOST_NOTICES = 100;
/** These are in the record as alarms. */
const FINDINGS = ['NOT_HEATING', 'HEATING_WITH_OUTPUT_OFF', 'TOO_HOT', 'SENSOR_FAULT'];
/** These tell what happened to the load. The others are advice for the integrator. */
const OF_THE_LOAD: readonly NoticeCode[] = [
  'SETPOINT_LOST',
  'SETPOINT_LEFT',
  'PROGRAM_HELD',
  'PROGRAM_WAITS',
  'PROGRAM_GOES_ON',
  'PROGRAM_RESET',
  'LONG_WAIT',
  'TIMED_OUT',
  'NOT_COMPLETED',
  'NOT_CONTROLLING',
  'SETTINGS_ERROR',
];
const STATES: Partial<Record<ProgramStatus['state'], string>> = {
  running: 'goes on',
  held: 'is held',
  waiting: 'waits',
};

export class EventWatch {
  private state = 'running';
  private isManual = false;
  private setpoint: { readonly said: number; readonly last: number; readonly isMoving: boolean } | undefined;
  /** What to say at the end of each that stands, by its name. */
  private readonly alarms = new Map<string, string>();
  private readonly noticedAt = new Map<string, number>();

  constructor(private readonly say: (kind: RecordEvent['kind'], text: string) => void) {}

  notice({ code, text }: Notice, now: number): void {
    const { noticedAt } = this;
    const isNews = now - (noticedAt.get(text) ?? -Infinity) > SAME_NOTICE;
    if (noticedAt.size >= MOST_NOTICES) noticedAt.clear();
    noticedAt.set(text, now);
    if (isNews && !FINDINGS.includes(code)) this.say(OF_THE_LOAD.includes(code) ? 'notice' : 'advice', text);
  }

  status({ state, reason }: ProgramStatus): void {
    const words = STATES[state];
    if (!words || state === this.state) return;
    this.state = state;
    this.say('program', `The program ${words}${reason ? ` (${reason.replaceAll('-', ' ')})` : ''}.`);
  }

  /** While `hasProgram` and that is not held, it is the recipe that moves the setpoint. */
  process({ view, alarms, isManual }: ProcessReading, hasProgram: boolean): void {
    const findings = view.findings.filter(({ name }) => name !== NO_REPLY);
    const standing = [...findings.map((finding) => ({ ...finding, label: `The alarm ${finding.name}` })), ...alarms];
    for (const [name, over] of this.alarms) {
      if (standing.some((alarm) => alarm.name === name)) continue;
      this.alarms.delete(name);
      this.say('alarm', over);
    }
    for (const { name, label, text } of standing) {
      if (!this.alarms.has(name)) this.say('alarm', text);
      this.alarms.set(name, `${label} is over.`);
    }
    if (isManual !== undefined && isManual !== this.isManual) {
      this.isManual = isManual;
      this.say('setpoint', `The instrument is in ${isManual ? 'manual' : 'automatic'}.`);
    }
    if (hasProgram && this.state !== 'held') this.setpoint = undefined;
    else if (view.setpoint !== undefined) this.noteSetpoint(view.setpoint, view.unit);
  }

  /** Of a setpoint that ramps, only the first and the last step are said. */
  private noteSetpoint(now: number, unit = ''): void {
    const { said = now, last = now, isMoving = false } = this.setpoint ?? {};
    const isNews = now !== said && (now === last || !isMoving);
    if (isNews) this.say('setpoint', `The setpoint went from ${said} to ${`${now} ${unit}`.trim()}.`);
    this.setpoint = { said: isNews ? now : said, last: now, isMoving: now !== last };
  }
}
