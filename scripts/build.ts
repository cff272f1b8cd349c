import { execFileSync } from 'node:child_process';
import { appendFileSync, cpSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { buildDashboard } from './build-dashboard';
import { bundleRuntime } from './bundle-runtime';
import { licenceNotices } from './licence-notices';
import { renderDocs } from './render-docs';

const root = join(__dirname, '..');
const nodes = join(root, 'nodes');
const built = join(root, 'dist', 'nodes');
const resources = join(root, 'resources');

for (const folder of [join(root, 'dist'), resources]) rmSync(folder, { recursive: true, force: true });
// Types are checked by `npm run typecheck`; skipping that here keeps `npm start` quick on a small box.
execFileSync(
  process.execPath,
  [require.resolve('typescript/bin/tsc'), '-p', 'tsconfig.build.json', '--noCheck', '--emitDeclarationOnly'],
  {
    cwd: root,
    stdio: 'inherit',
  },
);

bundleRuntime(root);

// Node-RED looks for dialogs, texts and icons beside each node's .js file.
for (const name of readdirSync(nodes).filter((name) => name.endsWith('.html') || name === 'locales')) {
  cpSync(join(nodes, name), join(built, name), { recursive: true });
}
cpSync(join(root, 'icons'), join(built, 'icons'), { recursive: true });

const { metafile } = buildSync({
  absWorkingDir: root,
  metafile: true,
  entryPoints: [{ in: join(nodes, 'editor', 'index.ts'), out: 'editor' }],
  outdir: resources,
  bundle: true,
  minify: true,
  target: 'es2022',
  globalName: 'Loopbus',
  // Every node's HTML loads the bundle, so that none depends on another; only the first runs it.
  banner: { js: 'if (!window.Loopbus) {' },
  footer: { js: '}' },
});
appendFileSync(join(resources, 'editor.js'), licenceNotices(root, Object.keys(metafile.inputs)));

// A rejection ends the build with an error.
void Promise.all([renderDocs(root, resources), buildDashboard(root)]);
