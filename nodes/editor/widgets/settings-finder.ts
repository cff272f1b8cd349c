import type { Detected, DetectProgress } from '../../../lib/api';
import { DEPLOY, type PostedBus } from '../../admin/api';
import { button, type Child, el, fill, line, meter, note } from '../dom';
import type { Form } from '../form/form';
import { follow } from '../server';
import { t } from '../text';
import { Task, transmitButton } from './task';

function inWords({ transport, baudRate, parity, stopBits }: DetectProgress['trying']): string {
  if (transport === 'rtu-over-tcp' || transport === 'modbus-tcp') return t(`bus.transports.${transport}`);
  const format = [t(`bus.parities.${parity}`), t(stopBits === 2 ? 'bus.stopBits.2' : 'bus.stopBits.1')];
  return [t('find.baud', { baudRate }), ...format].join(', ').toLowerCase();
}

/** "Find the settings": tries the line until an instrument answers, and enters what worked into the dialog. */
export class SettingsFinder extends Task {
  readonly button = transmitButton('magic', t('find.start'), () => this.start(), DEPLOY);

  constructor(
    private readonly form: Form,
    private readonly bus: () => PostedBus,
  ) {
    super(form, ['transport', 'path', 'host', 'port', 'baudRate', 'parity', 'stopBits', 'echo', 'rts']);
  }

  private start(addresses?: string): void {
    const progress = el('span', 'loopbus-progress', meter(0), t('scan.starting'));
    const cancel = button('times', t('scan.cancel'), () => this.show(note('info', t('find.cancelled'))));
    const onProgress = ({ done, total, trying }: DetectProgress): void =>
      fill(progress, meter(done / total), t('find.trying', { settings: inWords(trying) }));
    this.run(line(progress, cancel), async (signal) => {
      const { detected } = await follow('POST detect', { bus: this.bus(), addresses }, signal, onProgress);
      if (!detected) return this.nothing(addresses);
      // Changing a setting ends this task, so the result is shown afterwards.
      if (!signal.aborted) this.show(this.adopt(detected));
      return null;
    });
  }

  private adopt(detected: Detected): Child {
    const { form } = this;
    const { transport, baudRate, parity, stopBits, echo, found } = detected;
    // Behind a gateway, the baud rate is the gateway's own setting and cannot be seen.
    const settings = transport === 'serial' ? { baudRate, parity, stopBits, echo } : { transport, echo };
    const changes = Object.entries(settings).filter(
      ([name, value]) => value !== undefined && form.text(name) !== String(value),
    );
    const variables = changes.filter(([name]) => form.text(name).startsWith('$'));
    for (const change of changes) if (!variables.includes(change)) form.set(...change);

    const who = found.map(({ address, name }) => t('find.instrument', { address, model: name ?? t('find.device') }));
    const outcome = variables.length > 0 ? 'find.variables' : changes.length > 0 ? 'find.entered' : 'find.alreadyRight';
    return note(
      'good',
      t('find.found', { settings: inWords(detected), instruments: who.join(', ') }),
      ` ${t(outcome)} ${t('find.scanNext')}`,
    );
  }

  private nothing(addresses = ''): Child[] {
    const label = t('find.address');
    const input = el('input', { type: 'text', value: addresses, placeholder: label, ariaLabel: label });
    const again = transmitButton('magic', t('find.again'), () => this.start(input.value.trim() || undefined));
    return [note('warning', t('find.nothing')), line(input, again)];
  }
}
