// Every notice that Loopbus gives. `npm run docs` writes this table into docs/errors.md.

export const NOTICES = {
  Setpoints: {
    SETPOINT_LOST:
      'The instrument no longer has the setpoint that was written. The text says whether Loopbus has put it back.',
    SETPOINT_LEFT: 'Loopbus no longer looks after a setpoint, or cannot lower it. The text gives the value that stays.',
    SETPOINT_AFTER_RESET: 'A reset does not switch the output off. The text gives the setpoint that it leaves.',
    STORED_SETPOINT_HIGHER: 'After a power cut, the instrument would go to a higher setpoint than this one.',
    VOLATILE_SETPOINT: 'The setpoint in force is not the stored one, which a snapshot holds and a restart brings back.',
    SETPOINT_NOT_RESTORED: 'The heat was turned down during a restore, so the restore left a setpoint as it was.',
  },
  'Programs that Node-RED runs': {
    PROGRAM_HELD: 'Loopbus has held the program. Check the furnace, and then send `resume` or `reset`.',
    PROGRAM_WAITS: 'A fault stops the clock of the program until it is over.',
    PROGRAM_GOES_ON: 'The program was interrupted, and goes on by itself.',
    PROGRAM_RESET: 'The program was interrupted, and is reset because its `powerFailure` asks for that.',
    PROGRAM_UNATTENDED: 'The program goes on, but no program run node is left to stop it. The sidebar can reset it.',
    OWN_RAMP: "The instrument's own setpoint ramp will hold the faster parts of the program back.",
  },
  Supervision: {
    NOT_HEATING: 'The furnace has had full power for a long time, and is not getting hotter.',
    HEATING_WITH_OUTPUT_OFF: 'The furnace keeps getting hotter although its output is off.',
    TOO_HOT: 'The furnace has risen far above its setpoint.',
    SENSOR_FAULT: 'The instrument has no measured value.',
  },
  'How a run goes': {
    HOT_START: 'The furnace is far hotter than the start of the program, so it will cool first. `join` avoids that.',
    STEP_AT_START:
      'With `segment` or `join`, the first setpoint is far above the measured value, and is given in one step.',
    LONG_WAIT: 'The program has long been waiting for the process.',
    SHORT_MAX_WAIT: 'A climb "as fast as possible" may take longer than `maxWait`, even in a sound furnace.',
    TIMED_OUT: 'The program waited for longer than its `maxWait`, and has ended with the heat turned down.',
    NOT_COMPLETED: 'The run fell short, was stopped by somebody else, or was not seen enough. The text says which.',
    RECIPE_KEPT: 'A changed recipe was deployed during its run. The run keeps the one that it began with.',
  },
  'Recipes and loads': {
    ENDS_HOT: 'The program ends above its start or above 50 °C, and stays there.',
    NEVER_SOAKS: 'All or most times were read as ramps, though they may have been meant as soaks.',
    UNIT_ASSUMED:
      'The recipe gives no unit for its times, rates or temperatures. The text says what was assumed, and how long the program then takes.',
    TIMES_AS_LENGTHS: 'The times were read as the length of each step, although they could be times since the start.',
    PASSED_OVER: 'A row of the file is no step or setting of the program.',
    TIME_ROUNDED: 'A rate is stored as the nearest time that the instrument can hold.',
    OFF_BY_SETPOINT: '"Off" is a low setpoint here. The output stays under control.',
    HOLD_WAITS: 'A band was added, so that the soak after "as fast as possible" waits for the process.',
    HOLD_DOES_NOT_WAIT: 'What follows "as fast as possible" begins at once, without waiting for the process.',
    START_STORED: 'The instrument can only store a number as the start, so it holds the present measured value.',
    IGNORED:
      'The command was carried out without a part of the message: a profile with `hold` or `reset`, a `recipe` in a trigger where there are no recipes, or a `msg.batch` that is no text.',
  },
  'Backups and restores': {
    BACKUP_INCOMPLETE: 'The backup lacks some settings, or a restore could not compare some. The text says which.',
    NOT_SAVED:
      'The instrument is in RAM mode, so a power cut would undo what was applied. The text says how to save it.',
    PROGRAMS_UNAVAILABLE: 'The instrument would not show its programs, so they were left as they are.',
    NOT_APPLICABLE: 'The instrument has no use for some values of the snapshot.',
    DECIMALS_MOVED: 'The decimals are changing, and values that were not sent may change their meaning.',
    ALSO_CHANGED: 'The new configuration changed other values too.',
    SETTINGS_ERROR: 'The instrument reports an error in its settings, and may not be controlling.',
    UNDO_PENDING: 'A change was cut short, and Loopbus has yet to undo it.',
    UNDONE: 'Loopbus has dealt with a change that was cut short. The text says what was put back.',
    NOT_UNDONE: 'A change that was cut short stays as it is. Check the instrument at its panel.',
  },
  'Instruments and messages': {
    ASSUMED_SCALE: 'The manual gives no decimals or time base for this value. Compare it with the front panel.',
    UNIT_NOT_CHECKED:
      'The unit of a message, recipe or snapshot could not be compared. If the instrument reports none, set its **Unit**.',
    MODEL_UNCONFIRMED: 'The instrument did not prove its model, so your choice was taken.',
    NOT_CONTROLLING: 'The instrument is being configured, and does not control meanwhile.',
    OTHER_PARITY: 'The model usually has another parity than the bus.',
    DRY_RUN_IGNORED: 'The message has `msg.dryRun`, but only apply config has a dry run. **It was carried out.**',
    ADDRESS_IGNORED: "`msg.address` differs from the address that is set in the node. The node's own was used.",
    EMPTY_VARIABLE: 'A setting uses an empty environment variable, so it counts as blank. Such a limit does not hold.',
  },
  'The line and the disk': {
    OFFLINE: 'An instrument has stopped answering.',
    LINK_DOWN: 'The port or gateway cannot be reached, or nothing comes from it.',
    OVERLOAD: 'The polls ask for more time than the line has.',
    SECOND_MASTER: 'Another master is talking on the line.',
    HEARTBEAT: 'The serial server sends bytes of its own.',
    SLOW_GATEWAY: 'A reply came very late, so Loopbus waits longer for each silent instrument.',
    SLOW_GATEWAY_ENDED: 'Those longer waits are over.',
    STRAY_REPLY: 'A reply came that nobody had asked for, so Loopbus checks each one more closely, which takes time.',
    STRAY_REPLY_ENDED: 'Those checks are over.',
    NOT_STORED: 'The state cannot be written to the disk, so a restart would lose it.',
    RECORD_DAMAGED: 'A file among the records cannot be read, so `list` leaves it out.',
    STATE_DAMAGED: 'The state file, or a part of it, was damaged and has been set aside.',
  },
} as const;

export type NoticeCode = { [Group in keyof typeof NOTICES]: keyof (typeof NOTICES)[Group] }[keyof typeof NOTICES];

/** What is no failure, but must be known. */
export interface Notice {
  /** Stable, for flows to act on. */
  readonly code: NoticeCode;
  readonly text: string;
}
