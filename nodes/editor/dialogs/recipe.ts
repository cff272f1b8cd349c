import { nameTwice, NO_NAME, recipeName } from '../../../lib/api/browser';
import { button, type Child, el, line } from '../dom';
import { hint, live, row, textInput } from '../form/controls';
import { CONFIGS, type Form } from '../form/form';
import { defineNodeType } from '../form/node-type';
import { newDraft } from '../profile/draft';
import { checkProfile, ProfileEditor } from '../profile/profile-editor';
import { configNodes, isEnabled } from '../red';
import { asText, t } from '../text';

const TYPE = 'loopbus-recipe';

function build(form: Form): Child[] {
  const isNew = !RED.nodes.node(form.node.id);
  if (isNew) form.set('profile', newDraft());
  const usage = live(form, ['name'], () => {
    const name = recipeName(form.values.name);
    return name !== undefined && hint(t('recipe.usage', { payload: JSON.stringify({ action: 'run', recipe: name }) }));
  });
  return [
    row(form, { icon: 'tag', label: t('form.name'), below: usage }, textInput(form, 'name', t('recipe.nameBlank'))),
    new ProfileEditor(form).element,
  ];
}

export const recipe = defineNodeType({
  checks: {
    name(settings, subject) {
      const name = recipeName(settings.raw('name'));
      if (name === undefined) throw new Error(NO_NAME);
      if (!subject || !isEnabled(subject.node)) return;
      if (configNodes(TYPE).some((other) => other.id !== subject.node.id && recipeName(other.name) === name))
        throw new Error(nameTwice(name));
    },
    profile(settings) {
      if (settings.raw('profile') === undefined) throw new Error(t('recipe.noProfile'));
      checkProfile(settings, []);
    },
  },
  describe: () => t('recipe.label'),
  build,
});

/** For the program run dialog: a button for each recipe, and one that adds another. */
export function recipesRow(form: Form): HTMLElement {
  const edit = (id: string) => (): void => RED.editor.editConfig('', TYPE, id);
  const buttons = live(form, [CONFIGS], () => {
    const recipes = configNodes(TYPE)
      .map(({ id, name, valid }) => ({ id, name: asText(name) || t('recipe.label'), isFaulty: valid === false }))
      .sort((a, b) => a.name.localeCompare(b.name, 'en', { numeric: true }));
    return el(
      'div',
      'loopbus-recipes',
      line(
        ...recipes.map(({ id, name, isFaulty }) => button(isFaulty ? 'warning' : 'pencil', name, edit(id))),
        button('plus', t('recipe.add'), edit('_ADD_')),
      ),
    );
  });
  return row(form, { icon: 'book', label: t('recipe.list'), hint: t('recipe.listHint') }, buttons);
}
