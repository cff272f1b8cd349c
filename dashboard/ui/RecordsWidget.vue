<script setup lang="ts">
import { ref, useTemplateRef, watch } from 'vue';
import { MOST_RECORDS, type RecordsView, type RecordView } from '../views';
import { useAnswer } from './answer';
import CommandAnswer from './CommandAnswer.vue';
import { useChoice, useConnection } from './connection';
import ModalDialog from './ModalDialog.vue';
import StateBadge from './StateBadge.vue';
import WidgetFrame from './WidgetFrame.vue';
import { moment, outcomeInWords, outcomeLevel } from './words';

const { id } = defineProps<{ id: string }>();

const PAGE = 10;
/** In ms. A browser needs the address only until it has begun to save. */
const TIME_TO_SAVE = 60_000;

const search = useChoice(id, 'search');
const count = ref(PAGE);
const connection = useConnection<RecordsView>(id, () => ({ search: search.value, count: count.value }));
const { screen, isLost } = connection;
const answer = useAnswer();
const report = ref<{ record: RecordView; page: string }>();
const frame = useTemplateRef('frame');
watch(search, () => (count.value = PAGE));

const nameOf = ({ batch, instrument }: RecordView): string => (batch === null ? instrument : `Batch ${batch}`);

function save(record: RecordView, content: string, ending: 'csv' | 'html'): void {
  const href = URL.createObjectURL(new Blob([content], { type: `text/${ending};charset=utf-8` }));
  const download = `${nameOf(record)
    .replace(/[^\p{L}\p{N}]+/gu, '-')
    .slice(0, 60)}-${record.id}.${ending}`;
  Object.assign(document.createElement('a'), { href, download }).click();
  setTimeout(() => URL.revokeObjectURL(href), TIME_TO_SAVE);
}

function open(record: RecordView, as: 'report' | 'csv'): void {
  const work = connection.ask<string>('open', { id: record.id, as }).then((content) => {
    if (as === 'csv') save(record, content, 'csv');
    else report.value = { record, page: content };
    return [];
  });
  void answer.follow(work);
}
</script>

<template>
  <WidgetFrame :connection="connection" name="records">
    <input
      v-model="search"
      type="search"
      maxlength="200"
      placeholder="Find a batch, furnace or recipe"
      aria-label="Search"
    />
    <CommandAnswer :answer="answer" />
    <template v-if="screen">
      <p v-if="screen.view.total === 0 && screen.problems.length === 0" class="quiet">
        {{ search.trim() ? 'No record fits that search.' : 'No run has been recorded yet.' }}
      </p>
      <ul>
        <li v-for="record in screen.view.records" :key="record.id" :aria-label="nameOf(record)">
          <span class="what">
            <b>{{ record.batch ?? 'No batch' }}</b>
            <span>{{ [record.instrument, record.recipe].filter(Boolean).join(', ') }}</span>
            <span class="quiet">{{ moment(record.started) }}</span>
          </span>
          <span class="badges">
            <StateBadge :level="outcomeLevel(record.outcome)">
              {{ record.outcome ? outcomeInWords(record.outcome) : 'Not ended' }}
            </StateBadge>
            <StateBadge v-if="record.isSimulated" level="simulated">Simulated</StateBadge>
          </span>
          <span class="row">
            <button type="button" :disabled="isLost" @click="open(record, 'report')">Report</button>
            <button type="button" :disabled="isLost" @click="open(record, 'csv')">CSV</button>
          </span>
        </li>
      </ul>
      <p v-if="screen.view.total > screen.view.records.length" class="row heading">
        <span class="quiet">The newest {{ screen.view.records.length }} of {{ screen.view.total }}</span>
        <button v-if="count < MOST_RECORDS" type="button" @click="count = Math.min(count * 3, MOST_RECORDS)">
          More
        </button>
      </p>
    </template>

    <!-- In the page, since a panel in kiosk mode has no way back from another tab. -->
    <ModalDialog v-if="report" class="report" :title="nameOf(report.record)" @close="report = undefined">
      <div class="row buttons">
        <button type="button" @click="frame?.contentWindow?.print()">Print</button>
        <button type="button" @click="save(report.record, report.page, 'html')">Save</button>
        <button type="button" @click="report = undefined">Close</button>
      </div>
      <iframe ref="frame" title="Report" sandbox="allow-modals allow-same-origin" :srcdoc="report.page" />
    </ModalDialog>
  </WidgetFrame>
</template>
