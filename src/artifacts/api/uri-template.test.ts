import { expect, test } from 'vitest';
import { compileTemplateMatcher } from './uri-template.ts';

test.each([
  ['/u/{mail}', '/u/a@b,c+d%20e', { mail: 'a@b,c+d e' }],
  ['/u/{id}', '/u/1/2', undefined],
  ['/u/{id}', '/u/', undefined],
  ['/f/{name}.{type}', '/f/a.tar.gz', { name: 'a', type: 'tar.gz' }],
  ['/f/{name}.json', '/f/v1.2.json', { name: 'v1.2' }],
  ['/f/{+path}/meta', '/f/a/b/meta', { path: 'a/b' }],
  ['/a/{x,y}', '/a/1,2', { x: '1', y: '2' }],
  ['/a/*', '/a', {}],
  ['/a/*', '/ab', undefined],
  ['/a*', '/ab/c', {}],
  ['/*', '', {}],
  ['/', '?q=1', {}],
  ['items', '/items/', {}],
  ['/t?from={f}&to={t}', '/t?x=1&to=b+c&from=a', { f: 'a', t: 'b c' }],
  ['/t?from={f}&to={t}', '/t?from=a', undefined],
  ['/t?kind=bus', '/t?kind=car', undefined],
  ['/t{?a,b}', '/t?b=2', { b: '2' }],
])('%s against %s', (template, target, values) => {
  const [path, query = ''] = target.split('?');
  const found = compileTemplateMatcher(template)(path, query);
  expect(found && Object.fromEntries(found)).toEqual(values);
});

test('braces must pair up', () => {
  expect(() => compileTemplateMatcher('/a/{id')).toThrow('do not pair up');
});
