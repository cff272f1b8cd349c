// Appends to one record's file. Lines wait in memory until `flush`, and stay there while the disk takes none.
import { mkdir, open, utimes } from 'node:fs/promises';
import { dirname } from 'node:path';
import { LoopbusError, messageOf } from '../errors';
import { syncFolder } from '../instrument/stored/state-file';

/** In characters: most of a day at the usual interval. */
const MOST_WAITING = 256 * 1024;
const NEWLINE = 0x0a;

const textOf = (line: unknown): string => `${JSON.stringify(line)}\n`;

export const isMissing = (error: unknown): boolean =>
  ['ENOENT', 'ENOTDIR'].includes(String((error as { code?: unknown }).code));

export class RecordFile {
  private waiting: string[] = [];
  private size = 0;
  private writing: Promise<unknown> = Promise.resolve();

  /** `head` gives the lines that the file begins with, should it be empty or gone. */
  constructor(
    readonly path: string,
    private readonly head: () => unknown[],
    private hasHead = false,
  ) {}

  get isFull(): boolean {
    return this.size >= MOST_WAITING;
  }

  add(line: unknown): void {
    const text = textOf(line);
    this.waiting.push(text);
    this.size += text.length;
  }

  /** Once it resolves, all that was added outlives a power cut. It rejects with DISK_FAULT. */
  flush(): Promise<void> {
    const written = this.writing.then(() => this.write()).catch((error) => Promise.reject(this.notStored(error)));
    this.writing = written.catch(() => {});
    return written;
  }

  notStored(reason: unknown): LoopbusError {
    const message = `The record ${this.path} cannot be written: ${messageOf(reason)}. The firing goes on, and Loopbus keeps trying. Make room on the disk or make it writable, and do not restart before then.`;
    return new LoopbusError('DISK_FAULT', message, { path: this.path });
  }

  private async write(): Promise<void> {
    // The file's time tells other processes that the record is not abandoned.
    if (this.hasHead && this.waiting.length === 0) return utimes(this.path, new Date(), new Date()).catch(() => {});
    const folder = dirname(this.path);
    const created = await mkdir(folder, { recursive: true });
    const file = await open(this.path, 'a+');
    try {
      const { size } = await file.stat();
      const { buffer } = await file.read(Buffer.of(NEWLINE), 0, 1, Math.max(0, size - 1));
      const head = this.hasHead && size > 0 ? [] : this.head().map(textOf);
      const lines = [...(buffer[0] === NEWLINE ? [] : ['\n']), ...head];
      const [before, bytes] = [Buffer.byteLength(lines.join('')), Buffer.from(lines.concat(this.waiting).join(''))];
      let done = 0;
      try {
        while (done < bytes.length) done += (await file.write(bytes, done)).bytesWritten;
      } finally {
        // A full disk takes a part. A line that it tore is written again, and no other.
        this.hasHead = done >= before || head.length === 0;
        this.forget(done - before);
      }
      await file.sync();
      if (size === 0) await syncFolder(folder);
      if (created) await syncFolder(dirname(folder));
    } finally {
      await file.close();
    }
  }

  /** Drops the lines that lie within so many bytes, though perhaps without their line end. */
  private forget(bytes: number): void {
    let [count, rest] = [0, bytes];
    for (const line of this.waiting) {
      rest -= Buffer.byteLength(line);
      if (rest < -1) break;
      this.size -= line.length;
      count++;
    }
    this.waiting = this.waiting.slice(count);
  }
}
