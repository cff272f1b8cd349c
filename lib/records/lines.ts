// The lines of a `loopbus-run/1` file, other than its samples. docs/developers/records.md describes them.
import * as v from 'valibot';
import { OUTCOMES, RUN_IN } from '../instrument/program/status';
import type { Profile } from '../recipes/format';
import { isRecord } from '../text/input';
import { RECORD_FORMAT } from './record';

/** The furthest that a `Date` reaches. */
export const LAST_MOMENT = 8.64e15;

const NUMBER = v.pipe(v.number(), v.finite());
const LENGTH = v.pipe(NUMBER, v.minValue(0));
const MOMENT = v.pipe(LENGTH, v.maxValue(LAST_MOMENT));
const TEXT = v.nullable(v.string());
export const TIME = v.object({ elapsed: LENGTH, time: MOMENT });

export const START = v.object({
  format: v.literal(RECORD_FORMAT),
  id: v.string(),
  instrument: v.string(),
  bus: v.string(),
  address: NUMBER,
  batch: TEXT,
  fields: v.record(v.string(), v.string()),
  started: MOMENT,
  runIn: v.nullable(v.picklist(RUN_IN)),
  isSimulated: v.boolean(),
  speed: v.pipe(NUMBER, v.gtValue(0)),
  timeZone: v.string(),
  /** From the record's folder. Without one, no later process can take the record up. */
  stateFile: v.optional(v.string()),
});

const SOAK = v.object({
  setpoint: NUMBER,
  wanted: LENGTH,
  inBand: LENGTH,
  min: v.nullable(NUMBER),
  max: v.nullable(NUMBER),
  met: v.boolean(),
});

const FACTS = v.object({
  recipe: v.nullable(v.custom<Profile>(isRecord)),
  name: TEXT,
  program: v.nullable(NUMBER),
  tolerance: LENGTH,
  minimumSoak: LENGTH,
  identity: v.nullable(v.object({ model: v.string(), firmware: TEXT })),
  settings: v.array(
    v.object({
      name: v.string(),
      label: v.string(),
      value: v.nullable(v.union([NUMBER, v.string(), v.boolean()])),
      unit: TEXT,
    }),
  ),
  columns: v.pipe(
    v.array(v.object({ role: v.picklist(['pv', 'setpoint', 'output', 'load', 'also']), name: v.string(), unit: TEXT })),
    v.minLength(3),
  ),
});

export const LINE = v.variant('type', [
  v.object({ type: v.literal('facts'), ...v.partial(FACTS).entries }),
  v.object({ type: v.literal('soak'), index: v.pipe(LENGTH, v.integer()), ...SOAK.entries }),
  v.object({
    type: v.literal('event'),
    ...TIME.entries,
    kind: v.picklist(['alarm', 'program', 'setpoint', 'notice', 'advice', 'note', 'clock']),
    text: v.string(),
  }),
  v.object({ type: v.literal('gap'), ...TIME.entries, why: v.string() }),
  v.object({ type: v.literal('gap-end'), ...TIME.entries }),
  v.object({
    type: v.literal('end'),
    ...TIME.entries,
    outcome: v.picklist(OUTCOMES),
    why: v.string(),
    soaks: v.array(SOAK),
  }),
]);

export type Start = v.InferOutput<typeof START>;
export type Facts = v.InferOutput<typeof FACTS>;
export type Line = v.InferOutput<typeof LINE>;
