<script setup lang="ts">
import { computed, onMounted, onUnmounted, ref, useTemplateRef } from 'vue';
import type { AlarmsView, AlarmView, WatchedView } from '../views';
import { useAnswer } from './answer';
import CommandAnswer from './CommandAnswer.vue';
import { useConnection } from './connection';
import StateBadge from './StateBadge.vue';
import WidgetFrame from './WidgetFrame.vue';
import { moment } from './words';

const { id } = defineProps<{ id: string }>();

const STATES = { unacknowledged: 'Active', acknowledged: 'Active, acknowledged', returned: 'Over, not acknowledged' };

const connection = useConnection<AlarmsView>(id, () => ({}));
const { screen, isLost } = connection;
const answer = useAnswer();

const waitingIn = ({ alarms }: WatchedView): string[] =>
  alarms.filter(({ state, isKnown }) => isKnown && state !== 'acknowledged').map(({ name }) => name);
const isKnown = (alarm: AlarmView): boolean => alarm.isKnown && !isLost.value;
/** The alarm `noReply` says the same. */
const isUnread = ({ condition, alarms }: WatchedView): boolean =>
  condition !== 'live' && !alarms.some((alarm) => alarm.name === 'noReply' && alarm.isKnown);

const all = computed(() => screen.value?.view.instruments ?? []);
// They keep their places, so that a button does not move away under a finger.
const abnormal = computed(() => all.value.filter((each) => each.alarms.length > 0 || isUnread(each)));
const waiting = computed(() => all.value.filter((each) => waitingIn(each).length > 0));
const unsupervised = computed(() => all.value.filter(({ isSupervised }) => !isSupervised).map(({ label }) => label));
const mayCommand = computed(() => screen.value?.isViewOnly === false);

// On a small screen the list is often scrolled out of sight.
const top = useTemplateRef('top');
const isInSight = ref(true);
const observer = new IntersectionObserver((seen) => (isInSight.value = seen.at(-1)?.isIntersecting ?? true), {
  rootMargin: '-56px 0px 0px',
});
onMounted(() => top.value && observer.observe(top.value));
onUnmounted(() => observer.disconnect());

function acknowledge(instruments: readonly WatchedView[]): void {
  const one = (each: WatchedView): Promise<string[]> =>
    connection
      .ask<string[]>('acknowledge', { key: each.key, names: waitingIn(each) })
      .catch((error: Error) => [`${each.label}: ${error.message}`]);
  const work = Promise.all(instruments.map(one)).then((failures) => {
    if (failures.flat().length > 0) throw new Error(failures.flat().join(' '));
    return [];
  });
  void answer.follow(work);
}
</script>

<template>
  <WidgetFrame :connection="connection" name="alarms">
    <span ref="top" class="extent" />
    <Teleport v-if="!isInSight && (waiting.length > 0 || all.some(isUnread))" to="body">
      <button type="button" class="loopbus-alarm-call" @click="top?.scrollIntoView()">Alarm: show</button>
    </Teleport>
    <p v-if="all.length === 0 && screen?.problems.length === 0" class="note warning">
      No instrument is watched. The alarm ack node needs an Address and an Interval.
    </p>
    <p v-if="all.length > 0 && abnormal.length === 0 && !isLost" class="row heading">
      <span>No alarms on {{ all.length === 1 ? all[0]?.label : `${all.length} instruments` }}.</span>
      <StateBadge v-if="all.some(({ isSimulated }) => isSimulated)" level="simulated">Simulated</StateBadge>
    </p>
    <button v-if="mayCommand && waiting.length > 1" type="button" :disabled="isLost" @click="acknowledge(waiting)">
      Acknowledge all
    </button>
    <section v-for="each in abnormal" :key="each.key" class="instrument" :aria-label="each.label">
      <div class="row heading">
        <h3>{{ each.label }} <StateBadge v-if="each.isSimulated" level="simulated">Simulated</StateBadge></h3>
        <button
          v-if="mayCommand && waitingIn(each).length > 0"
          type="button"
          :disabled="isLost"
          @click="acknowledge([each])"
        >
          Acknowledge
        </button>
      </div>
      <div v-if="isUnread(each)" class="note alarm">
        <b>{{ each.trouble }}</b>
        <p>Its alarms are not known, and it may still be heating. {{ each.why }}</p>
      </div>
      <div
        v-for="alarm in each.alarms"
        :key="alarm.name"
        class="note"
        :class="alarm.state === 'unacknowledged' ? 'alarm' : 'warning'"
      >
        <b>{{ alarm.label }}</b>
        <StateBadge :level="alarm.state === 'unacknowledged' && isKnown(alarm) ? 'alarm' : undefined">
          {{ isKnown(alarm) ? STATES[alarm.state] : `Last known: ${STATES[alarm.state].toLowerCase()}` }}
        </StateBadge>
        <p v-if="alarm.text">{{ alarm.text }}</p>
        <p class="quiet">First seen {{ moment(alarm.since) }}</p>
      </div>
    </section>
    <p v-if="unsupervised.length > 0" class="quiet">
      Not supervised, so a broken heater or sensor is not listed here: {{ unsupervised.join(', ') }}.
    </p>
    <CommandAnswer :answer="answer" />
  </WidgetFrame>
</template>
