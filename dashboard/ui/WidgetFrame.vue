<script setup lang="ts">
import type { Connection } from './connection';

// Dashboard gives each widget these two, which would otherwise end up as attributes.
defineProps<{ connection: Connection<unknown>; name: string; props?: object; state?: object }>();
</script>

<template>
  <div class="loopbus" :class="[`loopbus-${name}`, { 'is-lost': connection.isLost.value }]">
    <p v-if="connection.isLost.value" class="note alarm" role="alert">
      No connection to Node-RED. Nothing here is up to date, and a furnace may still be heating.
    </p>
    <p v-else-if="connection.error.value" class="note alarm" role="alert">{{ connection.error.value }}</p>
    <p v-else-if="!connection.screen.value" class="quiet">Connecting…</p>
    <p v-for="problem in connection.screen.value?.problems" :key="problem" class="note warning">{{ problem }}</p>
    <slot />
  </div>
</template>
