// The help of each node links to its guide. Node-RED serves resources/, so the guides open on a box with no internet.
import { cpSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join, posix } from 'node:path';

const STYLE = `
  :root { color-scheme: light dark; }
  body { max-width: 60rem; margin: 2rem auto; padding: 0 1rem; font: 16px/1.5 system-ui, sans-serif; }
  img { max-width: 100%; }
  table { display: block; overflow-x: auto; border-collapse: collapse; }
  th, td { padding: 0.3rem 0.7rem; border: 1px solid #8886; text-align: left; vertical-align: top; }
  code { font-size: 0.9em; }
  pre { overflow-x: auto; padding: 0.8rem; background: #8882; }`;

/** The anchor that GitHub gives a heading, which the pages' links rely on. */
export function anchorOf(heading: string): string {
  return heading
    .toLowerCase()
    .replace(/[^\p{L}\p{N} _-]/gu, '')
    .replaceAll(' ', '-');
}

/** The README and every page under docs/, as paths from `root`. */
export function docPages(root: string): string[] {
  const guides = readdirSync(join(root, 'docs'), { recursive: true, encoding: 'utf8' })
    .filter((name) => name.endsWith('.md'))
    .map((name) => posix.join('docs', name.replaceAll('\\', '/')));
  return ['README.md', ...guides];
}

export async function renderDocs(root: string, resources: string): Promise<void> {
  const { Marked } = await import('marked');
  const pages = docPages(root);

  for (const page of pages) {
    const marked = new Marked({
      renderer: {
        heading({ tokens, depth, text }) {
          return `<h${depth} id="${anchorOf(text)}">${this.parser.parseInline(tokens)}</h${depth}>\n`;
        },
        link({ href, tokens }) {
          const text = this.parser.parseInline(tokens);
          const [path = '', anchor] = href.split('#');
          if (path === '' || /^[a-z]+:/.test(path)) return false;
          // Source files and examples are not served.
          if (!pages.includes(posix.join(posix.dirname(page), path))) return text;
          return `<a href="${path.replace(/\.md$/, '.html')}${anchor ? `#${anchor}` : ''}">${text}</a>`;
        },
      },
    });
    const body = await marked.parse(readFileSync(join(root, page), 'utf8'));
    const title = /<h1[^>]*>(.*)<\/h1>/.exec(body)?.[1]?.replace(/<[^>]*>/g, '') ?? 'Loopbus';
    const head = `<meta charset="utf-8"><meta name="viewport" content="width=device-width"><title>${title}</title>`;
    const file = join(resources, page.replace(/\.md$/, '.html'));
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, `<!doctype html>\n<html lang="en">${head}<style>${STYLE}</style>\n${body}</html>\n`);
  }
  cpSync(join(root, 'docs', 'images'), join(resources, 'docs', 'images'), { recursive: true });
}
