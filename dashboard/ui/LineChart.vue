<script setup lang="ts">
import uPlot from 'uplot';
import { computed, onMounted, onUnmounted, useTemplateRef, watch } from 'vue';
import type { Point } from '../views';

const props = defineProps<{
  points: readonly Point[];
  unit: string;
  /** In seconds since 1970. Without it, the times count from the start of a run. */
  period?: readonly [number, number];
  /** Written across the chart, if its lines are not those of a live furnace. */
  mark?: string;
}>();

const GRID = { stroke: 'rgba(128, 128, 128, 0.2)', width: 1 };
const GREY = 'rgb(128, 128, 128)';
/** In seconds. */
const STEPS = [1, 5, 15, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200, 86_400, 604_800, 2_592_000];
/** Of the value's axis, so that noise in a soak does not fill the chart. */
const LEAST_RANGE = 0.05;

const holder = useTemplateRef('holder');
const has = (column: 1 | 2 | 3): boolean => props.points.some((point) => point[column] !== null);
const lines = computed(() => ({ measured: has(1), setpoint: has(2), output: has(3) }));
let chart: uPlot | undefined;

/** The theme may change while the page is open. */
const ink = (): string => (holder.value ? getComputedStyle(holder.value).color : GREY);

function timeLabel(seconds: number, step: number): string {
  if (props.period) return new Date(seconds * 1000).toLocaleTimeString(undefined, { timeStyle: 'short' });
  if (step < 60) return `${seconds} s`;
  return step < 1800 ? `${seconds / 60} min` : `${seconds / 3600} h`;
}

function valueRange(_: uPlot, low: number | null, high: number | null): uPlot.Range.MinMax {
  if (low === null || high === null) return [0, 100];
  const margin = Math.max(0, Math.max(Math.abs(high) * LEAST_RANGE, 1) - (high - low)) / 2;
  return uPlot.rangeNum(low - margin, high + margin, 0.1, true);
}

function options(): uPlot.Options {
  const axis = { stroke: ink, grid: GRID, ticks: GRID, font: '12px sans-serif' };
  const line = { points: { show: false } };
  return {
    width: 300,
    height: 200,
    legend: { show: false },
    // A finger on the chart should scroll the page.
    cursor: { show: false, drag: { x: false } },
    padding: [10, lines.value.output ? 0 : 24, 0, 0],
    scales: {
      x: { time: false, range: () => [...(props.period ?? [0, props.points.at(-1)?.[0] || 60])] as uPlot.Range.MinMax },
      y: { range: valueRange },
      output: { range: (_, low) => [low < 0 ? -100 : 0, 100] },
    },
    axes: [
      {
        ...axis,
        size: 30,
        space: 75,
        incrs: props.period ? STEPS.filter((step) => step >= 60) : STEPS,
        values: (_, ticks, __, ___, step) => ticks.map((tick) => timeLabel(tick, step)),
      },
      { ...axis, size: 76, values: (_, ticks) => ticks.map((tick) => `${tick} ${props.unit}`) },
      {
        ...axis,
        show: lines.value.output,
        scale: 'output',
        side: 1,
        size: 56,
        grid: { show: false },
        values: (_, ticks) => ticks.map((tick) => `${tick}%`),
      },
    ],
    series: [
      {},
      { ...line, scale: 'output', stroke: 'rgba(128, 128, 128, 0.45)', fill: 'rgba(128, 128, 128, 0.14)' },
      { ...line, stroke: GREY, width: 2, dash: [7, 5] },
      { ...line, stroke: ink, width: 2.5 },
    ],
  };
}

function draw(): void {
  const columns = ([0, 3, 2, 1] as const).map((column) => props.points.map((point) => point[column]));
  chart?.setData(columns as uPlot.AlignedData);
}

function resize(): void {
  if (holder.value?.clientWidth) chart?.setSize({ width: holder.value.clientWidth, height: holder.value.clientHeight });
}

function create(): void {
  chart?.destroy();
  chart = holder.value ? new uPlot(options(), undefined, holder.value) : undefined;
  resize();
  draw();
}

const observer = new ResizeObserver(resize);
watch(() => props.points, draw);
watch(() => lines.value.output, create);
onMounted(() => {
  create();
  if (holder.value) observer.observe(holder.value);
});
onUnmounted(() => {
  observer.disconnect();
  chart?.destroy();
});
</script>

<template>
  <figure class="chart">
    <div ref="holder" class="plot" role="img" aria-label="Chart" />
    <span v-if="mark" class="mark">{{ mark }}</span>
    <figcaption>
      <span v-if="lines.measured"><i class="measured" />Measured</span>
      <span v-if="lines.setpoint"><i class="setpoint" />{{ period ? 'Setpoint' : 'Plan' }}</span>
      <span v-if="lines.output"><i class="output" />Output, on the right axis</span>
    </figcaption>
  </figure>
</template>
