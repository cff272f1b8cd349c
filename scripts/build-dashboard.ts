// Builds the widget package in dashboard/: its nodes as one file, and its pages as another.
import { appendFileSync, copyFileSync, readFileSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { build, type BuildOptions, type Plugin, transform } from 'esbuild';
import { compileScript, parse } from 'vue/compiler-sfc';
import { licenceNotices } from './licence-notices';

/** A panel's browser may be some years old. */
const BROWSERS = ['chrome100', 'firefox100', 'safari15.4'];

const forDashboard: Plugin = {
  name: 'dashboard',
  setup(bundler) {
    bundler.onLoad({ filter: /\.vue$/ }, ({ path }) => {
      const { descriptor, errors } = parse(readFileSync(path, 'utf8'), { filename: path });
      if (errors[0]) throw errors[0];
      const { content } = compileScript(descriptor, { id: path, inlineTemplate: true, isProd: true });
      return { contents: content, loader: 'ts', resolveDir: dirname(path) };
    });
    bundler.onLoad({ filter: /\.css$/ }, async ({ path }) => {
      const { code } = await transform(readFileSync(path), { loader: 'css', minify: true, target: BROWSERS });
      return { contents: code, loader: 'text' };
    });
    // The widgets must run on Dashboard's own Vue.
    bundler.onResolve({ filter: /^vue$/ }, ({ path }) => ({ path, namespace: 'global' }));
    bundler.onLoad({ filter: /^/, namespace: 'global' }, () => ({ contents: 'module.exports = window.Vue' }));
  },
};

export async function buildDashboard(root: string): Promise<void> {
  const at = (path: string): string => join(root, 'dashboard', path);
  const bundle = async (source: string, target: string, options: BuildOptions): Promise<void> => {
    const common = { absWorkingDir: root, entryPoints: [at(source)], outfile: at(target), bundle: true };
    const { metafile } = await build({ ...common, ...options, metafile: true });
    appendFileSync(at(target), licenceNotices(root, Object.keys(metafile.inputs)));
  };
  for (const folder of ['dist', 'resources']) rmSync(at(folder), { recursive: true, force: true });
  for (const name of ['widgets', 'guard'])
    await bundle(`nodes/${name}.ts`, `dist/${name}.js`, { platform: 'node', target: 'node20' });
  await bundle('ui/index.ts', 'resources/widgets.js', { minify: true, target: BROWSERS, plugins: [forDashboard] });
  copyFileSync(at('nodes/widgets.html'), at('dist/widgets.html'));
  copyFileSync(join(root, 'LICENSE'), at('LICENSE'));
}
