<script setup lang="ts">
import { computed, reactive, ref, watch } from 'vue';
import type { FurnaceView, ProgramView, RecipeView, RunView } from '../views';
import { useAnswer } from './answer';
import CommandAnswer from './CommandAnswer.vue';
import { useChoice, useConnection } from './connection';
import LineChart from './LineChart.vue';
import ModalDialog from './ModalDialog.vue';
import StateBadge from './StateBadge.vue';
import WidgetFrame from './WidgetFrame.vue';
import { outcomeInWords, outcomeLevel } from './words';

const { id } = defineProps<{ id: string }>();

/** More furnaces than this are chosen from a list. */
const MOST_BUTTONS = 6;
/** In ms. */
const DOUBLE_TAP = 600;
const TIME_BETWEEN_READINGS = 500;
const STATES = { idle: 'Idle', running: 'Running', held: 'Held', waiting: 'Waiting', ended: 'Ended' };

interface Question {
  readonly title: string;
  lines: string[];
  readonly verb: string;
  readonly act: () => void;
  readonly update?: () => Promise<void>;
}

const [selected, recipeName, batch] = [useChoice(id, 'selected'), useChoice(id, 'recipe'), useChoice(id, 'batch')];
const connection = useConnection<ProgramView>(id, () => ({ selected: selected.value, recipe: recipeName.value }));
const { screen, isLost, ask } = connection;
const answer = useAnswer();
const question = ref<Question>();
/** The second half of a double tap must not answer it. */
const isRead = ref(false);
watch(question, (asked) => {
  isRead.value = false;
  setTimeout(() => (isRead.value ||= asked === question.value), DOUBLE_TAP);
});

const run = computed(() => screen.value?.view.run);
const state = computed(() => (isLost.value ? null : (run.value?.state ?? null)));
const isFree = computed(() => state.value === 'idle' || state.value === 'ended');
const mayCommand = computed(() => screen.value?.isViewOnly === false && run.value?.canCommand);
const recipe = computed(() => {
  const chosen = screen.value?.view.recipe;
  return isFree.value && mayCommand.value && chosen?.name === recipeName.value ? chosen : undefined;
});

const stateOf = ({ state, trouble, needsCheck }: FurnaceView): string =>
  isLost.value ? 'No connection' : state ? STATES[state] + (needsCheck ? ', check it' : '') : trouble;
const isAbnormal = ({ state, needsCheck }: FurnaceView): boolean =>
  isLost.value || needsCheck || [null, 'held', 'waiting'].includes(state);
const hasFailed = (furnace: FurnaceView): boolean => !isAbnormal(furnace) && outcomeLevel(furnace.outcome) === 'alarm';
const summaryOf = (furnace: FurnaceView): string => (hasFailed(furnace) ? 'Failed' : stateOf(furnace));
const levelOf = (furnace: FurnaceView): 'alarm' | 'warning' | undefined =>
  hasFailed(furnace) ? 'alarm' : isAbnormal(furnace) ? 'warning' : undefined;
const titleOf = ({ name, batch }: Pick<RunView, 'name' | 'batch'>): string =>
  [name, batch && `batch ${batch}`].filter(Boolean).join(', ');

// The furnace on show must never change by itself, so the first stays chosen, and so does the one that replaces it.
watch(run, (shown) => {
  const isThere = screen.value?.view.furnaces.some(({ key }) => key === selected.value);
  if (!shown || isThere || (!shown.state && !selected.value)) return;
  if (selected.value) recipeName.value = '';
  selected.value = shown.key;
});
// A question is about the run that was there at the time.
watch(
  () => `${run.value?.label} ${run.value?.key} ${run.value && titleOf(run.value)} ${isFree.value}`,
  () => (question.value = undefined),
);
watch(selected, () => answer.isBusy || answer.clear());
// On a ramp, the setpoint that a reset leaves may move.
watch(run, () => void question.value?.update?.());

/** The answer names its furnace, since the operator may have chosen another by then. */
function send({ key, label }: RunView, done: string, action: string, request: object): Promise<boolean> {
  const work = ask<string[]>(action, { key, ...request }).then(
    (notices) => [`${label}: ${done}`, ...notices],
    (error: Error) => Promise.reject(new Error(`${label}: ${error.message}`)),
  );
  return answer.follow(work);
}

function askToStart(furnace: RunView, { name, revision, summary }: RecipeView): void {
  const typed = batch.value.trim();
  const start = async (): Promise<void> => {
    if (await send(furnace, `${name} was started.`, 'start', { recipe: name, revision, batch: typed }))
      batch.value = recipeName.value = '';
  };
  question.value = {
    title: `Start ${furnace.label}?`,
    lines: [typed ? titleOf({ name, batch: typed }) : `${name}, with no batch number`, summary],
    verb: 'Start',
    act: () => void start(),
  };
}

function askToResume(furnace: RunView): void {
  question.value = {
    title: `Resume ${furnace.label}?`,
    lines: [furnace.reason ?? '', "The furnace goes back to the program's setpoint, and the program goes on."],
    verb: 'Resume',
    act: () => void send(furnace, 'the program was resumed.', 'resume', {}),
  };
}

function askToReset(furnace: RunView): void {
  const stops = furnace.state === 'ended' ? 'This clears the end of the program.' : 'This ends the run for good.';
  const lines = (outlook: string): string[] => [titleOf(furnace), stops, outlook];
  let isReading = false;
  // The reset must not wait for a silent controller to answer this.
  async function update(): Promise<void> {
    if (isReading) return;
    isReading = true;
    const setpoint = await ask<string | null>('afterReset', { key: furnace.key }).catch(() => null);
    asked.lines = lines(
      setpoint === null
        ? 'The setpoint that it leaves could not be read, and may be hot. Check it at the controller.'
        : `The furnace then controls to a setpoint of ${setpoint}. A reset does not switch the output off.`,
    );
    setTimeout(() => (isReading = false), TIME_BETWEEN_READINGS);
  }
  const asked = reactive({
    title: `Reset ${furnace.label}?`,
    lines: lines('Reading the setpoint that it leaves…'),
    verb: 'Reset',
    act: (): void => void send(furnace, 'the program was reset.', 'stop', { name: 'reset' }),
    update,
  });
  question.value = asked;
  void update();
}

function confirm(): void {
  question.value?.act();
  question.value = undefined;
}
</script>

<template>
  <WidgetFrame :connection="connection" name="program">
    <template v-if="screen && run">
      <select
        v-if="screen.view.furnaces.length > MOST_BUTTONS"
        :value="selected || run.key"
        aria-label="Furnace"
        @change="selected = ($event.target as HTMLSelectElement).value"
      >
        <option v-for="each in screen.view.furnaces" :key="each.key" :value="each.key">
          {{ each.label }}: {{ summaryOf(each) }}
        </option>
      </select>
      <div v-else-if="screen.view.furnaces.length > 1" class="furnaces" role="group" aria-label="Furnace">
        <button
          v-for="each in screen.view.furnaces"
          :key="each.key"
          type="button"
          :aria-pressed="each.key === run.key"
          @click="selected = each.key"
        >
          <b>{{ each.label }}</b>
          <StateBadge :level="levelOf(each)">{{ summaryOf(each) }}</StateBadge>
        </button>
      </div>

      <div class="row heading wraps">
        <h3>{{ run.label }}{{ !isFree && run.outcome === null && titleOf(run) ? `: ${titleOf(run)}` : '' }}</h3>
        <span class="badges">
          <StateBadge :level="isAbnormal(run) ? 'warning' : undefined">{{ stateOf(run) }}</StateBadge>
          <StateBadge v-if="run.isSimulated" level="simulated">Simulated</StateBadge>
        </span>
      </div>
      <!-- Above what comes and goes, so that they stay where a finger expects them. -->
      <form v-if="mayCommand" class="row commands" @submit.prevent="recipe && askToStart(run, recipe)">
        <template v-if="isFree">
          <select v-model="recipeName" aria-label="Recipe">
            <option value="">{{ screen.view.recipes.length > 0 ? 'Choose a recipe' : 'There are no recipes' }}</option>
            <option v-for="name in screen.view.recipes" :key="name" :value="name">{{ name }}</option>
          </select>
          <input v-model="batch" maxlength="200" placeholder="Batch" aria-label="Batch" autocomplete="off" />
          <button class="main" :disabled="!recipe || answer.isBusy">Start</button>
        </template>
        <button v-else-if="state === 'held'" type="button" @click="askToResume(run)">Resume</button>
        <button
          v-else-if="run.canHold"
          type="button"
          :disabled="isLost"
          @click="send(run, 'the program was held.', 'stop', { name: 'hold' })"
        >
          Hold
        </button>
        <button v-if="state !== 'idle' || answer.isBusy" type="button" :disabled="isLost" @click="askToReset(run)">
          Reset
        </button>
      </form>
      <p v-if="run.outcome" class="outcome">
        <span class="quiet">Last run</span> {{ titleOf(run) }}
        <StateBadge :level="outcomeLevel(run.outcome)">{{ outcomeInWords(run.outcome) }}</StateBadge>
      </p>
      <template v-if="!isLost">
        <p v-if="run.facts.length > 0" class="facts">
          <span v-for="(fact, index) in run.facts" :key="index">{{ fact }}</span>
        </p>
        <p v-if="run.reason" class="note warning reason">{{ run.reason }}</p>
        <p v-for="notice in run.notices" :key="notice" class="note warning">{{ notice }}</p>
      </template>
      <CommandAnswer :answer="answer" />

      <template v-if="recipe">
        <p class="summary">{{ recipe.summary }}</p>
        <LineChart v-if="recipe.points.length > 0" :points="recipe.points" :unit="recipe.unit" />
      </template>
      <LineChart
        v-else-if="run.points.length > 0"
        :points="run.points"
        :unit="run.unit"
        :mark="state === null ? stateOf(run) : run.isSimulated ? 'Simulated' : ''"
      />
    </template>
    <p v-else-if="screen?.problems.length === 0" class="quiet">
      No furnace has reported yet. The program run node needs an Address and an Interval.
    </p>

    <ModalDialog v-if="question" :title="question.title" @close="question = undefined">
      <p v-for="line in question.lines.filter(Boolean)" :key="line">{{ line }}</p>
      <div class="row buttons">
        <button type="button" @click="question = undefined">Cancel</button>
        <button type="button" class="main" :disabled="!isRead" @click="confirm">{{ question.verb }}</button>
      </div>
    </ModalDialog>
  </WidgetFrame>
</template>
