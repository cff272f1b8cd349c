// A page's line to its widget's node. It asks once a second, so it knows at once when nobody answers.
import { inject, onUnmounted, type Ref, ref, shallowRef, type ShallowRef, watch } from 'vue';
import { type Reply, replyEvent, type Screen } from '../views';

/** In ms. */
const PERIOD = 1000;
const LONGEST_SILENCE = 4000;

interface Socket {
  readonly connected: boolean;
  emit(event: string, id: string, content: unknown): void;
  on(event: string, listener: (reply: Reply) => void): void;
  off(event: string, listener: (reply: Reply) => void): void;
}

export interface Connection<View> {
  /** The last that came. While `isLost`, none of it is known to be true. */
  readonly screen: ShallowRef<Screen<View> | undefined>;
  readonly isLost: Ref<boolean>;
  /** Why the node could give no view. */
  readonly error: Ref<string>;
  ask<Result>(action: string, request: object): Promise<Result>;
}

/** Unique in the page, so that a widget that is drawn anew does not take its forerunner's reply. */
let calls = 0;

export function useConnection<View>(id: string, query: () => object): Connection<View> {
  const socket = inject('$socket') as Socket;
  const [screen, isLost, error] = [shallowRef<Screen<View>>(), ref(false), ref('')];
  const pending = new Map<number, (reply: Reply) => void>();
  /** Replies to earlier views are out of date. */
  let shownCall = 0;
  let answeredAt = Date.now();

  function send(action: string, request: object): number {
    socket.emit('widget-change', id, { call: ++calls, action, request, seenAt: screen.value?.time });
    return calls;
  }

  function receive(reply: Reply): void {
    const settle = pending.get(reply.call);
    if (pending.delete(reply.call)) return settle?.(reply);
    if (reply.call < shownCall || !reply.isView) return;
    [shownCall, answeredAt, isLost.value, error.value] = [reply.call, Date.now(), false, reply.error ?? ''];
    screen.value = reply.result as Screen<View> | undefined;
  }

  function update(): void {
    // The clock may have been set back, or the device may have slept.
    if (!socket.connected || Math.abs(Date.now() - answeredAt) > LONGEST_SILENCE) isLost.value = true;
    if (socket.connected && !document.hidden) send('view', query());
  }

  function disconnected(): void {
    isLost.value = true;
    const error = 'The connection was lost before the answer came. Check the furnace before you try again.';
    for (const call of [...pending.keys()]) receive({ call, error });
  }

  function ask<Result>(action: string, request: object): Promise<Result> {
    return new Promise((resolve, reject) => {
      // The socket would keep it, and send it whenever Node-RED is back.
      if (isLost.value || !socket.connected) throw new Error('Nothing was sent: there is no connection to Node-RED.');
      pending.set(send(action, request), ({ result, error }) => {
        if (error === undefined) resolve(result as Result);
        else reject(new Error(error));
        update();
      });
    });
  }

  const timer = setInterval(update, PERIOD);
  socket.on(replyEvent(id), receive);
  socket.on('disconnect', disconnected);
  document.addEventListener('visibilitychange', update);
  watch(query, update, { immediate: true });
  onUnmounted(() => {
    clearInterval(timer);
    socket.off(replyEvent(id), receive);
    socket.off('disconnect', disconnected);
    document.removeEventListener('visibilitychange', update);
  });
  return { screen, isLost, error, ask };
}

/** A choice of this browser tab, which outlives a deploy and a reload. */
export function useChoice(id: string, name: string, initial = ''): Ref<string> {
  const key = `loopbus ${id} ${name}`;
  const choice = ref(sessionStorage.getItem(key) ?? initial);
  watch(choice, (value) => sessionStorage.setItem(key, value));
  return choice;
}
