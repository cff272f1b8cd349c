import { MESSAGE_ACTIONS, RUN_IN, TIME_UNITS } from '../../../lib/api/browser';
import type { Model } from '../../../lib/models/model';
import type { Settings } from '../../../lib/settings';
import { parseProgramNumber } from '../../runtime/settings';
import { type Child, note } from '../dom';
import { hint, live, numberInput, row, section, select } from '../form/controls';
import { type Form, unlessWrong } from '../form/form';
import { defineNodeType } from '../form/node-type';
import { modelsWhere } from '../models';
import { checkProfile, ProfileEditor } from '../profile/profile-editor';
import { profileText, t } from '../text';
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
import { statedModels } from './known-instruments';
import { recipesRow } from './recipe';

const runsInFlow = (settings: Settings): boolean => unlessWrong(() => settings.choice('runIn', RUN_IN)) === 'flow';

const REQUIREMENTS: Requirements = {
  several: true,
  listNote: (names) => note('warning', t('program.several', { number: names.length, names: names.join(', ') })),
  blankNote: () => note('warning', t('program.any')),
  objection({ programmer, loops, memory, name }, settings) {
    const [loop] = loops;
    const canFollow = loop && (loop.volatile !== undefined || memory === 'novram');
    if (runsInFlow(settings))
      return canFollow ? undefined : t(loop ? 'program.wears' : 'program.noSetpoint', { model: name });
    if (programmer) return undefined;
    return t(canFollow ? 'program.noneButFlow' : 'program.none', {
      model: name,
      others: modelsWhere((model) => model.programmer),
    });
  },
};

function capacity(model: Model): Child {
  const { programs, segments, optional } = model.programmer ?? {};
  if (!programs || !segments) return null;
  const holds = t(programs === 1 ? 'program.holdsOne' : 'program.holds', { model: model.name, programs, segments });
  return hint(optional ? `${holds} ${t('program.optional')}` : holds);
}

function build(form: Form): Child[] {
  const places = RUN_IN.map((value) => ({ value, label: t(`program.places.${value}`) }));
  const inFlow = (): boolean => runsInFlow(form.settings);
  const bases = TIME_UNITS.map((value) => ({ value, label: t(`program.timeUnits.${value}`) }));
  return [
    ...instrumentRows(form, REQUIREMENTS, ['runIn']),
    row(
      form,
      { icon: 'cogs', label: t('program.runIn'), below: form.when(inFlow, note('warning', t('program.flowWarning'))) },
      select(form, 'runIn', places, 'instrument'),
    ),
    form.when(
      () => !inFlow() || form.problem('program') !== undefined,
      row(
        form,
        {
          icon: 'bookmark-o',
          label: t('program.number'),
          below: live(form, MODEL, () => modelsOf(form).map(capacity)),
        },
        numberInput(form, 'program', '1'),
      ),
    ),
    new ProfileEditor(form).element,
    section(
      profileText('profile.messages'),
      recipesRow(form),
      actionRow(form, MESSAGE_ACTIONS, (action) => t(`program.actions.${action}`)),
      intervalRow(form, hint(t('program.intervalHint'))),
    ),
    instrumentAdvanced(
      form,
      ['timeBase', 'allowRetained'],
      row(
        form,
        { icon: 'clock-o', label: t('program.timeBase'), hint: t('program.timeBaseHint') },
        select(form, 'timeBase', [{ value: '', label: t('program.timeBaseBlank') }, ...bases]),
      ),
      keyRow(form, 'controlKey'),
      retainedRow(form),
    ),
  ];
}

export const programRun = defineNodeType({
  checks: {
    ...instrumentChecks(REQUIREMENTS),
    program(settings) {
      const program = parseProgramNumber(settings);
      for (const { model } of statedModels(settings)) {
        // A CN2120 numbers its linked programs after its own.
        const { programs = Infinity, kind } = model.programmer ?? {};
        if (program > programs && kind !== 'cn2120')
          throw new Error(t('program.noSuch', { model: model.name, program }));
      }
    },
    profile: (settings) =>
      checkProfile(settings, runsInFlow(settings) ? [] : statedModels(settings).map(({ model }) => model)),
    runIn: (settings) => settings.choice('runIn', RUN_IN),
    action: (settings) => settings.choice('action', MESSAGE_ACTIONS),
    allowRetained: (settings) => settings.flag('allowRetained'),
    timeBase: (settings) => settings.choice('timeBase', TIME_UNITS),
  },
  describe: (values) => describeInstrument(t('program.verb'), t('program.label'), values),
  build,
});
