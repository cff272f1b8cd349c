<script setup lang="ts">
import type { Answer } from './answer';

defineProps<{ answer: Answer }>();
</script>

<template>
  <p v-if="answer.isBusy" class="quiet" role="status">Sending…</p>
  <div
    v-else-if="answer.lines.length > 0"
    class="note answer"
    :class="{ alarm: answer.isError }"
    :role="answer.isError ? 'alert' : 'status'"
  >
    <div>
      <p v-for="line in answer.lines" :key="line">{{ line }}</p>
    </div>
    <button type="button" class="plain" aria-label="Close the message" @click="answer.clear()">✕</button>
  </div>
</template>
