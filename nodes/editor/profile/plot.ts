import type { RampProfile } from '../../../lib/api';
import { lengthInWords, roomTemperature, timeline } from '../../../lib/api/browser';
import { el, svg } from '../dom';
import { hint } from '../form/controls';
import { profileText as t, withUnit } from '../text';

function totalTime(profile: RampProfile): string {
  const { cycles, start, segments } = profile;
  const once = timeline(profile).at(-1)?.time ?? 0;
  const time = lengthInWords(once);
  const total =
    cycles === 1
      ? t('plot.total', { time })
      : cycles === 'forever'
        ? t('plot.totalForever', { time })
        : t('plot.totalCycles', { time, cycles, total: lengthInWords(once * cycles) });
  const isFast = segments.some(({ gradient }) => gradient === 'max');
  const drawnFrom =
    start === 'measured' && t('plot.drawnFrom', { value: withUnit(roomTemperature(profile), profile.unit) });
  return [total, isFast && t('plot.plusFast'), drawnFrom].filter(Boolean).join(' ');
}

const SIZE = { width: 540, height: 150 };
/** The program ends at `right`, and what follows it is drawn up to `afterwards`. */
const AREA = { left: 44, right: 436, afterwards: 534, top: 16, bottom: 128 };
const TIME_STEPS = [1, 5, 10, 30, 60, 300, 600, 900, 1800, 3600, 7200, 14_400, 21_600, 43_200];

/** 1, 2 or 5 times a power of ten. */
function roundStep(least: number): number {
  const power = 10 ** Math.floor(Math.log10(least));
  return ([1, 2, 5].find((factor) => factor * power >= least) ?? 10) * power;
}

function ticks(from: number, to: number, step: number): number[] {
  const count = Math.floor((to - from) / step + 1e-9) + 1;
  return Array.from({ length: Math.min(count, 12) }, (_, index) => Number((from + index * step).toPrecision(12)));
}

/** What the instrument goes on doing once the program has ended. */
function afterwards(profile: RampProfile, from: number, cold: number): SVGElement {
  const { end, cycles, unit } = profile;
  const { right, afterwards: edge, top } = AREA;
  const isOff = cycles !== 'forever' && (end === 'off' || end === 'power-off');
  const stays = cycles !== 'forever' && typeof end === 'number';
  const caption = stays
    ? t('plot.stays', { value: withUnit(end, unit) })
    : t(cycles === 'forever' ? 'plot.repeats' : end === 'off' ? 'plot.low' : isOff ? 'plot.off' : 'plot.fixedOutput', {
        value: withUnit(roomTemperature(profile), unit),
      });
  return svg(
    'g',
    { class: 'loopbus-afterwards' },
    svg('rect', { x: right, y: top, width: edge - right, height: AREA.bottom - top }),
    (isOff || stays) &&
      svg('path', { d: `M${right},${from} ${isOff ? `Q${right + 12},${cold} ${edge},${cold}` : `H${edge}`}` }),
    svg('text', { x: (right + edge) / 2, y: top - 5, 'text-anchor': 'middle' }, caption),
  );
}

function plot(profile: RampProfile): SVGElement {
  const corners = timeline(profile);
  const setpoints = corners.map(({ setpoint }) => setpoint);
  const [lowest, highest] = [Math.min(...setpoints), Math.max(...setpoints)];
  const step = roundStep((highest - lowest || 10) / 5);
  const low = Math.floor(lowest / step) * step;
  const high = Math.max(Math.ceil(highest / step) * step, low + step);
  const end = corners.at(-1)?.time || 60;
  const timeStep = TIME_STEPS.find((seconds) => seconds >= end / 6) ?? roundStep(end / 6 / 3600) * 3600;

  const x = (time: number): number => AREA.left + (time / end) * (AREA.right - AREA.left);
  const y = (value: number): number => AREA.bottom - ((value - low) / (high - low)) * (AREA.bottom - AREA.top);
  const last = setpoints.at(-1) ?? low;
  const course = corners.map(({ time, setpoint }) => `${x(time)},${y(setpoint)}`).join(' ');
  return svg(
    'svg',
    {
      class: 'loopbus-plot',
      viewBox: `0 0 ${SIZE.width} ${SIZE.height}`,
      role: 'img',
      'aria-label': t('plot.title'),
    },
    ...ticks(low, high, step).flatMap((value) => [
      svg('line', { x1: AREA.left, x2: AREA.afterwards, y1: y(value), y2: y(value) }),
      svg('text', { x: AREA.left - 6, y: y(value) + 4, 'text-anchor': 'end' }, String(value)),
    ]),
    ...ticks(0, end, timeStep).map((time) =>
      svg('text', { x: x(time), y: SIZE.height - 6, 'text-anchor': 'middle' }, lengthInWords(time)),
    ),
    svg('polygon', { points: `${AREA.left},${AREA.bottom} ${course} ${x(corners.at(-1)?.time ?? 0)},${AREA.bottom}` }),
    afterwards(profile, y(last), y(Math.max(Math.min(roomTemperature(profile), last), low))),
    svg('polyline', { points: course }),
    ...corners.map(({ time, setpoint }) =>
      svg('circle', { cx: x(time), cy: y(setpoint), r: 3 }, svg('title', {}, `${lengthInWords(time)}: ${setpoint}`)),
    ),
  );
}

export function chartOf(profile: RampProfile): Element[] {
  const endsLow = profile.end === 'off' && profile.cycles !== 'forever';
  return [plot(profile), el('div', 'loopbus-total', totalTime(profile)), ...(endsLow ? [hint(t('plot.lowHint'))] : [])];
}
