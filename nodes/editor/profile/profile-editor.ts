import type { Profile, RampProfile, RecipeReport } from '../../../lib/api';
import { asScale, inUnit } from '../../../lib/api/browser';
import { messageOf } from '../../../lib/errors';
import type { Model } from '../../../lib/models/model';
import type { Settings } from '../../../lib/settings';
import { isVariable } from '../../admin/api';
import { typedKey } from '../dialogs/command-rows';
import { postedInstrument, TARGET } from '../dialogs/instrument';
import { addressesOf, nameAt, noteModels } from '../dialogs/known-instruments';
import { button, type Child, el, fill, iconButton, line, note, noticeNotes } from '../dom';
import { filePicker, pasteBox, saveFile, toBase64 } from '../files';
import { hint, problems, textInput, undoLine } from '../form/controls';
import { type Form, unlessWrong } from '../form/form';
import { ask } from '../server';
import { asText, profileText as t } from '../text';
import { Task, transmitButton } from '../widgets/task';
import { appended, type Draft, hasOwnNames, isDraft, newDraft, profileOf, withHolds } from './draft';
import { chartOf } from './plot';
import { programFields } from './program-fields';
import { type ImportTarget, RecipeImport } from './recipe-import';
import { SegmentTable } from './segment-table';
import './profile.css';

/** The node's validator. There are no `models` where the program runs in the flow. */
export function checkProfile(settings: Settings, models: readonly Model[]): void {
  const draft = settings.raw('profile');
  if (!hasOwnNames(draft)) return;
  const count = unlessWrong(() => profileOf(draft))?.segments.length;
  if (count === undefined) throw new Error(t('profile.faulty'));
  for (const { name, programmer } of models) {
    const segments = programmer?.segments ?? Infinity;
    if (count > segments) throw new Error(t('profile.tooLong', { model: name, segments, count }));
  }
}

const editable = (profile: Profile): unknown =>
  'links' in profile || profile.otherScale ? profile : withHolds(profile);

/** The `profile` setting. The runtime's parser reads every version of it, so the plot shows what would be loaded. */
export class ProfileEditor implements ImportTarget {
  readonly element: HTMLElement;
  private readonly files: Task;
  private readonly exported: Task;
  private readonly instrument: Task;
  private readonly chart = el('div', 'loopbus-chart');
  private readonly body = el('div');
  private readonly fields = el('fieldset');
  private readonly remarks = el('div');
  private readonly undo = el('div', 'loopbus-output');
  private readonly misfit: HTMLElement;
  private readonly needProfile = [
    button('download', t('profile.export'), () => this.export()),
    iconButton('trash-o', t('profile.clear'), () => this.remove()),
  ];
  private table?: SegmentTable;
  /** The import that the profile came from, until it is edited. */
  private source?: RecipeImport;
  private turn = 0;

  constructor(private readonly form: Form) {
    this.files = new Task(form, []);
    this.exported = new Task(form, ['profile']);
    this.instrument = new Task(form, [...TARGET, 'program']);
    this.misfit = problems(form, ['profile']);
    const picker = filePicker('.csv,.txt,.tsv,.json,.xlsx', (file) => {
      const upload = toBase64(file).then((bytes) => ({ file: bytes }));
      this.files.switchTo(() => new RecipeImport(this.files, this, file.name, upload).read());
    });
    const box = pasteBox(t('import.pasteHere'), (text) => this.paste(text));
    const tools = el(
      'div',
      'loopbus-line loopbus-tools',
      el('h4', {}, t('profile.title')),
      button('upload', t('import.file'), () => picker.click()),
      button('clipboard', t('import.paste'), () => this.files.switchTo(() => this.files.show(box()))),
      transmitButton('microchip', t('profile.download'), () => this.chooseInstrument()),
      ...this.needProfile,
      picker,
    );
    const outputs = [this.exported, this.files, this.instrument].map(({ output }) => output);
    const { chart, body, undo, remarks, misfit, fields } = this;
    this.element = el(
      'section',
      'loopbus-section loopbus-profile',
      tools,
      ...outputs,
      body,
      undo,
      remarks,
      misfit,
      chart,
      fields,
    );
    void this.show();
  }

  wouldLoseWork(source?: RecipeImport): boolean {
    return this.form.text('profile') !== '' && (source === undefined || source !== this.source);
  }

  use(profile: Profile, source?: RecipeImport): void {
    this.replace(editable(profile));
    this.source = source;
    this.bringIntoView();
  }

  /** Rows with a start, or in another unit, are a program of their own. */
  appender(more: RampProfile): (() => void) | undefined {
    const { profile } = this.form.values;
    if (!hasOwnNames(profile) || more.start !== 'measured') return undefined;
    const fitting = inUnit(more, asText(profile.unit)) as RampProfile;
    if (fitting.unit !== undefined && asScale(fitting.unit) !== asScale(asText(profile.unit))) return undefined;
    return () => {
      this.files.clear();
      const now = this.form.values.profile;
      this.replace(appended(hasOwnNames(now) ? now : profile, fitting));
    };
  }

  /** Once what is above the table has been drawn. */
  private bringIntoView(): void {
    setTimeout(() => this.element.scrollIntoView({ block: 'start' }));
  }

  private replace(profile: unknown): void {
    this.source = undefined;
    this.form.set('profile', profile);
    fill(this.undo);
    void this.show();
  }

  /** Any change clears the Undo button, so it is shown only after the change that it undoes. */
  private offerUndo(text: string, before: unknown): void {
    const offer = undoLine(text, () => this.replace(before));
    queueMicrotask(() => fill(this.undo, offer));
  }

  private remove(): void {
    this.offerUndo(t('profile.removed'), this.form.values.profile);
    this.replace('');
  }

  private paste(text: string): void {
    this.files.switchTo(() => new RecipeImport(this.files, this, t('import.pasted'), Promise.resolve({ text })).read());
  }

  private async show(): Promise<void> {
    const { form, body } = this;
    const { profile } = form.values;
    const isBlank = form.text('profile') === '';
    for (const tool of this.needProfile) tool.disabled = isBlank;
    for (const part of [body, this.chart, this.remarks, this.fields]) fill(part);
    this.turn++;
    this.table = undefined;
    if (isVariable(profile)) return fill(body, textInput(form, 'profile'));
    if (isBlank) {
      const start = button('plus', t('profile.create'), () => {
        this.replace(newDraft());
        this.bringIntoView();
      });
      return fill(body, el('div', 'loopbus-empty', hint(t('profile.none')), start));
    }
    if (hasOwnNames(profile)) this.edit(structuredClone(profile));
    const parsed = await this.check();
    if (form.values.profile !== profile || this.table) return;
    // What the parser refuses, such as a field of a later version, can still be edited, and is kept.
    if (!parsed) return isDraft(profile) ? this.edit(structuredClone(profile)) : undefined;
    if ('links' in parsed) return;
    this.edit(withHolds(parsed), parsed.otherScale && this.scaleChoice(parsed));
  }

  /** While there is a `question`, the profile is only shown. */
  private edit(draft: Draft, question?: HTMLElement): void {
    const edited = (): void => {
      this.source = undefined;
      fill(this.undo);
      this.form.set('profile', draft);
      void this.check();
    };
    this.table = new SegmentTable(draft, {
      edited,
      offerUndo: (text) => this.offerUndo(text, structuredClone(draft)),
      pasted: (text) => this.paste(text),
    });
    const disabled = question !== undefined;
    fill(this.body, question, el('fieldset', { disabled }, this.table.element));
    fill(this.fields, programFields(draft, this.table, { edited, replace: (next) => this.replace(next) }));
    this.fields.disabled = disabled;
  }

  private scaleChoice(profile: RampProfile): HTMLElement {
    const keep = (unit: string): HTMLElement =>
      button('pencil', t('profile.keepScale', { unit }), () => this.use(inUnit(profile, unit)));
    return line(note('info', t('profile.bothScales')), keep('°C'), keep('°F'));
  }

  /** Draws the profile, or says what is wrong with it and marks the cells. */
  private async check(): Promise<Profile | undefined> {
    const turn = ++this.turn;
    const { profile, refusal, notices } = await ask(
      'POST profile/report',
      { profile: this.form.values.profile },
      this.form.signal,
    ).catch((error: unknown): RecipeReport => ({ notices: [], refusal: { message: messageOf(error), faults: [] } }));
    if (turn !== this.turn) return profile;
    const inCells = this.table?.markFaults(refusal?.faults ?? []);
    fill(this.remarks, refusal && note('error', inCells || refusal.message), ...noticeNotes(notices));
    this.misfit.hidden = !profile;
    this.chart.classList.toggle('is-stale', !profile);
    if (profile) fill(this.chart, ...preview(profile));
    return profile;
  }

  private export(): void {
    this.exported.run(null, async (signal) => {
      const { name, csv } = await ask('POST profile/csv', { profile: this.form.values.profile }, signal);
      saveFile(name || t('profile.fileName'), 'csv', csv);
      return null;
    });
  }

  private chooseInstrument(): void {
    const { settings } = this.form;
    const addresses = addressesOf(settings);
    if (addresses.length <= 1) return this.download(addresses[0]);
    const buttons = addresses.map((address) =>
      button('microchip', nameAt(settings, address), () => this.download(address)),
    );
    this.instrument.show(el('div', 'loopbus-line loopbus-tools', hint(t('profile.which')), ...buttons));
  }

  /** Without an `address`, the setting is sent as it stands, since it may be a variable. */
  private download(address?: number): void {
    const { form, instrument } = this;
    instrument.run(t('profile.downloading'), async (signal) => {
      const { program, timeBase } = form.values;
      const body = {
        ...postedInstrument(form),
        ...(address && { address }),
        program,
        timeBase,
        controlKey: typedKey('controlKey'),
      };
      const { model, profile } = await ask('POST program/read', body, signal);
      if (address) noteModels(form, [{ address, model }]);
      const which = { program: form.text('program') || 1 };
      const take = (): HTMLElement => {
        this.use(profile);
        return note('good', t('profile.downloaded', which));
      };
      if (!this.wouldLoseWork()) return take();
      const replace = button('check', t('profile.replace'), () => instrument.show(take()));
      const keep = button('times', t('profile.keep'), () => instrument.clear());
      const question = note('warning', t('profile.replaceQuestion', which));
      return [question, el('div', 'loopbus-review', ...preview(profile)), line(replace, keep)];
    });
  }
}

function preview(profile: Profile): Child[] {
  return 'links' in profile
    ? [note('info', t('profile.linked', { links: profile.links.join(', ') }))]
    : chartOf(profile);
}
