import type { AssumedScale } from '../../../lib/api';
import { isSameUnit, parseNumber } from '../../../lib/text/number';
import type { PostedInstrument, Scales } from '../../admin/api';
import { badge, button, type Child, el, fill, line, note, table, tableRow } from '../dom';
import { hint } from '../form/controls';
import type { Form } from '../form/form';
import { modelById } from '../models';
import { ask } from '../server';
import { t, withUnit } from '../text';
import { Task, transmitButton } from './task';
import { decimalsIn } from './value-list';

const DECIMALS = [0, 1, 2, 3, 4];
/** What a panel shows without a key being pressed. */
const ON_DISPLAY = /^(pv|setpoint)\d?$/;

/** The decimals that turn the instrument's whole number into what its panel shows, if exactly one count does. */
export function decimalsFromPanel(counts: number, typed: string, unit?: string): number | undefined {
  // A panel groups no thousands, so a comma is its decimal mark.
  const parsed = parseNumber(typed.replace(',', '.'));
  if (!('value' in parsed) || parsed.value === 0 || Math.sign(parsed.value) !== Math.sign(counts)) return undefined;
  if (unit && parsed.unit !== '' && !isSameUnit(parsed.unit, unit)) return undefined;
  const distance = (decimals: number): number => Math.abs(counts / 10 ** decimals - parsed.value);
  const exact = DECIMALS.find((decimals) => distance(decimals) < 1e-9);
  if (exact !== undefined) return exact;

  // A panel may round or drop the last digits, as it does 45.5 % to 45.
  const shown = /[.,](\d+)/.exec(typed)?.[1]?.length ?? 0;
  const close = DECIMALS.filter((decimals) => decimals > shown && distance(decimals) < 10 ** -shown);
  return close.length === 1 ? close[0] : undefined;
}

/** "Confirm with the panel": works out an instrument's decimals from what its display shows. */
export class PanelCheck extends Task {
  readonly button = transmitButton('check-square-o', t('panel.short'), () => this.read());
  /** What the user saw, by name, with the counts that it was held against. */
  private readonly seen = new Map<string, { counts: number; typed: string }>();

  /** `entry` is the form of the instrument's entry on the bus. */
  constructor(
    private readonly entry: Form,
    private readonly instrument: () => PostedInstrument,
  ) {
    super(entry, ['address', 'model']);
    this.button.ariaLabel = t('panel.start');
    this.button.title ||= t('panel.start');
    entry.watch(['address', 'model'], () => this.seen.clear());
  }

  private get decimals(): ReadonlyMap<string, number> {
    return decimalsIn(this.entry.values.decimals);
  }

  private read(): void {
    this.run(t('read.reading'), async (signal) => {
      const reply = await ask('POST scales', this.instrument(), signal);
      const display = await this.display(signal);
      const title = el('b', 'loopbus-progress', t('panel.start'));
      const close = button('times', t('panel.close'), () => this.clear());
      return el('div', 'loopbus-entry-details', line(title, close), ...display, ...this.assumed(reply));
    });
  }

  /** The values that show at a glance whether this is the instrument in front of the user. */
  private async display(signal: AbortSignal): Promise<Child[]> {
    const body = { ...this.instrument(), decimals: this.entry.values.decimals, values: undefined };
    const [preview] = await ask('POST read', body, signal);
    if (!preview || 'error' in preview) return [note('warning', preview?.error.message)];
    const { values, units, faults, model } = preview.reading;
    const figures = Object.keys(values)
      .filter((name) => ON_DISPLAY.test(name))
      .map((name) =>
        el(
          'div',
          {},
          hint(modelById(model)?.parameters.get(name)?.label ?? name),
          el('b', {}, faults[name] ?? withUnit(values[name], units[name])),
        ),
      );
    return figures.length > 0 ? [el('div', 'loopbus-display', ...figures), hint(t('panel.display'))] : [];
  }

  private assumed(reply: Scales): Child[] {
    if (reply.scales.length === 0) return [note('good', t('panel.nothingAssumed'))];
    const rows = reply.scales.flatMap((scale) => (scale.counts ? this.row(scale, scale.counts) : []));
    // A 0 looks the same wherever its decimal point is.
    const others = reply.scales.filter(({ counts }) => !counts).map(({ label }) => label);
    const copy = button('clipboard', t('panel.copy'), () =>
      RED.clipboard.copyText(this.report(reply), $(copy), 'clipboard.copyMessageValue'),
    );
    const headings = [t('config.value'), t('panel.ours'), t('panel.theirs'), ''];
    const summary = el('summary', 'loopbus-hint', t('panel.others', { number: others.length }));
    return [
      ...(rows.length > 0 ? [hint(t('panel.how')), table('loopbus-panel', headings, rows)] : []),
      others.length > 0 && el('details', {}, summary, hint(others.join(' · '))),
      rows.length > 0 && line(el('span', 'loopbus-progress loopbus-hint', t('panel.copyHint')), copy),
    ];
  }

  private row(scale: AssumedScale, counts: number): HTMLElement {
    const { name, label, unit } = scale;
    const caption = el('span', 'loopbus-caption', el('span', {}, label), el('code', {}, name));
    const [ours, verdict] = [el('b'), el('span')];
    const before = this.decimals.get(name);
    const show = (mismatch: boolean): void => {
      const decimals = this.decimals.get(name) ?? scale.decimals;
      fill(ours, withUnit((counts / 10 ** decimals).toFixed(decimals), unit));
      if (mismatch) fill(verdict, badge(t('panel.mismatch'), t('panel.mismatchHint'), 'error'));
      else if (this.decimals.has(name)) fill(verdict, badge(t('panel.confirmed'), '', 'good'));
      else fill(verdict, badge(t('values.assumed'), '', 'warning'));
    };
    show(false);

    const input = el('input', { type: 'text', maxLength: 20, ariaLabel: t('panel.theirsOf', { label }) });
    // Each keystroke counts, and one that no longer fits takes back what an earlier one had confirmed.
    input.oninput = () => {
      const typed = input.value.trim();
      const decimals = decimalsFromPanel(counts, typed, unit);
      this.keep(name, decimals ?? before);
      if (typed) this.seen.set(name, { counts, typed });
      else this.seen.delete(name);
      show(typed !== '' && decimals === undefined);
    };
    return tableRow(caption, ours, input, verdict);
  }

  private keep(name: string, decimals: number | undefined): void {
    const all = new Map(this.decimals);
    if (decimals === all.get(name)) return;
    if (decimals === undefined) all.delete(name);
    else all.set(name, decimals);
    this.entry.set('decimals', Object.fromEntries(all));
  }

  /** It is for those who keep the register maps, so it is not translated. */
  private report({ model, identity, scales }: Scales): string {
    const lines = scales.flatMap(({ name, unit, decimals: assumed }) => {
      const [seen, decimals] = [this.seen.get(name), this.decimals.get(name)];
      if (!seen && decimals === undefined) return [];
      const fits = !seen || decimalsFromPanel(seen.counts, seen.typed, unit) !== undefined;
      const evidence = seen ? `register ${seen.counts}, panel ${seen.typed}` : 'set earlier';
      return `${name}: ${evidence}; decimals ${fits ? decimals : 'do not fit'} (assumed ${assumed})`;
    });
    return [`Loopbus scales of a ${model}`, `identity: ${JSON.stringify(identity)}`, ...lines].join('\n');
  }
}
