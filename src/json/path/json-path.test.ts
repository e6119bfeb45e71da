import fc from 'fast-check';
import { JSONPath } from 'jsonpath-plus';
import { expect, test } from 'vitest';
import { JsonDocument } from '../document.ts';
import { parseJson } from '../reader.ts';
import { fromPlain, toPlain } from '../value.ts';
import { writeJson } from '../writer.ts';
import { removeAt, renameAt, setAt } from './edit.ts';
import { compileJsonPath, selectionText, splitJsonPaths } from './json-path.ts';

const SHELF = `{"most":9,"a.b":null,"id":9007199254740993,"books":[
  {"title":"Ash","price":8,"tags":["old"],"lent":false},
  {"title":"Birch","price":12.50,"tags":[],"by":{"title":"Dr"}},
  {"title":"alder","price":9,"tags":["new","red"]}]}`;

test.each([
  ['$.books[0].title', 'Ash'],
  ['books.[1].price.', '12.50'],
  ['$.books[0]title', 'Ash'],
  ["$['a.b']", 'null'],
  ['$.books[-1]["title"]', 'alder'],
  ["$.books[0]['title','none','price']", '{"title":"Ash","price":8}'],
  ['$.books[0, 2].price', '[8,9]'],
  ['$.books[-2:].price', '[12.50,9]'],
  ['$.books[*].tags[*]', '["old","new","red"]'],
  ['$..title', '["Ash","Birch","Dr","alder"]'],
  ["$..[?(@.title == 'Dr')]", '[{"title":"Dr"}]'],
  ['$.books[?(@.price <= $.most && !(@.lent))].title', '["alder"]'],
  ["$.books[?(@.price == '8' || @.by.title)].title", '["Ash","Birch"]'],
  ["$.books[?(@.price === '8')]", '[]'],
  ["$.books[?(@.by.title != 'Dr')].price", '[8,9]'],
  ['$.books[?(@.title =~ /a.*/i)].price', '[8,9]'],
  ["$.books[?(@.title nin ['Ash','alder'])].price", '[12.50]'],
  ["$.books[?(@.tags anyof ['red','x'])].price", '[9]'],
  ["$.books[?(@.tags subsetof ['old'])].price", '[8,12.50]'],
  ['$.books[?(@.tags.length() > 1)].price', '[9]'],
  ["$.books[2].tags[?(@ == 'red')]", '["red"]'],
  ['$[?(@.id == 9007199254740992)]', '[]'],
  ['$.books.length()', '3'],
  ['$.books[*].tags.length()', '[1,0,2]'],
  ['$..books.length()', '3'],
  ['$..price.sum()', '29.5'],
  ['$.books[2].tags.concat("!")', 'newred!'],
  ['$.books[1].by.keys()', '["title"]'],
  ['$.books.last().price', '9'],
  ['$.none', undefined],
  ['$.books[7]', undefined],
  ['$.most.x', undefined],
  ['$.none[*].x', undefined],
  ['$.books[1].tags.max()', undefined],
  ['$.books[*].none', '[]'],
])('%s gives %s', (path, expected) => {
  const selection = compileJsonPath(path).select(JsonDocument.fromText(SHELF));
  expect(selection === undefined ? selection : selectionText(selection)).toBe(expected);
});

test.each([
  ['$.b[0', /and then "\]"/],
  ['$.a b', /expected the end/],
  ['$..', /expected a key/],
  ['$.a.lenght()', /Did you mean "length"/],
  ['$[?(@.a like 1)]', /no operator "like"/],
])('%s is refused', (path, message) => {
  expect(() => compileJsonPath(path)).toThrow(message);
});

test('matches can be set, removed and renamed', () => {
  const root = parseJson('{"rows":[{"a":1,"b":2},{"a":3},{"a":4,"b":5},{"a":6}]}');
  const locate = (path) => compileJsonPath(path).locate(root);
  removeAt(locate('$.rows[?(!@.b)]'));
  for (const location of locate('$.rows[*].a')) renameAt(location, 'z');
  for (const location of locate('$.rows[1].b')) setAt(location, 'x');
  expect(writeJson(root)).toBe('{"rows":[{"z":1,"b":2},{"z":4,"b":"x"}]}');
  expect([locate('$.none'), locate('$.rows[*].none')]).toEqual([undefined, []]);
});

test('a list of paths is split only between them', () => {
  expect(splitJsonPaths("$.a[0,1], $['x,]'],$.b[?(@.n in [1,2])]")).toEqual([
    '$.a[0,1]',
    "$['x,]']",
    '$.b[?(@.n in [1,2])]',
  ]);
});

test('agrees with jsonpath-plus where the dialects meet', () => {
  const key = fc.constantFrom('a', 'b', 'c');
  const { object } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 4 },
      fc.integer({ min: 1, max: 9 }),
      fc.array(tie('value'), { maxLength: 3 }),
      tie('object'),
    ),
    object: fc.dictionary(key, tie('value'), { noNullPrototype: true, minKeys: 1 }),
  }));
  const step = fc.oneof(
    key.map((name) => `.${name}`),
    key.map((name) => `..${name}`),
    fc.constantFrom('[*]', '.*', '[0]', '[1]', '[0,2]', '[1:]', '[:2]', '[-1:]'),
  );
  let withMatches = 0;
  const check = (json, steps) => {
    const path = `$${steps.join('')}`;
    const ours = compileJsonPath(path).locate(fromPlain(json)) ?? [];
    if (ours.length > 0) withMatches++;
    expect(ours.map(({ value }) => toPlain(value))).toEqual(JSONPath({ path, json }));
  };
  fc.assert(fc.property(object, fc.array(step, { minLength: 1, maxLength: 3 }), check), { seed: 7, numRuns: 800 });
  expect(withMatches).toBeGreaterThan(100);
});
