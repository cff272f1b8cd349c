// The operator's screen in Chromium: what it is sent, what it holds, and a way to make it redraw sooner.
import { EventEmitter, once } from 'node:events';
import type { CDPSession, Page } from 'playwright-core';
import {
  type AlarmsView,
  type InstrumentsView,
  type ProgramView,
  type RecordsView,
  type Reply,
  replyEvent,
  type Screen,
} from '../../dashboard/views';

/** By the id of each widget's node. */
interface Views {
  instruments: InstrumentsView;
  program: ProgramView;
  alarms: AlarmsView;
  records: RecordsView;
}

export interface PageMemory {
  /** Of JavaScript's data, without compiled code, in bytes. */
  readonly heap: number;
  /** With those that have left the document but are still held. */
  readonly nodes: number;
  readonly listeners: number;
}

interface HeapSnapshot {
  readonly snapshot: { readonly meta: { readonly node_fields: string[]; readonly node_types: [string[]] } };
  /** The fields of each object in turn, its type first. */
  readonly nodes: number[];
}

export const WIDGETS = ['alarms', 'instruments', 'program', 'records'] as const;

/** `tick()` runs each of the page's timers of 1 s once more. */
const TICK = `{
  const [set, clear, timers] = [setInterval, clearInterval, new Map()];
  window.setInterval = (work, period, ...rest) => {
    const id = set(work, period, ...rest);
    if (period === 1000) timers.set(id, work);
    return id;
  };
  window.clearInterval = (id) => (timers.delete(id), clear(id));
  window.tick = () => timers.forEach((work) => work());
}`;

export class ScreenPage {
  /** The latest that each widget has sent. */
  readonly views: Partial<Views> = {};
  /** Of all WebSocket messages to the page. */
  bytes = 0;
  private readonly replies = new EventEmitter();
  private failure: string | undefined;

  private constructor(
    readonly page: Page,
    private readonly devTools: CDPSession,
  ) {
    page.on('pageerror', ({ message }) => (this.failure ??= message));
    page.on('websocket', (socket) => socket.on('framereceived', ({ payload }) => this.receive(String(payload))));
  }

  static async open(page: Page, path: string): Promise<ScreenPage> {
    const screen = new ScreenPage(page, await page.context().newCDPSession(page));
    await page.addInitScript(TICK);
    await page.goto(path);
    await screen.redraw();
    return screen;
  }

  /** Each widget asks for its view and gets it. Throws if anything has gone wrong on the page. */
  async redraw(): Promise<void> {
    const signal = AbortSignal.timeout(30_000);
    const replies = WIDGETS.map((id) =>
      once(this.replies, id, { signal }).catch(() => (this.failure ??= `The ${id} widget got no view.`)),
    );
    await Promise.all([this.page.evaluate('tick()'), ...replies]);
    if (this.failure) throw new Error(`The screen failed: ${this.failure}`);
  }

  /** After a full collection. */
  async memory(): Promise<PageMemory> {
    await this.page.evaluate('new Promise(requestAnimationFrame)');
    await this.devTools.send('HeapProfiler.collectGarbage');
    await this.devTools.send('HeapProfiler.collectGarbage');
    const { nodes, jsEventListeners } = await this.devTools.send('Memory.getDOMCounters');
    return { heap: await this.dataSize(), nodes, listeners: jsEventListeners };
  }

  /** Chromium drops and makes code by the megabyte, which would hide a leak. Only a snapshot tells the two apart. */
  private async dataSize(): Promise<number> {
    let text = '';
    const append = ({ chunk }: { chunk: string }): void => void (text += chunk);
    this.devTools.on('HeapProfiler.addHeapSnapshotChunk', append);
    await this.devTools.send('HeapProfiler.takeHeapSnapshot');
    this.devTools.off('HeapProfiler.addHeapSnapshotChunk', append);
    const { snapshot, nodes } = JSON.parse(text) as HeapSnapshot;
    const { node_fields: fields, node_types: types } = snapshot.meta;
    const leftOut = ['code', 'native'].map((type) => types[0].indexOf(type));
    const sizeAt = fields.indexOf('self_size');
    let size = 0;
    for (let at = 0; at < nodes.length; at += fields.length)
      if (!leftOut.includes(nodes[at] ?? NaN)) size += nodes[at + sizeAt] ?? NaN;
    return size;
  }

  private receive(frame: string): void {
    this.bytes += Buffer.byteLength(frame);
    // Socket.IO's mark of an event.
    if (!frame.startsWith('42')) return;
    const [event, reply] = JSON.parse(frame.slice(2)) as [string, Reply];
    const id = WIDGETS.find((each) => replyEvent(each) === event);
    if (!id) return;
    this.failure ??= reply.error;
    if (!reply.isView || reply.error) return;
    const { view, problems } = reply.result as Screen<unknown>;
    this.failure ??= problems[0];
    Object.assign(this.views, { [id]: view });
    this.replies.emit(id);
  }
}
