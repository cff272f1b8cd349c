<script setup lang="ts">
import { computed, useTemplateRef } from 'vue';
import { type InstrumentsView, SPANS, type TileView } from '../views';
import { useChoice, useConnection } from './connection';
import InstrumentTile from './InstrumentTile.vue';
import LineChart from './LineChart.vue';
import WidgetFrame from './WidgetFrame.vue';

const { id } = defineProps<{ id: string }>();

/** More tiles than this scroll by themselves, so that the trend and the next widget stay near. */
const MOST_UNSCROLLED = 6;

const chart = useTemplateRef('chart');
const selected = useChoice(id, 'selected');
const span = useChoice(id, 'span', String(SPANS['10 min']));
const connection = useConnection<InstrumentsView>(id, () => ({ selected: selected.value, span: Number(span.value) }));
const { screen, isLost } = connection;
const trend = computed(() => screen.value?.view.trend);
const shown = computed(() => screen.value?.view.tiles.find(({ key }) => key === trend.value?.key));

function select({ key }: TileView): void {
  selected.value = key;
  chart.value?.scrollIntoView({ block: 'nearest', behavior: 'smooth' });
}

const setter =
  ({ key, unit }: TileView) =>
  (value: string): Promise<string[]> =>
    connection.ask('set', { key, value, unit });
</script>

<template>
  <WidgetFrame :connection="connection" name="instruments">
    <template v-if="screen">
      <p v-if="screen.view.tiles.length === 0" class="quiet">
        No reading has come yet. This widget needs a controller read node with an Interval.
      </p>
      <div class="tiles" :class="{ 'is-long': screen.view.tiles.length > MOST_UNSCROLLED }">
        <InstrumentTile
          v-for="tile in screen.view.tiles"
          :key="tile.key"
          :tile="tile"
          :is-selected="tile === shown"
          :is-lost="isLost"
          :set="screen.isViewOnly ? undefined : setter(tile)"
          @select="select(tile)"
        />
      </div>
      <div v-if="trend && shown" ref="chart">
        <div class="row heading">
          <h3>{{ shown.label }}</h3>
          <select v-model="span" aria-label="Length of the trend">
            <option v-for="(seconds, label) in SPANS" :key="label" :value="String(seconds)">Last {{ label }}</option>
          </select>
        </div>
        <LineChart
          :points="trend.points"
          :unit="shown.unit"
          :period="[trend.from, trend.to]"
          :mark="isLost ? 'No connection' : shown.trouble || (shown.isSimulated ? 'Simulated' : '')"
        />
      </div>
    </template>
  </WidgetFrame>
</template>
