import { el } from './dom';
import { t } from './text';

/** The parsers refuse more, and Node-RED might refuse the request first. */
const MOST_BYTES = 1_000_000;

export function filePicker(accept: string, onChosen: (file: File) => void): HTMLInputElement {
  const input = el('input', { type: 'file', accept, hidden: true });
  input.onchange = () => {
    const file = input.files?.[0];
    if (file) onChosen(file);
    // So that the same file can be chosen again.
    input.value = '';
  };
  return input;
}

/** The bytes go as they are, since the parser works out their encoding. */
export async function toBase64(file: File): Promise<string> {
  if (file.size > MOST_BYTES) throw new Error(t('form.fileTooLarge'));
  const bytes = new Uint8Array(await file.arrayBuffer());
  return btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(''));
}

/** Returns the name of the file. */
export function saveFile(name: string, ending: 'csv' | 'json', text: string): string {
  const href = URL.createObjectURL(new Blob([text], { type: ending === 'csv' ? 'text/csv' : 'application/json' }));
  const download = `${name.replace(/[^\p{L}\p{N} _-]+/gu, '_')}.${ending}`;
  el('a', { href, download }).click();
  URL.revokeObjectURL(href);
  return download;
}

/** A place to paste rows into. They are handed on at once if pasted, and on leaving the box if typed. */
export function pasteBox(invitation: string, onRows: (text: string) => void): () => HTMLElement {
  const box = el('textarea', { className: 'loopbus-text', rows: 4, placeholder: invitation, ariaLabel: invitation });
  const handOn = (): void => {
    // Taking the box off the page makes it lose the focus, which would hand the rows on again.
    box.onblur = null;
    onRows(box.value);
  };
  box.addEventListener('input', (event) => {
    if (event.inputType === 'insertFromPaste') handOn();
    else box.onblur = () => box.value.trim() !== '' && handOn();
  });
  // It opens with the last rows, so that one that was refused can be corrected.
  return () => {
    queueMicrotask(() => {
      box.focus();
      box.select();
    });
    return box;
  };
}
