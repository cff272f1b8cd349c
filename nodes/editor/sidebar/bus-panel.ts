import type { Point } from '../../../lib/api';
import type { BusView, InstrumentView } from '../../admin/api';
import { badge, type Child, el, fill, meter, note, noticeNotes, svg, type Tone } from '../dom';
import { hint } from '../form/controls';
import { asText, percent, t, withUnit } from '../text';
import { TraceView } from './trace';

const WIDTH = 100;
const HEIGHT = 30;
/** Keeps the flicker of a last digit from looking like a swing: a share of the largest value. */
const SMALLEST_SPAN = 0.01;

/** PV and setpoint on one scale, with a gap wherever there was no value. */
function sparkline(points: readonly Point[], label: string): SVGElement {
  const values = points.flatMap(([, ...pair]) => pair).filter((value) => value !== null);
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const span = Math.max(high - low, Math.max(-low, high) * SMALLEST_SPAN) || 1;
  const start = points[0]?.[0] ?? 0;
  const duration = (points.at(-1)?.[0] ?? 0) - start || 1;

  const path = (column: 1 | 2, className: string): SVGElement => {
    const steps = points.map((point, index) => {
      const value = point[column];
      if (value === null) return '';
      const x = ((point[0] - start) / duration) * WIDTH;
      const y = HEIGHT / 2 - ((value - (low + high) / 2) / span) * (HEIGHT - 4);
      return `${typeof points[index - 1]?.[column] === 'number' ? 'L' : 'M'}${x.toFixed(1)} ${y.toFixed(1)}`;
    });
    return svg('path', { class: className, d: steps.join('') });
  };
  const frame = { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, preserveAspectRatio: 'none', role: 'img', 'aria-label': label };
  return svg('svg', { ...frame, class: 'loopbus-sparkline' }, path(2, 'is-setpoint'), path(1, 'is-pv'));
}

const LINK_TONES = {
  open: 'good',
  opening: 'info',
  closed: 'info',
  down: 'error',
  mute: 'warning',
  unasked: 'info',
  unanswered: 'error',
} as const;
const STATE_TONES: Record<InstrumentView['state'], Tone> = { online: 'good', offline: 'error', unknown: 'info' };
/** A value older than this, in ms, is shown with its time, so that it is not taken for live. */
const STALE = 10_000;

function health({ state, requests, timeouts, crcErrors, exceptions, replyTime }: InstrumentView): string {
  return [
    t(`sidebar.states.${state}`),
    replyTime !== null && t('sidebar.replyTime', { time: Math.round(replyTime) }),
    t('sidebar.requests', { number: requests }),
    timeouts > 0 && t('sidebar.timeouts', { number: timeouts }),
    crcErrors > 0 && t('sidebar.crcErrors', { number: crcErrors }),
    exceptions > 0 && t('sidebar.exceptions', { number: exceptions }),
  ]
    .filter(Boolean)
    .join(' · ');
}

function readings({ trend, state }: InstrumentView, now: number): Child[] {
  if (!trend) return [];
  const shown = (value: number | null): string =>
    value === null || state === 'offline' ? '–' : withUnit(value, trend.unit ?? '');
  const asOf =
    now - trend.timestamp > STALE && t('sidebar.asOf', { time: new Date(trend.timestamp).toLocaleTimeString() });
  return [
    sparkline(trend.points, t('sidebar.trend')),
    el(
      'div',
      `loopbus-figures${asOf ? ' is-stale' : ''}`,
      el('b', { title: t('sidebar.pv') }, shown(trend.pv)),
      trend.setpoint !== null && el('small', {}, t('sidebar.setpoint', { value: shown(trend.setpoint) })),
      asOf && el('small', {}, asOf),
    ),
  ];
}

function instrumentCard(instrument: InstrumentView, { timestamp, simulated }: BusView): HTMLElement {
  const { address, name, instrumentName, state, notices } = instrument;
  // It answers, but no node can read it.
  const lacksModel = state === 'online' && instrument.foreign && instrument.model === null;
  const who = instrumentName
    ? [el('b', {}, instrumentName), el('small', {}, [`#${address}`, name].filter(Boolean).join(' '))]
    : [el('b', {}, String(address)), name];
  return el(
    'div',
    'loopbus-instrument',
    el(
      'div',
      'loopbus-who',
      el('i', `loopbus-dot is-${lacksModel ? 'warning' : STATE_TONES[state]}`),
      ...who,
      simulated && badge(t('sidebar.simulated'), '', 'warning'),
    ),
    ...readings(instrument, timestamp),
    el('small', 'loopbus-health', health(instrument)),
    lacksModel && note('warning', t('sidebar.noModel')),
    ...notices.map(({ text, time }) => note('warning', `${new Date(time).toLocaleTimeString()} ${text}`)),
  );
}

/** An open port is not yet a line that works: only an answer makes it green. */
function linkState({ link, instruments }: BusView): keyof typeof LINK_TONES {
  if (link.state !== 'open' || instruments.some(({ state }) => state === 'online')) return link.state;
  return instruments.some(({ timeouts, crcErrors }) => timeouts + crcErrors > 0) ? 'unanswered' : 'unasked';
}

function subflowHint({ subflow }: BusView): Child {
  const instance = subflow && RED.nodes.node(subflow);
  if (!instance) return null;
  const name = asText(instance.name) || RED.nodes.subflow(instance.type.replace('subflow:', ''))?.name;
  return name && hint(t('sidebar.inSubflow', { name }));
}

/** One bus in the sidebar. */
export class BusPanel {
  private readonly summary = el('div');
  private readonly trace = new TraceView(() => this.bus);
  readonly element = el('section', 'loopbus-bus', this.summary, this.trace.element);

  constructor(private bus: BusView) {}

  update(bus: BusView): Promise<void> {
    this.bus = bus;
    const { name, link, load, demand, instruments, notices } = bus;
    const state = linkState(bus);
    const overloaded = demand > 1;
    fill(
      this.summary,
      el('h4', {}, el('span', {}, name), badge(t(`sidebar.links.${state}`), '', LINK_TONES[state])),
      subflowHint(bus),
      bus.simulated && hint(t('sidebar.simulator')),
      link.reason && note('error', link.reason),
      state === 'unanswered' && !bus.simulated && note('error', t('sidebar.nothingAnswers')),
      ...noticeNotes(notices),
      el(
        'div',
        'loopbus-progress loopbus-hint',
        meter(load, overloaded ? 'warning' : 'good'),
        t('sidebar.load', { share: percent(load) }),
      ),
      overloaded && note('warning', t('sidebar.overload', { share: percent(demand) })),
      ...instruments.map((instrument) => instrumentCard(instrument, bus)),
      instruments.length === 0 && hint(t('sidebar.noInstruments')),
    );
    return this.trace.refresh();
  }
}
