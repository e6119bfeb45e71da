import { expect, test } from 'vitest';
import { answering, api } from './support/home.ts';
import { check } from './support/server.ts';
import { factory, transformed } from './support/transform.ts';

const FOLDER = 'registry/governance/maps';
const mapper = (attributes = '') =>
  `<datamapper config="gov:maps/m.dmc" inputSchema="gov:maps/in.json" outputSchema="gov:maps/out.json" ${attributes}/>`;
const filesOf = (script, input = {}, output = {}) => ({
  [`${FOLDER}/m.dmc`]: script,
  [`${FOLDER}/in.json`]: JSON.stringify(input),
  [`${FOLDER}/out.json`]: JSON.stringify(output),
});
const listOf = (properties, more) => ({ type: 'array', items: [{ type: 'object', properties, ...more }] });
const [string, number] = [{ type: 'string' }, { type: 'number' }];

test('XML to XML, with namespaces, attributes, hyphens and a lone item', async () => {
  const input = {
    title: 'f:fleet',
    namespaces: [{ prefix: 'f', url: 'urn:fleet' }],
    properties: { 'f:sail-boat': listOf({ 'f:length': number }, { attributes: { name: string } }) },
  };
  const script = `map_S_fleet_S_list = function () {
    var out = { l_item: [] };
    for (i in inputf_fleet.f_sail_EnC0DeCHaRHyPh3n_boat) {
      var boat = inputf_fleet.f_sail_EnC0DeCHaRHyPh3n_boat[i];
      out.l_item.push({ _ELEMVAL: boat.attr_name, attr_feet: boat.f_length * 3, none: boat.none });
    }
    return out;
  };`;
  const files = filesOf(script, input, { title: 'l:list', namespaces: [{ prefix: 'l', url: 'urn:list' }] });
  const body = '<fleet xmlns="urn:fleet"><sail-boat name="T &amp; G"><length>7</length><other/></sail-boat></fleet>';
  expect(await transformed(mapper('inputType="XML" outputType="XML"'), body, {}, { files })).toBe(
    '<l:list xmlns:l="urn:list"><l:item feet="21">T &amp; G</l:item></l:list>',
  );
});

test('CSV to JSON, with properties, and formats that the schemas name', async () => {
  const script = `function mapFunction(rows) { return { rows: rows, by: DM_PROPERTIES.TRANSPORT['X-By'] }; }`;
  const files = filesOf(script, { inputType: 'CSV', ...listOf({ name: string, n: number }) }, { outputType: 'JSON' });
  const request = { type: 'text/csv', headers: { 'X-By': 'Ida' } };
  expect(await transformed(mapper(), 'name,n\r\n"a, b",1.5\r\n', request, { files })).toBe(
    '{"rows":[{"name":"a, b","n":1.5}],"by":"Ida"}',
  );
});

test.each([
  ['Name, N \na, 1', '[{"name":"a","n":1}]'],
  ['n,name\n1,a', '[{"n":1,"name":"a"}]'],
  ['name,n,\na,1,', '[{"name":"a","n":1}]'],
  ['a,1\nb,two', expect.stringContaining('in record 2, "n" is not a number')],
  ['a,1,more', expect.stringContaining("record 1 has more than the schema's 2 columns")],
])('the CSV %j is read by its header, or refused with the cause', async (csv, expected) => {
  const files = filesOf('function mapFunction(rows) { return rows; }', listOf({ name: string, n: number }));
  const mediator = mapper('inputType="CSV" outputType="JSON"');
  expect(await transformed(mediator, csv, { type: 'text/csv' }, { files })).toEqual(expected);
});

test('JSON to CSV, into a variable', async () => {
  const files = filesOf('map_S_root_S_root = function () { return inputroot.rows; };');
  const mediators =
    mapper('inputType="JSON" outputType="CSV" target="variable" variable="v"') + factory('text', '${vars.v}');
  expect(await transformed(mediators, '{"rows":[{"a":"x,y","b":1},{"a":"z","b":null}]}', {}, { files })).toBe(
    '"x,y",1\nz,',
  );
});

test("a project's TypeScript mapping runs without being built", async () => {
  const files = {
    [`${FOLDER}/dm-utils.ts`]: 'export function shout(text: string): string { return text.toUpperCase(); }',
    [`${FOLDER}/m.ts`]: `import * as dmUtils from "./dm-utils";
      /*
      * title : "order",
      * inputType : "XML",
      */
      interface Order { line: { "sku": string; qty?: (number | null), attr_gift: boolean }[] }
      /*
      * title : "root",
      * outputType : "JSON",
      */
      interface Root { lines: unknown[] }
      export function mapFunction(input: Order): Root {
        return { lines: input.line.map((line) => [dmUtils.shout(line.sku), line.qty, line.attr_gift]) };
      }`,
  };
  expect(
    await transformed(mapper(), '<order><line gift="true"><sku>a1</sku><qty>2</qty></line></order>', {}, { files }),
  ).toBe('{"lines":[["A1",2,true]]}');
});

test('an empty script leaves the work to the style sheet', async () => {
  const sheet = `<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform">
    <xsl:template match="/"><b><xsl:value-of select="a"/></b></xsl:template></xsl:stylesheet>`;
  const files = { ...filesOf(''), [`${FOLDER}/m.xsl`]: sheet };
  expect(await transformed(mapper('xsltStyleSheet="gov:maps/m.xsl"'), '<a>1</a>', {}, { files })).toBe('<b>1</b>');
  const aside = mapper('xsltStyleSheet="gov:maps/m.xsl" target="variable" variable="v"');
  expect(await transformed(aside + answering('//a', '${vars.v}'), '<a>1</a>', {}, { files })).toBe('1|<b>1</b>');
});

test('a script that throws faults, and one that cannot load is reported', async () => {
  const mediator = mapper('inputType="JSON" outputType="JSON"');
  const files = filesOf('function mapFunction(input) { return input.a.b; }');
  expect(await transformed(mediator, '{}', {}, { files })).toMatch(
    /^fault: The mapping "gov:maps\/m.dmc" failed: .*reading 'b'/,
  );
  expect(await check({ artifacts: [api(mediator)], files: filesOf('var x;') })).toMatchObject([
    { severity: 'error', message: expect.stringContaining('defines neither map_S_root_S_root nor mapFunction') },
  ]);
});
