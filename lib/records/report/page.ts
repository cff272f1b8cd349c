// What the report says, from top to bottom.
import { setImmediate } from 'node:timers/promises';
import { describeSoak } from '../../instrument/program/soaks';
import type { RunRecord } from '../record';
import { chartOf } from './chart';
import { LocalTime } from './local-time';
import { Markup, markup, type Part } from './markup';
import { STYLE } from './style';
import { thin, type Thinned } from './thinning';
import { columnName, duration, type Happening, happeningsOf, namesOf, stepsOf, withUnit } from './words';

/** About eight pages. */
const MOST_EVENTS = 500;
const HEADLINES = {
  completed: '✓ Completed',
  'soak-missed': '✗ Soak missed',
  'timed-out': '✗ Timed out',
  reset: '✗ Stopped early',
};

const counted = (count: number, thing: string): string => `${count} ${thing}${count === 1 ? '' : 's'}`;
const unitOf = ({ columns }: RunRecord): string => columns[0]?.unit ?? '';

function facts(record: RunRecord, clock: LocalTime): Markup {
  const { started, ended, length, fields } = record;
  const moment = (time: number): string => `${clock.dateAndTime(time)} ${clock.offsetName(time)}`;
  const fact = (label: string, text: string, kind = ''): Markup =>
    markup`<div class="${kind}"><dt>${label}</dt><dd>${text}</dd></div>`;
  return markup`<dl>${namesOf(record).map(([label, text]) => fact(label, text, text.length > 40 ? '' : 'name'))}
${fact(`Started (${clock.zone})`, moment(started))}${fact('Ended', ended === null ? 'not yet' : moment(ended))}${fact('Length', duration(length))}
${Object.entries(fields).map(([label, text]) => fact(label, text))}</dl>`;
}

function verdict({ outcome, why, soaks, gaps, events, damagedLines }: RunRecord, unmeasured: number): Markup {
  const alarms = events.filter(({ kind }) => kind === 'alarm').length;
  const tally = [
    soaks.length === 0
      ? 'No soak was judged.'
      : `${soaks.filter(({ met }) => met).length} of ${counted(soaks.length, 'soak')} met.`,
    gaps.length === 0 ? 'No gaps.' : `${counted(gaps.length, 'gap')}, ${duration(unmeasured)} in all.`,
    alarms === 0 ? 'No alarm recorded.' : `${counted(alarms, 'alarm event')}.`,
    ...(damagedLines > 0 ? [`${counted(damagedLines, 'line')} of the record could not be read.`] : []),
  ];
  const kind = outcome === null ? 'open' : outcome === 'completed' ? 'good' : '';
  return markup`<div class="outcome ${kind}"><strong>${outcome === null ? 'Not finished' : HEADLINES[outcome]}</strong>
<div><p><b>${tally.join(' ')}</b></p><p>${why ?? 'The record is still open, so this report is provisional.'}</p></div></div>`;
}

function soakTable(record: RunRecord): Part {
  const { soaks, tolerance, minimumSoak, outcome, columns } = record;
  if (soaks.length === 0) return null;
  const loads = columns.some(({ role }) => role === 'load') ? ', for the measured value and every load' : '';
  const rows = soaks.map((soak, index) => {
    const result = soak.met
      ? markup`<b>✓ Met</b>`
      : outcome === null
        ? 'Not met so far'
        : markup`<b class="bad">✗ Not met</b>`;
    return markup`<tr><td>${index + 1}</td><td>${result}</td><td>${describeSoak(soak, tolerance, unitOf(record))}</td></tr>`;
  });
  return markup`<h2>Soaks <small>Each needs ${minimumSoak}% of its time within the band${loads}. Time with no reading never counts.</small></h2><table>${rows}</table>
<p class="small">Readings that were not recorded are judged too, so the lowest and highest may lie outside the chart.</p>`;
}

function eventTable({ started }: RunRecord, shown: readonly Happening[], all: number, clock: LocalTime): Markup {
  if (all === 0) return markup`<h2>Events</h2><p>None.</p>`;
  const rows = shown.map(({ time, elapsed, kind, text }, index) => {
    const offset = clock.offsetAt(time) !== clock.offsetAt(started) && ` ${clock.offsetName(time)}`;
    return markup`<tr class="${kind}"><td>${index + 1}</td><td>${clock.dateAndTime(time)}${offset}</td><td>${duration(elapsed)}</td><td>${kind}</td><td>${text}</td></tr>\n`;
  });
  return markup`<h2>Events</h2><table><thead><tr><th>No.</th><th>Time</th><th>After</th><th>Kind</th><th>What happened</th></tr></thead>${rows}</table>
${all > shown.length && markup`<p class="bad">The ${counted(all - shown.length, 'later event')} are in the record and its CSV.</p>`}`;
}

function setUp(record: RunRecord, { traces }: Thinned): Markup {
  const { recipe, runIn, program, identity, address, bus, settings, columns } = record;
  const model = identity
    ? identity.model + (identity.firmware ? `, firmware ${identity.firmware}` : '')
    : 'Model not known';
  const runBy =
    runIn === 'flow' ? 'Loopbus ran the program.' : `It ran its own program${program === null ? '' : ` ${program}`}.`;
  const terms = settings.map(
    ({ label, value, unit }) => `${label} ${value === null ? 'not read' : withUnit(value, unit)}`,
  );
  const others = columns.flatMap((column, index) => {
    const { first, last, min = 0, max = 0 } = traces[index] ?? {};
    if (column.role !== 'also' || first === undefined || last === undefined) return [];
    return `${columnName(column)} from ${first} to ${withUnit(last, column.unit)} (lowest ${min}, highest ${max})`;
  });
  const row = (label: string, text: string): Part => text !== '' && markup`<tr><th>${label}</th><td>${text}</td></tr>`;
  const unknown = runIn === null ? 'This batch had no program.' : 'The instrument did not show it.';
  return markup`<h2>Set-up</h2><table>
${row('Recipe as run', recipe ? stepsOf(recipe, unitOf(record)).join(' → ') : unknown)}
${row('Controller', `${model}, at address ${address} on ${bus}. ${runIn === null ? '' : runBy}`)}
${row('At the start', terms.join('; '))}${row('Also recorded', others.join('; '))}</table>`;
}

function footer({ id, sha256, outcome }: RunRecord): Markup {
  const sign = (who: string): Markup => markup`<p class="small">${who}: name, signature and date</p>`;
  return markup`<footer><div class="signatures">${sign('Operator')}${sign('Inspector')}</div>
<p class="small">SHA-256 of the record's file${outcome === null && ' so far'}: <code>${sha256}</code></p>
<p class="small">Any later edit of record ${id} changes it. This report claims no calibration and no standard.</p></footer>`;
}

export async function pageOf(record: RunRecord): Promise<string> {
  const { isSimulated, speed, batch, instrument } = record;
  const thinned = await thin(record);
  await setImmediate();
  const clock = new LocalTime(record.timeZone);
  const happenings = happeningsOf(record).filter(({ kind }) => kind !== 'advice');
  const shown = happenings.slice(0, MOST_EVENTS);
  await setImmediate();
  const chart = chartOf(record, thinned, shown);
  await setImmediate();
  const pace = speed === 1 ? '' : ` It ran ${speed} times as fast as the clock.`;
  return markup`<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>${isSimulated ? 'Simulated run' : 'Run report'}: ${batch !== null && `${batch}, `}${instrument}</title><style>${new Markup(STYLE)}</style></head><body>
<header><h1>Run report</h1>${isSimulated && markup`<p class="bad">Simulated: no real furnace was measured.${pace}</p>`}</header>
${facts(record, clock)}
${verdict(record, thinned.unmeasured)}
${chart}
${soakTable(record)}
${eventTable(record, shown, happenings.length, clock)}
${setUp(record, thinned)}
${footer(record)}
${isSimulated && markup`<div class="simulated"><p>SIMULATED</p></div>`}
</body></html>
`.text;
}
