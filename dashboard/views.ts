// What a widget's node and its page say to each other.

/** Only `live` is a present value. */
export type Condition = 'live' | 'old' | 'offline' | 'fault';

export interface InstrumentView {
  readonly key: string;
  readonly label: string;
  readonly condition: Condition;
  /** Why it is not live, in a few words. */
  readonly trouble: string;
  readonly isSimulated: boolean;
}

/** A null is a gap. The time is in seconds. */
export type Point = [time: number, pv: number | null, setpoint: number | null, output: number | null];

export interface TileView extends InstrumentView {
  readonly pv: string | null;
  readonly unit: string;
  /** Such as "Setpoint" and "200.0 °C". */
  readonly details: readonly (readonly [label: string, value: string])[];
  readonly flags: readonly { readonly text: string; readonly isAlarm: boolean }[];
  readonly canSet: boolean;
}

/** In seconds. */
export const SPANS = { '10 min': 600, '1 h': 3600, '8 h': 28_800, '24 h': 86_400 } as const;

export interface InstrumentsView {
  readonly tiles: readonly TileView[];
  readonly trend: { readonly key: string; readonly from: number; readonly to: number; readonly points: Point[] } | null;
}

export interface FurnaceView extends InstrumentView {
  /** Null while it is not known. */
  readonly state: 'idle' | 'running' | 'held' | 'waiting' | 'ended' | null;
  /** Its run is under way, and has a notice such as that it does not heat. */
  readonly needsCheck: boolean;
  /** Of its last run, once that is over. */
  readonly outcome: string | null;
}

export interface RunView extends FurnaceView {
  readonly name: string | null;
  readonly batch: string | null;
  readonly canCommand: boolean;
  readonly canHold: boolean;
  /** Why its clock stands still, as a sentence. */
  readonly reason: string | null;
  /** Such as "Segment 2 of 3". */
  readonly facts: readonly string[];
  readonly notices: readonly string[];
  readonly unit: string;
  readonly points: Point[];
}

export interface RecipeView {
  readonly name: string;
  /** A start names it, so that nobody fires another profile than the one that they saw. */
  readonly revision: string;
  /** Its top, its length and its end, as sentences. */
  readonly summary: string;
  readonly unit: string;
  readonly points: Point[];
}

export interface ProgramView {
  readonly furnaces: readonly FurnaceView[];
  readonly run: RunView | null;
  readonly recipes: readonly string[];
  readonly recipe: RecipeView | null;
}

export interface AlarmView {
  readonly name: string;
  readonly label: string;
  readonly text: string;
  readonly state: 'unacknowledged' | 'acknowledged' | 'returned';
  /** False if the instrument has not been heard since. */
  readonly isKnown: boolean;
  /** When the widget first saw it, in ms since 1970. */
  readonly since: number;
}

export interface WatchedView extends InstrumentView {
  readonly alarms: readonly AlarmView[];
  readonly isSupervised: boolean;
  /** Why its alarms cannot be read, if it answers. */
  readonly why: string;
}

export interface AlarmsView {
  readonly instruments: readonly WatchedView[];
}

export interface RecordView {
  readonly id: string;
  readonly batch: string | null;
  readonly instrument: string;
  readonly recipe: string | null;
  readonly started: number;
  readonly outcome: string | null;
  readonly isSimulated: boolean;
}

export interface RecordsView {
  readonly records: readonly RecordView[];
  /** How many fit the search. */
  readonly total: number;
}

export const MOST_RECORDS = 500;

/** The answer to `view`, which each page asks for once a second. */
export interface Screen<View> {
  readonly view: View;
  /** On the server's own clock. A command names it, to show how old it is. */
  readonly time: number;
  readonly isViewOnly: boolean;
  /** What is wrong with the wires or the nodes. */
  readonly problems: readonly string[];
}

/** `call` pairs a reply with its request. */
export interface Reply {
  readonly call: number;
  readonly isView?: boolean;
  readonly result?: unknown;
  readonly error?: string;
}

export const replyEvent = (widgetId: string): string => `loopbus-reply:${widgetId}`;
