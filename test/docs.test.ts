import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { packageRoot } from '../src/platform/package-root.ts';

const read = (path: string) => readFileSync(join(packageRoot, path), 'utf8');
const pages = readdirSync(join(packageRoot, 'docs')).filter((name) => name.endsWith('.md'));

function anchorsOf(text: string): string[] {
  return [...text.matchAll(/^#+ (.*)/gm)].map(([, title]) =>
    title!
      .toLowerCase()
      .replace(/[^\w\- ]/g, '')
      .replaceAll(' ', '-'),
  );
}

test('every link in the manual leads somewhere', () => {
  const broken = ['README.md', ...pages.map((name) => `docs/${name}`)].flatMap((page) =>
    [
      ...read(page)
        .replace(/```[\s\S]*?```|`[^`\n]*`/g, '')
        .matchAll(/\]\((?!https?:)([^)#]*)#?([^)]*)\)/g),
    ].flatMap(([link, path, anchor]) => {
      const target = path ? join(dirname(page), path) : page;
      const leadsThere = existsSync(join(packageRoot, target)) && (!anchor || anchorsOf(read(target)).includes(anchor));
      return leadsThere ? [] : `${page}: ${link}`;
    }),
  );
  expect(broken).toEqual([]);
});

test('the README lists every page, and the compatibility page every list of differences', () => {
  expect(pages.filter((name) => !read('README.md').includes(`(docs/${name})`))).toEqual([]);
  const withDifferences = pages.filter((name) => read(`docs/${name}`).includes('\n## Differences from upstream'));
  expect(
    withDifferences.filter((name) => !read('docs/compatibility.md').includes(`(${name}#differences-from-upstream)`)),
  ).toEqual([]);
});
