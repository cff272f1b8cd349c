import { fittingInterval, Selection } from '../../../lib/api/browser';
import { holdsVariable, type Preview } from '../../admin/api';
import { parseInterval } from '../../runtime/settings';
import { badge, type Child, el, fill, meter, note, noticeNotes, table, tableRow } from '../dom';
import { checkboxRow, numberInput, problems, row } from '../form/controls';
import type { Form } from '../form/form';
import { defineNodeType } from '../form/node-type';
import { modelById } from '../models';
import { ask } from '../server';
import { percent, t, withUnit } from '../text';
import { Task, transmitButton } from '../widgets/task';
import { caption, decimalsIn, describeValues } from '../widgets/value-list';
import { ValuePicker } from '../widgets/value-picker';
import { chosenBus } from './bus-choice';
import {
  confirmedDecimals,
  describeInstrument,
  instrumentAdvanced,
  instrumentChecks,
  instrumentRows,
  intervalRow,
  listedModels,
  MODEL,
  modelsOf,
  postedInstrument,
  type Requirements,
  TARGET,
} from './instrument';
import { instrumentsOfBus, modelsAt, noteModels, statedModel } from './known-instruments';

/** Above this, little is left for writes and other nodes. */
const CROWDED = 0.7;

/** What is wrong with a setting is said beside it, and a variable has no value yet. */
function canEstimate(form: Form): boolean {
  const bus = RED.nodes.node(form.text('bus'));
  const own = ['address', 'values', 'model', 'interval'];
  if (!bus || bus.valid === false || own.some((name) => form.problem(name) !== undefined)) return false;
  const ofBus = ['transport', 'baudRate', 'parity', 'stopBits', 'devices', 'instruments'].map((name) => bus[name]);
  return !holdsVariable([ofBus, own.map((name) => form.values[name])]);
}

async function estimate(form: Form): Promise<Child[]> {
  const { address, values } = form.values;
  const interval = parseInterval(form.settings);
  if (interval === 0) return [];
  const body = {
    bus: chosenBus(form),
    address,
    values,
    model: form.values.model,
    seen: Object.fromEntries([...modelsAt(form)].map(([at, model]) => [at, model?.id])),
  };
  const { pollTime, guessed } = await ask('POST line-share', body, form.signal);
  const share = pollTime / interval;
  const figures = { share: percent(share), time: Math.round(pollTime) };
  return [
    el(
      'div',
      'loopbus-progress loopbus-hint',
      meter(share, share > 1 ? 'error' : share > CROWDED ? 'warning' : 'good'),
      t(guessed ? 'read.shareGuessed' : 'read.share', figures),
    ),
    share > 1 && note('warning', t('read.overload', { interval: fittingInterval([{ time: pollTime, interval }]) })),
  ];
}

/** The share of the line's time that a node's polling will take. */
export function lineShare(form: Form): HTMLElement {
  const holder = el('div', 'loopbus-share');
  let turn = 0;
  const update = async (mine: number): Promise<void> => {
    // Several settings often change at once.
    await Promise.resolve();
    const content = mine === turn && canEstimate(form) ? await estimate(form).catch(() => []) : [];
    if (mine === turn) fill(holder, ...content);
  };
  form.watch(['bus', 'address', 'values', 'interval', ...MODEL], () => void update(++turn));
  return holder;
}

const REQUIREMENTS: Requirements = { several: true };

function showPreview(form: Form, preview: Preview): Child {
  if ('error' in preview) return note('error', preview.error.message);
  const { values, units, faults, timestamp } = preview.reading;
  const model = modelById(preview.reading.model);
  const entry = instrumentsOfBus(form.values.bus).entries.find(({ address }) => address === preview.address);
  const confirmed = new Map([...decimalsIn(entry?.decimals), ...decimalsIn(form.values.decimals)]);
  const described = new Map(model && describeValues(model, confirmed).map((value) => [value.name, value]));
  const rows = Object.entries(values).map(([name, value]) =>
    tableRow(
      caption(name, described.get(name)),
      faults[name] ? badge(faults[name], '', 'warning') : el('b', {}, withUnit(value, units[name])),
    ),
  );
  const where = t('find.instrument', { model: model?.name ?? '', address: preview.address });
  const heading = entry?.name ? `${entry.name}, ${where}` : where;
  const time = [new Date(timestamp).toLocaleTimeString(), preview.simulated && t('sidebar.simulated')];
  return table('loopbus-preview', [heading, time.filter(Boolean).join(', ')], rows);
}

function previewRow(form: Form): HTMLElement {
  const task = new Task(form, [...TARGET, 'values']);
  const readNow = (): void =>
    task.run(t('read.reading'), async (signal) => {
      const previews = await ask('POST read', { ...postedInstrument(form), values: form.values.values }, signal);
      const read = previews.filter((preview) => 'reading' in preview);
      noteModels(
        form,
        read.map(({ address, reading }) => ({ address, model: reading.model })),
      );
      return [
        ...previews.map((preview) => showPreview(form, preview)),
        ...noticeNotes(read.flatMap(({ notices }) => notices)),
      ];
    });
  const button = transmitButton('play', t('read.now'), readNow);
  return row(form, { icon: 'eye', label: t('read.preview'), below: task.output }, button);
}

function build(form: Form): Child[] {
  const instrument = instrumentRows(form, REQUIREMENTS);
  const picker = new ValuePicker(form);
  form.watch([...MODEL, 'decimals'], () => {
    picker.offer(modelsOf(form), confirmedDecimals(form));
  });
  return [
    ...instrument,
    previewRow(form),
    row(form, { icon: 'list', label: t('read.values'), below: problems(form, ['values']) }, picker.element),
    intervalRow(form, lineShare(form)),
    checkboxRow(form, 'onChange', t('read.onChange')),
    form.when(
      () => form.flag('onChange') !== false || form.problem('deadband') !== undefined,
      row(
        form,
        { icon: 'compress', label: t('read.deadband'), hint: t('read.deadbandHint') },
        numberInput(form, 'deadband', '0'),
      ),
    ),
    instrumentAdvanced(form),
  ];
}

export const controllerRead = defineNodeType({
  checks: {
    ...instrumentChecks(REQUIREMENTS),
    values: (settings) =>
      new Selection(settings.raw('values'), {
        code: 'BAD_CONFIG',
        model: statedModel(settings),
        listedModels: listedModels(settings),
      }),
    onChange: (settings) => settings.flag('onChange'),
    deadband: (settings) => settings.number('deadband', { min: 0 }),
  },
  describe: (values) => describeInstrument(t('read.verb'), t('read.label'), values),
  build,
});
