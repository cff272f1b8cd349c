// A run's record, as it is read from its file. Lengths are seconds, and moments are ms since 1970.
import type { Soak } from '../instrument/program/soaks';
import type { Outcome, RunIn } from '../instrument/program/status';
import type { Profile } from '../recipes/format';

export const RECORD_FORMAT = 'loopbus-run/1';

export interface RecordSummary {
  readonly id: string;
  /** Its name, or else "address 3 on Line 1". */
  readonly instrument: string;
  readonly batch: string | null;
  readonly fields: Readonly<Record<string, string>>;
  /** As it was run. Null for a batch with no program, and where the instrument does not show it. */
  readonly recipe: Profile | null;
  readonly started: number;
  /** Null while the record is open, like `outcome`. */
  readonly ended: number | null;
  readonly outcome: Outcome | null;
  readonly soaks: readonly Soak[];
  readonly gaps: readonly { readonly from: number; readonly to: number }[];
  readonly isSimulated: boolean;
}

/** A point in a run. */
export interface RecordTime {
  /** Seconds of the process since the start. It never falls, and no step of the computer's clock changes it. */
  readonly elapsed: number;
  /** What the computer's clock showed. */
  readonly time: number;
}

export interface RecordColumn {
  /** The first three columns are always `pv`, `setpoint` and `output`. A `load` must be within the band too. */
  readonly role: 'pv' | 'setpoint' | 'output' | 'load' | 'also';
  /** Such as `pv` or `Probe:pv2`. */
  readonly name: string;
  readonly unit: string | null;
}

export interface RecordSample extends RecordTime {
  /** One for each column: null where there was none. Only an `also` can be text or a flag. */
  readonly values: readonly (number | string | boolean | null)[];
}

/** A time without a measured value of the instrument, or of one of its loads. */
export interface RecordGap {
  readonly from: number;
  readonly to: number;
  /** The same two as `elapsed`. */
  readonly fromElapsed: number;
  readonly toElapsed: number;
  /** Such as "no reply" or "Probe:pv2: sensor fault". */
  readonly why: string;
}

export interface RecordEvent extends RecordTime {
  /** `program` is a hold or a wait, or the end of one. `advice` is a notice for the integrator, which the report leaves out. `clock` is a step of the computer's clock. */
  readonly kind: 'alarm' | 'program' | 'setpoint' | 'notice' | 'advice' | 'note' | 'clock';
  /** A whole sentence, or a user's note. */
  readonly text: string;
}

export interface RunRecord extends RecordSummary {
  readonly format: typeof RECORD_FORMAT;
  /** Of the file as it was read, in hex. */
  readonly sha256: string;
  readonly bus: string;
  readonly address: number;
  /** Null where the instrument did not tell. */
  readonly identity: { readonly model: string; readonly firmware: string | null } | null;
  /** The PID terms and input offset at the start, as far as the model has them. */
  readonly settings: readonly {
    readonly name: string;
    readonly label: string;
    readonly value: number | string | boolean | null;
    readonly unit: string | null;
  }[];
  /** Null for a batch with no program. */
  readonly runIn: RunIn | null;
  /** The number of the instrument's own program. */
  readonly program: number | null;
  /** The recipe's. */
  readonly name: string | null;
  /** How many seconds of the process passed in each of the clock. It is 1 unless the run was simulated. */
  readonly speed: number;
  /** The computer's, such as `Europe/Rome`. */
  readonly timeZone: string;
  /** The band on either side of a soak's setpoint, in the unit of `pv`. */
  readonly tolerance: number;
  /** The percentage of each soak that must be within the band. */
  readonly minimumSoak: number;
  /** The `elapsed` of the end or, while it is open, of the last line. */
  readonly length: number;
  /** Why it ended, as a sentence. Null while it is open. */
  readonly why: string | null;
  readonly columns: readonly RecordColumn[];
  readonly samples: readonly RecordSample[];
  readonly gaps: readonly RecordGap[];
  readonly events: readonly RecordEvent[];
  /** How many lines of the file could not be read, such as one that a power cut tore. */
  readonly damagedLines: number;
}
