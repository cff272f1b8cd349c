<script setup lang="ts">
import { onMounted, useTemplateRef } from 'vue';

defineProps<{ title: string }>();
defineEmits<{ close: [] }>();

const dialog = useTemplateRef('dialog');
onMounted(() => dialog.value?.showModal());
</script>

<template>
  <dialog ref="dialog" :aria-label="title" @close="$emit('close')">
    <h2>{{ title }}</h2>
    <slot />
  </dialog>
</template>
