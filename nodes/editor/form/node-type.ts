import type { RawSettings } from '../../admin/api';
import { type Child, el } from '../dom';
import { type EditorNode, onConfigChange, settingsOf } from '../red';
import { asText } from '../text';
import { type Checks, CONFIGS, Form, problemWith } from './form';
import { guardUnsavedWork } from './unsaved-work';

interface Definition {
  readonly checks: Checks;
  /** The label of a node that has no name. */
  describe(this: void, values: RawSettings): string;
  build(this: void, form: Form): Child[];
  saved?(this: void, form: Form): void;
}

/** What a node's HTML hands to `registerType`. */
export interface NodeType {
  validator(name: string): (this: EditorNode, value: unknown, options: unknown) => true | string;
  label(this: EditorNode): string;
  labelStyle(this: EditorNode): string;
  open(this: EditorNode): void;
  save(): void;
  close(): void;
}

/** Node-RED's outline shows a validator's reason as HTML, and a reason may quote a setting. */
const withoutMarkup = (reason: string): string =>
  reason.replaceAll('<', '‹').replaceAll('>', '›').replaceAll('&', '＆');

export function defineNodeType({ checks, describe, build, saved }: Definition): NodeType {
  let form: Form | undefined;
  return {
    validator: (name) =>
      // Node-RED takes a reason only from a function that declares two parameters.
      // eslint-disable-next-line @typescript-eslint/no-unused-vars
      function (value, _options) {
        const values = { ...settingsOf(this), [name]: value };
        const reason = problemWith(checks[name], name, values, { node: this, editing: false });
        return reason === undefined || withoutMarkup(reason);
      },
    label() {
      return asText(this.name) || describe(settingsOf(this));
    },
    labelStyle() {
      return this.name ? 'node_label_italic' : '';
    },
    open() {
      const opened = (form = new Form(this, checks));
      onConfigChange(() => opened.learn(CONFIGS, true), opened.signal);
      const dialog = el('div', 'loopbus loopbus-dialog', ...build(opened));
      document.getElementById(`${this.type}-dialog`)?.append(dialog);
      guardUnsavedWork(opened, dialog);
    },
    save() {
      if (!form) return;
      form.save();
      saved?.(form);
      form.close();
    },
    close() {
      form?.close();
    },
  };
}

/** Whether a node is sound, and its label, also depend on buses and model files that Node-RED does not tie it to. */
export function revalidate(): void {
  const check = (node: EditorNode): void => {
    if (!node.type.startsWith('loopbus-')) return;
    RED.editor.validateNode(node);
    Object.assign(node, { dirty: true, resize: true });
  };
  RED.nodes.eachConfig(check);
  RED.nodes.eachNode(check);
  RED.view.redraw();
}
