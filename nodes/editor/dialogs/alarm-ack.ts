import type { Model } from '../../../lib/models/model';
import { type Child, note } from '../dom';
import { checkboxRow, hint, live, row } from '../form/controls';
import { unlessWrong } from '../form/form';
import { defineNodeType } from '../form/node-type';
import { modelsWhere } from '../models';
import { t } from '../text';
import { actionRow, keyRow, retainedRow } from './command-rows';
import {
  describeInstrument,
  instrumentAdvanced,
  instrumentChecks,
  instrumentRows,
  intervalRow,
  MODEL,
  modelsOf,
  type Requirements,
} from './instrument';

const ACTIONS = ['status', 'all'] as const;

const REQUIREMENTS: Requirements = {
  several: true,
  listNote: () => hint(t('alarms.several')),
  objection({ alarms, name, processSet }, settings) {
    const isSupervised = unlessWrong(() => settings.flag('supervise')) && processSet.length > 0;
    return alarms.length > 0 || isSupervised ? undefined : t('alarms.none', { model: name });
  },
};

function describeAlarms(model: Model): Child {
  const { alarms, name } = model;
  const bits = alarms.flatMap(({ acknowledge }) => acknowledge ?? []);
  const values = { model: name, alarms: alarms.map((alarm) => alarm.name).join(', ') };
  if (bits.length === 0) return alarms.length > 0 && note('info', t('alarms.inFlow', values));
  return note('info', t(new Set(bits).size === 1 ? 'alarms.together' : 'alarms.inInstrument', values));
}

function alarmNotes(models: readonly Model[]): Child[] {
  if (models.length > 0) return models.map(describeAlarms);
  const inInstrument = modelsWhere(({ alarms }) => alarms.some((alarm) => alarm.acknowledge));
  return [note('info', t('alarms.anyModel', { models: inInstrument }))];
}

export const alarmAck = defineNodeType({
  checks: {
    ...instrumentChecks(REQUIREMENTS),
    action: (settings) => settings.choice('action', ACTIONS),
    supervise: (settings) => settings.flag('supervise'),
    allowRetained: (settings) => settings.flag('allowRetained'),
  },
  describe: (values) => describeInstrument(t('alarms.verb'), t('alarms.label'), values),
  build: (form) => [
    ...instrumentRows(form, REQUIREMENTS, ['supervise']),
    actionRow(form, ACTIONS, (action) => t(`alarms.actions.${action}`)),
    intervalRow(form, hint(t('alarms.intervalHint'))),
    checkboxRow(form, 'supervise', t('alarms.supervise'), t('alarms.superviseHint')),
    form.when(
      () => form.flag('supervise') === true && form.text('interval') === '',
      row(form, { below: note('warning', t('alarms.superviseNeedsInterval')) }),
    ),
    row(form, { below: live(form, MODEL, () => alarmNotes(modelsOf(form))) }),
    instrumentAdvanced(form, ['allowRetained'], keyRow(form, 'controlKey'), retainedRow(form)),
  ],
});
