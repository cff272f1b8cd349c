import { execFile } from 'node:child_process';
import { cpSync, existsSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';

const checkout = join(__dirname, '../..');

/** Runs a program as a user would: without the checkout's tools, which `npm run` puts on the PATH. */
export async function run(cwd: string, program: string, args: string[]) {
  const rest = process.env.PATH!.split(delimiter).filter((folder) => !folder.endsWith(join('node_modules', '.bin')));
  const env = { ...process.env, PATH: rest.join(delimiter) };
  const { stdout } = await promisify(execFile)(program, args, { cwd, env }).catch((error) => {
    throw new Error(`${error.message}\n${error.stdout}`);
  });
  return stdout;
}

/** The path of conda-forge's build of another major version of Node, fetched once. */
export async function nodeBinary(major: number) {
  const folder = join(checkout, '.ci/cache', `node-${major}`);
  const binary = join(folder, 'bin/node');
  if (existsSync(binary)) return binary;
  const channel = ['--override-channels', '--channel', 'conda-forge'];
  await run(checkout, 'micromamba', ['create', '--yes', '--prefix', folder, ...channel, `nodejs=${major}`]);
  return binary;
}

/** A folder outside the checkout, in which the package is built and installed. The checkout is only read. */
export class Installation {
  private readonly folder = mkdtempSync(join(tmpdir(), 'loopbus-install-'));
  private readonly source = join(this.folder, 'source');
  readonly gitUrl = `git+${pathToFileURL(this.source)}`;

  /** Commits the checkout's files, as they are now, to a new repository, and packs that. */
  async pack(): Promise<{ tarball: string; files: string[] }> {
    const listed = await run(checkout, 'git', ['ls-files', '-z', '--cached', '--others', '--exclude-standard']);
    for (const file of listed.split('\0').filter((each) => each && existsSync(join(checkout, each)))) {
      cpSync(join(checkout, file), join(this.source, file));
    }
    const git = (...args: string[]) => run(this.source, 'git', args);
    await git('init');
    await git('add', '.');
    await git(
      '-c',
      'user.name=test',
      '-c',
      'user.email=test@localhost',
      '-c',
      'commit.gpgsign=false',
      'commit',
      '-qm.',
    );

    symlinkSync(join(checkout, 'node_modules'), join(this.source, 'node_modules'));
    return this.packFolder('.');
  }

  /** Packs a folder of that repository. */
  async packFolder(folder: string): Promise<{ tarball: string; files: string[] }> {
    const report = await run(this.source, 'npm', ['pack', folder, '--json', '--foreground-scripts=false']);
    const [{ filename, files }] = JSON.parse(report);
    return { tarball: join(this.source, filename), files: files.map(({ path }: { path: string }) => path) };
  }

  /** Installs packages into a new folder, which it returns. */
  async install(packages: string[]) {
    const folder = mkdtempSync(join(this.folder, 'install-'));
    writeFileSync(join(folder, 'package.json'), '{ "private": true }');
    await run(folder, 'npm', ['install', '--no-audit', '--no-fund', '--prefer-offline', ...packages]);
    return folder;
  }

  remove() {
    rmSync(this.folder, { recursive: true, force: true });
  }
}
