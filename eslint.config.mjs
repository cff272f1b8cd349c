import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import vue from 'eslint-plugin-vue';
import globals from 'globals';
import typescript from 'typescript-eslint';
import { noCycles } from './scripts/no-cycles.mjs';

/** A folder of lib/ imports only from the rows below its own. */
const LAYERS = [
  ['api'],
  ['drivers'],
  ['jobs'],
  ['records'],
  ['instrument'],
  ['recipes', 'supervision'],
  ['simulator'],
  ['models', 'bus'],
  ['transport', 'protocol'],
  ['text'],
];
const below = (row) => LAYERS.slice(row + 1).flat();

/** What a folder may not import although it lies below. */
const ALSO_BARRED = {
  drivers: ['simulator'],
  jobs: ['simulator'],
  instrument: ['simulator'],
  recipes: ['simulator', 'bus', 'transport'],
  supervision: ['simulator', 'models', 'bus', 'transport', 'protocol'],
  models: ['transport', 'protocol'],
};
const NAMES_NO_MAKER = ['api', 'jobs', 'instrument', 'recipes'];

const restrict = (files, ...patterns) => ({ files, rules: { 'no-restricted-imports': ['error', { patterns }] } });
const folders = (names, message) => ({ regex: `(^|/)(\\.\\.|lib)/(${names.join('|')})(/|$)`, message });
const NODE_RED = { regex: '^@?node-red|/nodes/', message: 'lib/ knows nothing of Node-RED.' };
const FAMILY_MAPS = { regex: '/models/(ascon|athena|cn2120)', message: 'Ask the driver or the model instead.' };

function layerRule(folder, row) {
  const allowed = [folder, ...below(row).filter((other) => !ALSO_BARRED[folder]?.includes(other))];
  const barred = LAYERS.flat().filter((other) => !allowed.includes(other));
  return restrict(
    [`lib/${folder}/**`],
    NODE_RED,
    ...(barred.length > 0 ? [folders(barred, 'Imports point down: see docs/developers/architecture.md.')] : []),
    ...(NAMES_NO_MAKER.includes(folder) ? [FAMILY_MAPS] : []),
  );
}

export default defineConfig(
  { ignores: ['**/dist', '**/resources', '.demo'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node }, rules: { eqeqeq: 'error' } },
  {
    files: ['{lib,nodes,scripts,dashboard}/**/*.ts'],
    extends: [typescript.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    plugins: { loopbus: { rules: { 'no-cycles': noCycles } } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-non-null-assertion': 'error',
      'loopbus/no-cycles': 'error',
    },
  },
  {
    files: ['dashboard/**/*.vue'],
    extends: [typescript.configs.recommended, vue.configs['flat/essential']],
    languageOptions: { globals: globals.browser, parserOptions: { parser: typescript.parser } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      'vue/no-v-html': 'error',
    },
  },
  { files: ['test/**/*.ts'], extends: [typescript.configs.recommended] },

  restrict(['lib/*.ts'], NODE_RED),
  LAYERS.flatMap((names, row) => names.map((folder) => layerRule(folder, row))),
  restrict(['nodes/**'], FAMILY_MAPS, {
    regex: '/lib/(?!api(/|$)|models/|text/|(errors|settings|clock)$)',
    message: 'Nodes reach the library through lib/api.',
  }),
  restrict(['dashboard/**'], {
    regex: '/(nodes/|lib/(?!(errors|text/input|recipes/timeline|instrument/program/status)$))',
    allowTypeImports: true,
    message: 'The widgets take no code that talks to a line.',
  }),
);
