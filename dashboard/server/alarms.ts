// The Alarms widget: one list of all that is not normal, and its acknowledgement.
import * as v from 'valibot';
import { isRecord } from '../../lib/text/input';
import type { AlarmsView, AlarmView } from '../views';
import { command, type Content, type Kind, numberOrNull, question, TEXT, textOrNull } from './content';
import { Roster } from './roster';
import type { Message, Wiring } from './wiring';
import { inWords } from './words';

const STANDING = v.picklist(['unacknowledged', 'acknowledged', 'returned']);

interface Known {
  /** Those that are not normal, by name. */
  readonly alarms: Map<string, AlarmView>;
  isSupervised: boolean;
}

const isList = (payload: unknown): payload is Record<string, Message> =>
  isRecord(payload) && Object.values(payload).every((alarm) => isRecord(alarm) && 'acknowledgedIn' in alarm);

class Alarms implements Content {
  private readonly roster: Roster<Known>;

  readonly actions = {
    view: question({}, () => this.view()),
    // By name, so that an alarm which has come since the page was drawn is not acknowledged unseen.
    acknowledge: command({ key: TEXT, names: v.pipe(v.array(TEXT), v.nonEmpty()) }, async ({ key, names }) => {
      const entry = this.roster.get(key);
      const payload = [...entry.state.alarms.keys()].filter((name) => names.includes(name));
      if (payload.length > 0) this.receive(await this.wiring.command({ payload }, entry));
      return [];
    }),
  };

  constructor(private readonly wiring: Wiring) {
    this.roster = new Roster(wiring, (): Known => ({ alarms: new Map(), isSupervised: true }));
  }

  refresh(hasRestarted: boolean): void {
    this.roster.refresh(hasRestarted, (msg) => this.receive(msg));
  }

  receive(msg: Message): void {
    const { payload, quality, timestamp, faults } = msg;
    if (quality === undefined || faults !== undefined || !(payload === null || isList(payload))) return;
    const known = this.roster.hear(msg)?.entry.state;
    if (!known) return;
    const { alarms } = known;
    if (payload && quality === 'good') known.isSupervised = 'noReply' in payload;
    // A failed poll follows the list of what is still known in a silence, and adds nothing to it.
    if (payload === null && alarms.get('noReply')?.isKnown) return;
    for (const [name, alarm] of alarms) {
      if (quality === 'good' && !payload?.[name]) alarms.delete(name);
      else alarms.set(name, { ...alarm, isKnown: false });
    }
    for (const [name, { state, text }] of Object.entries(payload ?? {})) {
      if (state === 'normal') alarms.delete(name);
      if (!v.is(STANDING, state)) continue;
      const since = alarms.get(name)?.since ?? numberOrNull(timestamp) ?? Date.now();
      alarms.set(name, {
        name,
        label: inWords(name),
        text: (state !== 'returned' && textOrNull(text)) || '',
        state,
        isKnown: true,
        since,
      });
    }
  }

  private view(): AlarmsView {
    return {
      instruments: this.roster.list().map((entry) => {
        const view = this.roster.viewOf(entry);
        const isOld = view.condition === 'old';
        const alarms = [...entry.state.alarms.values()].map((alarm) => (isOld ? { ...alarm, isKnown: false } : alarm));
        return {
          ...view,
          alarms,
          isSupervised: entry.state.isSupervised,
          why: view.condition === 'fault' ? entry.error : '',
        };
      }),
    };
  }
}

export const ALARMS: Kind = {
  nodeTypes: ['loopbus-alarm-ack'],
  isPolled: true,
  create: (wiring) => new Alarms(wiring),
};
