// Dashboard loads this once, and looks for each widget on `window`, under its node's type.
import chartStyle from 'uplot/dist/uPlot.min.css';
import AlarmsWidget from './AlarmsWidget.vue';
import InstrumentsWidget from './InstrumentsWidget.vue';
import ProgramWidget from './ProgramWidget.vue';
import RecordsWidget from './RecordsWidget.vue';
import style from './style.css';

document.head.append(Object.assign(document.createElement('style'), { textContent: chartStyle + style }));

Object.assign(window, {
  'ui-loopbus-instruments': { Widget: InstrumentsWidget as unknown },
  'ui-loopbus-program': { Widget: ProgramWidget as unknown },
  'ui-loopbus-alarms': { Widget: AlarmsWidget as unknown },
  'ui-loopbus-records': { Widget: RecordsWidget as unknown },
});
