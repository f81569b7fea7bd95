import { existsSync, readFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import { expect, test } from 'vitest';
import { BLOCKS, NOT_RUN, RUN_ELSEWHERE } from './blocks.js';
import { PAGES, ROOT, sectionsOf } from './markdown.js';

const read = (path) => readFileSync(join(ROOT, path), 'utf8');

const links = [...PAGES].flatMap(([page, sections]) =>
  sections
    .flatMap(({ prose }) => [...prose.matchAll(/\]\(([^)\s]+)|(?:src|href)="([^"]+)"|^\[[^\]]+\]: (\S+)/gm)])
    .map(([, inline, html, reference]) => inline ?? html ?? reference)
    .filter((link) => !/^https?:/.test(link))
    .map((link) => {
      const [path, anchor] = link.split('#');
      return { page, target: path ? posix.join(posix.dirname(page), path) : page, anchor };
    }),
);

test('a block is found whatever its fence or indent, and a comment in it is no heading', () => {
  const sections = sectionsOf('# A `b`, c\n\n```sh\n# d\n```\n\n## E\n\n1. f\n   ~~~\n   g\n   ~~~\n');
  expect(sections).toMatchObject([
    { anchor: 'a-b-c', blocks: [{ language: 'sh', text: '# d\n' }] },
    { anchor: 'e', blocks: [{ language: '', text: '   g\n' }] },
  ]);
});

test('every relative link and anchor resolves', () => {
  const resolves = ({ target, anchor }) =>
    anchor === undefined ? existsSync(join(ROOT, target)) : PAGES.get(target)?.some((each) => each.anchor === anchor);
  expect(links).toContainEqual({ page: 'README.md', target: 'docs/sign-in.png', anchor: undefined });
  expect(links.filter((link) => !resolves(link))).toEqual([]);
});

test('the README leads to every page', () => {
  const listed = links.filter(({ page }) => page === 'README.md').map(({ target }) => target);
  expect([...PAGES.keys()].filter((page) => !listed.includes(page))).toEqual(['README.md']);
});

test('no page has two sections with one anchor', () => {
  const anchors = [...PAGES].flatMap(([page, sections]) => sections.map(({ anchor }) => `${page}#${anchor}`));
  expect(anchors.filter((anchor, index) => anchors.indexOf(anchor) !== index)).toEqual([]);
});

test("no page asks npm for Grantor by name, which is not this project's there", () => {
  const byName = /\b(npx|npm (i|install|add|exec))( -\S+)* grantor(?![\w/-])/;
  expect([...PAGES.keys()].filter((page) => byName.test(read(page)))).toEqual([]);
});

test.each(Object.entries(NOT_RUN))('%s says that it is not run: it %s', (key) => {
  expect(BLOCKS.find((block) => block.key === key)?.prose).toMatch(/not\s+(been\s+)?run/i);
});

test.each(Object.entries(RUN_ELSEWHERE))('%s is taken by %s', (key, file) => {
  expect(read(file)).toContain(`sample('${key}')`);
});
