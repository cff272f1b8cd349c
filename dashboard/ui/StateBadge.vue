<script setup lang="ts">
defineProps<{ level?: 'alarm' | 'warning' | 'simulated' }>();
</script>

<template>
  <span class="badge" :class="level"><slot /></span>
</template>
