// The dialog of a model file. The table and the JSON below it are two views of the node's `definition`.
import { messageOf } from '../../../lib/errors';
import { shippedModels } from '../../../lib/models/catalogue';
import type { ImportedList } from '../../../lib/models/register-list/import';
import { WORD_ORDERS } from '../../../lib/models/words';
import { decodeText } from '../../../lib/text/decode';
import { isRecord } from '../../../lib/text/input';
import { isVariable } from '../../admin/api';
import { button, type Child, el, fill, line, note } from '../dom';
import { filePicker, pasteBox, saveFile, toBase64 } from '../files';
import { dropDown, hint, row, section } from '../form/controls';
import type { Form } from '../form/form';
import { defineNodeType } from '../form/node-type';
import { describing, modelById } from '../models';
import { configNodes } from '../red';
import { asText, asValue, modelText as t } from '../text';
import { Task } from '../widgets/task';
import {
  blankFile,
  checkFile,
  copyOf,
  draftOf,
  type FileDraft,
  headOf,
  idFromName,
  textOf,
  writtenAddress,
} from './definition';
import { ListImport, type ListTarget } from './list-import';
import { TryIt } from './try-it';
import { ValueTable } from './value-table';
import './model.css';

const NOTHING = ' nothing';

class ModelDialog implements ListTarget {
  private readonly task: Task;
  private readonly tryIt: TryIt;
  private readonly body = el('div');
  private readonly faults = el('div');
  private readonly json = el('textarea', {
    className: 'loopbus-text',
    rows: 14,
    spellcheck: false,
    wrap: 'off',
    ariaLabel: t('dialog.json'),
  });
  private readonly jsonSection = el(
    'details',
    'loopbus-section',
    el('summary', {}, t('dialog.json')),
    hint(t('dialog.jsonHint')),
    this.json,
  );
  private readonly exportButton = button('download', t('dialog.export'), () =>
    saveFile(asText(this.file?.id) || t('dialog.label'), 'json', this.text),
  );
  private readonly name = el('input', { type: 'text', placeholder: t('dialog.nameBlank') });
  private readonly idHint = hint('');
  private readonly headControls = new Map<string, HTMLElement>([['name', this.name]]);
  /** Nodes choose a model by its id, so one that has been saved stays, whatever becomes of the name and the values. */
  private readonly savedId: string;
  private idFollowsName = false;
  private file?: FileDraft;
  private table?: ValueTable;

  constructor(private readonly form: Form) {
    this.task = new Task(form, []);
    this.tryIt = new TryIt(form, () => {
      this.table?.render();
      this.edited();
    });
    this.savedId = asText(headOf(this.text).id);
    this.name.id = form.idOf('name');
    this.name.oninput = () => {
      form.set('name', this.name.value);
      if (this.file) this.file.name = t('dialog.newName');
      this.edited();
    };
    this.json.oninput = () => {
      const [before, now] = [headOf(this.text), headOf(this.json.value)];
      if (now.id !== before.id) this.idFollowsName = false;
      if (now.name !== undefined && now.name !== before.name) form.set('name', '');
      this.replace(this.json.value);
    };
    form.signal.addEventListener('abort', () => (describing.now = undefined));
    this.show();
  }

  private get text(): string {
    return asText(this.form.values.definition);
  }

  content(): Child[] {
    const { form, task } = this;
    const opener = filePicker('.json', (file) => task.switchTo(() => void this.open(file)));
    const lists = filePicker('.csv,.tsv,.txt,.xlsx', (file) => {
      const upload = toBase64(file).then((bytes) => ({ file: bytes, fileName: file.name }));
      task.switchTo(() => new ListImport(task, this, upload).read());
    });
    const box = pasteBox(t('import.pasteHere'), (text) => new ListImport(task, this, Promise.resolve({ text })).read());
    const tools = el(
      'div',
      'loopbus-line loopbus-tools',
      button('upload', t('import.file'), () => lists.click()),
      button('clipboard', t('import.paste'), () => task.switchTo(() => task.show(box()))),
      button('folder-open-o', t('dialog.open'), () => opener.click()),
      this.exportButton,
      lists,
      opener,
    );
    const dialog = el(
      'div',
      'loopbus-model',
      row(form, { icon: 'tag', label: t('dialog.name'), below: this.idHint }, this.name),
      row(form, { icon: 'file-o', label: t('dialog.startFrom') }, this.startChoice()),
      tools,
      task.output,
      this.body,
      this.faults,
      section(t('try.title'), this.tryIt.element),
      this.jsonSection,
    );
    return [dialog];
  }

  names(): string[] {
    return Object.keys(this.file?.values ?? {});
  }

  tryValue(name: string): void {
    if (this.file?.values[name]) this.tryIt.read(this.file, name);
    this.tryIt.element.scrollIntoView({ block: 'nearest' });
  }

  setAccess(name: string, access: 'rw' | 'w' | undefined): boolean {
    const entry = this.file?.values[name];
    if (!entry) return false;
    if (access) entry.access = access;
    else delete entry.access;
    this.table?.render();
    this.edited();
    return true;
  }

  add(values: ImportedList['values']): boolean {
    const file = this.file ?? blankFile(this.newId());
    // The first list gives the file its word order, so that one choice can change it for all values.
    const isFirst = Object.values(file.values).every(({ type = 'int16' }) => /16$|string/.test(asText(type)));
    const firstOrder = Object.values(values).find((entry) => entry.wordOrder)?.wordOrder;
    const wordOrder = (isFirst && firstOrder) || file.wordOrder;
    const added = Object.entries(values).map(([name, entry]) => {
      if (entry.wordOrder === (wordOrder ?? 'high-first')) delete entry.wordOrder;
      const address = writtenAddress(file, entry.table ?? 'holding', Number(entry.address));
      // The list's bytes are in the usual order, whatever the file's are.
      const isSwapped = file.byteOrder === 'low-first' && entry.table !== 'coil' && entry.table !== 'discrete';
      return [name, { ...(isSwapped && { byteOrder: 'high-first' }), ...entry, address }] as const;
    });
    const text = textOf({ ...file, wordOrder, values: { ...file.values, ...Object.fromEntries(added) } });
    // Ask before replacing text that the table cannot show.
    const isFree = this.file !== undefined || this.text.trim() === '';
    if (isFree) this.take(text, this.file ? this.idFollowsName : !this.savedId);
    else this.offer(text, t('dialog.list'), !this.savedId);
    return isFree;
  }

  private otherIds(): unknown[] {
    const others = configNodes('loopbus-model').filter(({ id }) => id !== this.form.node.id);
    return others.map(({ definition }) => headOf(asText(definition)).id);
  }

  /** The saved id, or else one like `wanted` that no other model has. */
  private newId(wanted = 'my-device'): string {
    const taken = [...this.otherIds(), 'auto'];
    let id = wanted;
    for (let number = 2; taken.includes(id) || modelById(id); number++) id = `${wanted}-${number}`;
    return this.savedId || id;
  }

  private startChoice(): HTMLElement {
    const shipped = shippedModels();
    const list = dropDown([
      { value: '', label: t('dialog.choose') },
      { value: NOTHING, label: t('dialog.nothing') },
      ...shipped.map(({ id, name }) => ({ value: id, label: name, group: t('dialog.shipped') })),
    ]);
    list.id = this.form.idOf('start');
    list.onchange = () => {
      const file = shipped.find(({ id }) => id === list.value)?.modelFile?.file;
      const blank = { ...blankFile(this.newId()), values: { pv: { address: 0 } } };
      const text = textOf(file ? copyOf(file, this.newId(`my-${file.id}`)) : blank);
      this.task.switchTo(() => this.offer(text, file?.name ?? t('dialog.blankFile'), !this.savedId));
      list.value = '';
    };
    return list;
  }

  private async open(file: File): Promise<void> {
    try {
      const bytes = new Uint8Array(await file.slice(0, 2 ** 21).arrayBuffer());
      this.offer(decodeText(bytes, file.name), file.name, false);
    } catch (error) {
      this.task.show(note('error', messageOf(error)));
    }
  }

  /** Asks first if there is anything to lose. */
  private offer(text: string, source: string, idFollowsName: boolean): void {
    const { task } = this;
    const take = (): void => {
      task.clear();
      this.take(text, idFollowsName);
    };
    if (this.text.trim() === '') return take();
    const choices = line(
      button('check', t('dialog.replace'), take),
      button('times', t('dialog.keep'), () => task.clear()),
    );
    task.show(note('warning', t('dialog.replaceQuestion', { source })), choices);
    task.unfinished = t('dialog.unanswered', { source });
  }

  /** A name that has been typed holds for the new file too. */
  private take(text: string, idFollowsName: boolean): void {
    this.idFollowsName = idFollowsName;
    this.replace(text);
    if (this.form.text('name') !== '') this.edited();
  }

  private replace(text: string): void {
    this.form.set('definition', text);
    this.tryIt.clear();
    this.show();
  }

  private edited(): void {
    const { file, form } = this;
    const name = form.text('name');
    if (file && name !== '') file.name = name;
    if (file && name !== '' && this.idFollowsName) file.id = this.newId(idFromName(name) || undefined);
    if (file) form.set('definition', textOf(file));
    this.check();
  }

  private show(): void {
    const file = (this.file = draftOf(this.text));
    this.table =
      file && new ValueTable(file, { edited: () => this.edited(), tried: (name) => this.tryIt.read(file, name) });
    const isBlank = this.text.trim() === '';
    if (file)
      fill(this.body, section(t('dialog.values'), this.head(file), this.table?.element, hint(t('dialog.accessHint'))));
    else fill(this.body, isBlank && el('div', 'loopbus-empty', hint(t('dialog.empty'))));
    if (!file && !isBlank) this.jsonSection.open = true;
    this.name.value = this.form.text('name') || asText(file?.name);
    this.exportButton.disabled = isBlank;
    this.check();
  }

  private head(file: FileDraft): HTMLElement {
    const field = (name: 'maxRead' | 'wordOrder', control: HTMLInputElement | HTMLSelectElement): HTMLElement => {
      control.value = asText(file[name]) || (name === 'wordOrder' ? WORD_ORDERS[0] : '');
      if (isRecord(file[name])) Object.assign(control, { disabled: true, value: t('values.inJson') });
      control.oninput = () => {
        file[name] = (name === 'maxRead' ? asValue(control.value) : control.value.trim()) || undefined;
        this.edited();
      };
      this.headControls.set(name, control);
      return el('label', {}, t(`dialog.${name}`), control);
    };
    return el(
      'div',
      'loopbus-line loopbus-fields',
      field('wordOrder', dropDown(WORD_ORDERS.map((value) => ({ value, label: t(`orders.${value}`) })))),
      field('maxRead', el('input', { type: 'text', placeholder: '32' })),
    );
  }

  private check(): void {
    const { text, file } = this;
    if (this.json.value !== text) this.json.value = text;
    const { message, faults = [] } = text.trim() === '' || isVariable(text) ? {} : checkFile(text);
    fill(this.idHint, file && t('dialog.id', { id: asText(file.id) }));
    const isTaken = file && this.otherIds().includes(file.id);
    fill(
      this.faults,
      message && note('error', message),
      isTaken && note('error', t('dialog.idTaken', { id: asText(file.id) })),
    );
    this.table?.markFaults(faults);
    for (const [name, control] of this.headControls) {
      control.classList.toggle(
        'input-error',
        faults.some(({ value, field }) => value === undefined && field === name),
      );
    }
  }
}

export const model = defineNodeType({
  checks: {
    definition(settings) {
      const { message } = checkFile(asText(settings.raw('definition')));
      if (message) throw new Error(message);
    },
  },
  describe: ({ definition }) => asText(headOf(asText(definition)).name) || t('dialog.label'),
  build: (form) => new ModelDialog(form).content(),
  saved(form) {
    const [id, onSaved] = [asText(headOf(form.text('definition')).id), describing.now?.onSaved];
    // Node-RED adds the node after this.
    if (id !== '') setTimeout(() => onSaved?.(id));
  },
});
