import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

const FENCE = /^ *(`{3,}|~{3,})(.*)\n((?:.*\n)*?) *\1$/gm;

/** As GitHub makes one. */
function anchorOf(heading) {
  return heading
    .toLowerCase()
    .replace(/[^\p{L}\p{N} _-]/gu, '')
    .replaceAll(' ', '-');
}

/** A page's sections, each with its `anchor`, its `prose` and its fenced `blocks`. */
export function sectionsOf(markdown) {
  const fenced = [];
  const outline = markdown.replace(FENCE, (_all, _fence, language, text) => `\0${fenced.push({ language, text }) - 1}`);
  return outline.split(/^(?=#+ )/m).map((prose) => ({
    anchor: anchorOf(/^#+ (.*)/.exec(prose)?.[1] ?? ''),
    prose,
    blocks: prose
      .split('\0')
      .slice(1)
      .map((rest) => fenced[Number.parseInt(rest, 10)]),
  }));
}

const manual = readdirSync(join(ROOT, 'docs'))
  .filter((name) => name.endsWith('.md'))
  .map((name) => `docs/${name}`);

export const PAGES = new Map(
  ['README.md', 'CONTRIBUTING.md', 'examples/README.md', ...manual].map((path) => [
    path,
    sectionsOf(readFileSync(join(ROOT, path), 'utf8')),
  ]),
);
