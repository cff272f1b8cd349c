import {
  checkSettings,
  DEFAULT_DEVICES,
  DEFAULT_RETRIES,
  DEFAULT_WEAR_BUDGET,
  NamedInstruments,
  parseDevices,
  parseInstruments,
} from '../../../lib/api/browser';
import {
  BUS_SETTING_NAMES,
  checkBusSetting,
  DEFAULT_BAUD_RATE,
  findTransport,
  MODBUS_TCP_PORT,
  PARITIES,
  RTS_MODES,
  type Transport,
  TRANSPORTS,
} from '../../../lib/api/bus-settings';
import type { Settings } from '../../../lib/settings';
import { isRecord } from '../../../lib/text/input';
import { holdsVariable, type PostedBus, type RawSettings } from '../../admin/api';
import { type Child, el, icon, iconButton, note } from '../dom';
import {
  advanced,
  checkboxRow,
  hint,
  live,
  nameRow,
  numberInput,
  plainOptions,
  row,
  section,
  select,
  textInput,
} from '../form/controls';
import { type Check, type Checks, type Form, knownSettings, unlessWrong } from '../form/form';
import { defineNodeType } from '../form/node-type';
import { chosenModel, ownDefinitions, ownModels } from '../models';
import { configNodes, type EditorNode, isEnabled, settingsOf } from '../red';
import { ask } from '../server';
import { asText, t } from '../text';
import { InstrumentList } from '../widgets/instrument-list';
import { SettingsFinder } from '../widgets/settings-finder';
import { Task } from '../widgets/task';
import { numberingOptions } from './instrument';

const BAUD_RATES = ['600', '1200', '2400', '4800', '9600', '19200', '38400', '57600', '115200'];
const ADVANCED = ['numbering', 'timeout', 'retries', 'gap', 'echo', 'rts', 'writeDeadline', 'wearBurst', 'wearPerHour'];

/** Undefined where only the runtime can tell. */
function shownTransport(values: RawSettings): Transport | undefined {
  const deciding = asText(values.transport).trim() === '' ? [values.path, values.host] : [values.transport];
  return holdsVariable(deciding) ? undefined : findTransport(knownSettings(values));
}

/** While the transport is a variable, any of the fields may be needed. */
function only(form: Form, transports: readonly Transport[], ...rows: Child[]): HTMLElement {
  const applies = (transport?: Transport): boolean => !transport || transports.includes(transport);
  return form.when(() => applies(shownTransport(form.values)), el('div', {}, ...rows));
}

function portRow(form: Form): HTMLElement {
  const task = new Task(form, []);
  const list = (): void =>
    task.run(t('bus.listing'), async (signal) => {
      const ports = await ask('GET ports', {}, signal);
      const entries = ports.map(({ path, label }) =>
        el(
          'button',
          { type: 'button', title: path, onclick: () => form.set('path', path) },
          icon('plug'),
          el('span', {}, label),
        ),
      );
      return ports.length > 0 ? el('div', 'loopbus-box loopbus-found', ...entries) : note('info', t('bus.noPorts'));
    });
  form.watch(['transport'], () => shownTransport(form.values) === 'serial' && list());
  const unstable = live(
    form,
    ['path'],
    () => /^\/dev\/tty(USB|ACM)\d+$/.test(form.text('path')) && note('warning', t('bus.unstablePath')),
  );
  return row(
    form,
    { icon: 'usb', label: t('bus.path'), below: [unstable, task.output] },
    textInput(form, 'path', t('bus.pathBlank')),
    iconButton('refresh', t('bus.refreshPorts'), list),
  );
}

/** Without the entries, so that one that is half typed does not stop a scan. */
function postedLine({ node, values }: Form): PostedBus {
  return {
    id: node.id,
    settings: {
      ...Object.fromEntries(Object.keys(node._def.defaults).map((name) => [name, values[name]])),
      instruments: undefined,
    },
    models: ownDefinitions(),
  };
}

function instrumentsOf(form: Form): HTMLElement {
  const { instruments } = form.values;
  // A variable, or JSON text, has no rows to show.
  if (form.text('instruments') !== '' && !(Array.isArray(instruments) && instruments.every(isRecord))) {
    return row(form, {}, textInput(form, 'instruments'));
  }
  return new InstrumentList(form, () => postedLine(form)).element;
}

function lineRows(form: Form): Child[] {
  const parities = PARITIES.map((value) => ({ value, label: t(`bus.parities.${value}`) }));
  const stopBits = (['1', '2'] as const).map((value) => ({ value, label: t(`bus.stopBits.${value}`) }));
  const format = [select(form, 'parity', parities, 'none'), select(form, 'stopBits', stopBits, '1')];
  format[1]?.querySelector('select')?.setAttribute('aria-label', t('bus.stopBitsLabel'));
  const finder = new SettingsFinder(form, () => postedLine(form));
  return [
    row(
      form,
      { icon: 'tachometer', label: t('bus.baudRate') },
      select(form, 'baudRate', plainOptions(BAUD_RATES), String(DEFAULT_BAUD_RATE)),
    ),
    only(
      form,
      ['serial', 'rtu-over-tcp', 'modbus-tcp'],
      row(form, { icon: 'sliders', label: t('bus.parity') }, ...format),
      row(form, { below: finder.output }, finder.button, hint(t('find.hint'))),
    ),
  ];
}

function advancedRows(form: Form): HTMLElement {
  const number = (name: 'timeout' | 'retries' | 'gap' | 'writeDeadline', blank: string, unit = ''): HTMLElement =>
    row(form, { label: t(`bus.${name}`) }, numberInput(form, name, blank, unit));
  const rts = RTS_MODES.map((value) => ({ value, label: t(`bus.rtsModes.${value}`) }));
  const { burst, perHour } = DEFAULT_WEAR_BUDGET;
  return advanced(
    form,
    ADVANCED,
    row(form, { label: t('numbering.label') }, select(form, 'numbering', numberingOptions(), 'auto')),
    number('timeout', t('bus.computed'), t('bus.timeoutUnit')),
    number('retries', String(DEFAULT_RETRIES)),
    number('gap', '0', t('bus.gapUnit')),
    only(form, ['serial'], row(form, { label: t('bus.rts') }, select(form, 'rts', rts, 'off'))),
    only(form, ['serial', 'rtu-over-tcp'], checkboxRow(form, 'echo', t('bus.echo'))),
    number('writeDeadline', '10000', t('bus.writeDeadlineUnit')),
    row(
      form,
      { label: t('bus.wear'), hint: t('bus.wearHint') },
      numberInput(form, 'wearBurst', String(burst), t('bus.wearBurst')),
      numberInput(form, 'wearPerHour', String(perHour), t('bus.wearPerHour')),
    ),
  );
}

function build(form: Form): Child[] {
  const offered = ['simulated', ...TRANSPORTS.filter((transport) => transport !== 'simulated')] as const;
  const transports = offered.map((value) => ({ value, label: t(`bus.transports.${value}`) }));
  const explanation = live(form, ['transport'], () => {
    const transport = shownTransport(form.values);
    return transport && hint(t(`bus.transportHints.${transport}`));
  });
  const port = numberInput(form, 'port');
  form.watch(['transport'], () => {
    port
      .querySelector('input')
      ?.setAttribute('placeholder', form.text('transport') === 'modbus-tcp' ? String(MODBUS_TCP_PORT) : '');
  });
  return [
    nameRow(form),
    row(
      form,
      { icon: 'plug', label: t('bus.transport'), below: explanation },
      select(form, 'transport', transports, shownTransport(form.values)),
    ),
    only(
      form,
      ['simulated'],
      row(
        form,
        { icon: 'cubes', label: t('bus.devices'), hint: t('bus.devicesHint') },
        textInput(form, 'devices', DEFAULT_DEVICES),
      ),
      row(form, { icon: 'forward', label: t('bus.speed') }, numberInput(form, 'speed', '1', t('bus.speedUnit'))),
    ),
    only(form, ['serial'], portRow(form)),
    only(
      form,
      ['rtu-over-tcp', 'modbus-tcp'],
      row(form, { icon: 'globe', label: t('bus.host') }, textInput(form, 'host', t('bus.hostBlank'))),
      row(form, { icon: 'random', label: t('bus.port') }, port),
    ),
    ...lineRows(form),
    checkboxRow(form, 'readOnly', t('bus.readOnly')),
    section(t('named.title'), instrumentsOf(form)),
    advancedRows(form),
  ];
}

/** What only one bus may have. A Modbus TCP gateway keeps its clients apart, so it may be shared. */
function exclusivePort(settings: Settings): string | undefined {
  const transport = findTransport(settings);
  const [path, host, port] = ['path', 'host', 'port'].map((name) => unlessWrong(() => settings.text(name)));
  if (transport === 'serial' && path) return /^com\d+$/i.test(path) ? path.toUpperCase() : path;
  if (transport !== 'rtu-over-tcp' || !host || !port) return undefined;
  return `${host.toLowerCase().replace(/^localhost$/, '127.0.0.1')}:${Number(port) || port}`;
}

/** A bus that no node uses never opens its port. */
const isInUse = ({ users = [] }: EditorNode): boolean => users.some(isEnabled);

/** Why the bus `id` cannot have the port in `settings`. Only other buses that `count` are looked at. */
function portConflict(id: string, settings: Settings, counts: (bus: EditorNode) => boolean): string | undefined {
  const port = exclusivePort(settings);
  if (port === undefined) return undefined;
  const other = configNodes('loopbus-bus').find(
    (bus) => bus.id !== id && counts(bus) && exclusivePort(knownSettings(settingsOf(bus))) === port,
  );
  return other && t('bus.portTaken', { bus: asText(other.name) || port });
}

/** Adds to a check that no other bus has the port. A flow with a spare bus that nothing uses is still sound. */
function alsoExclusive(name: 'path' | 'host', transport: Transport): Check {
  return (settings, subject) => {
    checkBusSetting(name, settings);
    if (
      !subject ||
      findTransport(settings) !== transport ||
      !(subject.editing || (isEnabled(subject.node) && isInUse(subject.node)))
    )
      return;
    const reason = portConflict(subject.node.id, settings, subject.editing ? isEnabled : isInUse);
    if (reason) throw new Error(reason);
  };
}

const CHECKS: Checks = {
  ...Object.fromEntries(BUS_SETTING_NAMES.map((name) => [name, (settings) => checkBusSetting(name, settings)])),
  path: alsoExclusive('path', 'serial'),
  host: alsoExclusive('host', 'rtu-over-tcp'),
  devices(settings) {
    const devices = findTransport(settings) === 'simulated' && settings.text('devices');
    if (devices) parseDevices(devices, ownModels());
  },
  instruments(settings) {
    const book = new NamedInstruments(
      parseInstruments(settings.raw('instruments')),
      chosenModel,
      settings.text('transport'),
    );
    for (const { address } of book.entries) book.settingsAt(address, checkSettings({}));
  },
};

export const bus = defineNodeType({
  checks: CHECKS,
  describe(values) {
    const transport = shownTransport(values);
    if (transport === 'simulated') return t('bus.simulator');
    const gateway = [values.host, values.port].map(asText).filter(Boolean).join(':');
    return (transport === 'serial' ? asText(values.path) : gateway) || t('busChoice.label');
  },
  build,
});
