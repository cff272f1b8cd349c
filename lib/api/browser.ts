// What the editor takes from the library, so that it checks settings as the runtime does. None of it needs Node.
export { DEFAULT_RETRIES } from '../bus/master';
export { type InstrumentEntry, NamedInstruments, parseInstruments } from '../instrument/named/named-instruments';
export { fittingInterval } from '../instrument/polling/demand';
export { RUN_IN } from '../instrument/program/status';
export { Selection } from '../instrument/reading/selection';
export {
  type CheckedSettings,
  checkSettings,
  type InstrumentSettings,
  parseAddress,
  parseAddresses,
  parseModel,
  parseNumbering,
} from '../instrument/settings';
export { checkName, parameterNamed } from '../instrument/values/names';
export { overriddenDecimals, parseDecimals } from '../instrument/values/overrides';
export { DEFAULT_WEAR_BUDGET } from '../instrument/stored/wear';
export { MONITOR_ACTIONS } from '../jobs/monitor/command';
export { MESSAGE_ACTIONS } from '../jobs/programs/programmer';
export { nameTwice, NO_NAME, recipeName } from '../jobs/programs/recipe-name';
export { parseRecordInterval, parseSources } from '../jobs/records/settings';
export { ProfileBuilder } from '../recipes/builder';
export {
  type Fields,
  OPTION_FIELDS,
  PROFILE_FORMAT,
  PROGRAM_FIELDS,
  SECONDS_IN,
  SEGMENT_FIELDS,
  TIME_UNITS,
} from '../recipes/format';
export { AS_FAST_AS_POSSIBLE, readText } from '../recipes/notation';
export { convertProfile, inUnit } from '../recipes/scales';
export { lengthInWords, roomTemperature, timeline } from '../recipes/timeline';
export { asScale, type TemperatureScale } from '../recipes/units';
export { DEFAULT_DEVICES, parseDevices } from '../simulator/devices';
export { tidy } from '../text/number';
