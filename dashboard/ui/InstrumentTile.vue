<script setup lang="ts">
import { computed, ref } from 'vue';
import type { TileView } from '../views';
import { useAnswer } from './answer';
import CommandAnswer from './CommandAnswer.vue';
import StateBadge from './StateBadge.vue';

const props = defineProps<{
  tile: TileView;
  isSelected: boolean;
  isLost: boolean;
  /** Left out on a screen that is for viewing only. */
  set?: (value: string) => Promise<string[]>;
}>();
defineEmits<{ select: [] }>();

const typed = ref('');
const answer = useAnswer();
const trouble = computed(() => (props.isLost ? 'No connection' : props.tile.trouble));

async function submit(): Promise<void> {
  if (props.set && (await answer.follow(props.set(typed.value)))) typed.value = '';
}
</script>

<template>
  <section
    class="tile"
    :class="{ 'is-selected': isSelected, 'is-simulated': tile.isSimulated }"
    :aria-label="tile.label"
  >
    <button type="button" class="face" :aria-pressed="isSelected" @click="$emit('select')">
      <span class="name">{{ tile.label }}</span>
      <span class="value">
        <b class="pv">{{ (!isLost && tile.pv) || '–' }}</b> {{ tile.unit }}
      </span>
      <span class="details">
        <span v-for="[label, value] in tile.details" :key="label">
          <span class="quiet">{{ label }}</span> {{ isLost ? '–' : value }}
        </span>
      </span>
      <span class="badges">
        <StateBadge v-if="trouble" :level="tile.condition === 'old' ? 'warning' : 'alarm'">{{ trouble }}</StateBadge>
        <StateBadge
          v-for="{ text, isAlarm } in isLost ? [] : tile.flags"
          :key="text"
          :level="isAlarm ? 'alarm' : 'warning'"
        >
          {{ text }}
        </StateBadge>
        <StateBadge v-if="tile.isSimulated" level="simulated">Simulated</StateBadge>
      </span>
    </button>
    <form v-if="set && tile.canSet" class="row" @submit.prevent="submit">
      <input v-model="typed" inputmode="decimal" maxlength="20" placeholder="Setpoint" aria-label="New setpoint" />
      <button :disabled="isLost || !typed.trim()">Set</button>
    </form>
    <CommandAnswer :answer="answer" />
  </section>
</template>
