import { expect, test } from 'vitest';
import { api } from './support/home.ts';
import { check } from './support/server.ts';
import { serveMediators, transformed } from './support/transform.ts';

const AS_JSON = '<property name="messageType" scope="axis2" value="application/json"/>';
const SCHEMA = {
  type: 'object',
  required: ['id'],
  additionalProperties: false,
  patternProperties: { '^x-': { type: 'boolean' } },
  properties: {
    id: { type: 'string', pattern: '^\\d+$' },
    price: { type: ['number', 'null'], minimum: 0, exclusiveMinimum: true, multipleOf: 0.01 },
    lines: { type: 'array', maxItems: 2, items: { type: 'integer' } },
  },
};

test('a schema converts what can conform, and names what cannot', async () => {
  const send = await serveMediators('<jsontransform schema="s"/>', {
    artifacts: [`<localEntry key="s">${JSON.stringify(SCHEMA)}</localEntry>`],
  });
  for (const [body, expected] of [
    ['{"id":7,"price":"19.990","lines":"007","x-a":"true"}', '{"id":"7","price":19.990,"lines":[7],"x-a":true}'],
    ['{"id":["7"],"price":null}', '{"id":"7","price":null}'],
    ['{"id":7,"lines":[1,"1.5"]}', 'fault: $.lines[1] cannot be made into integer'],
    ['{"id":7,"price":0}', 'fault: $.price does not satisfy "exclusiveMinimum": true'],
    ['{"id":7,"more":1}', 'fault: $.more is not allowed'],
    ['{}', 'fault: $ does not satisfy "required": ["id"]'],
  ]) {
    expect((await send(body)).body).toBe(expected);
  }
});

test('properties hold for this conversion, on top of the settings of the server', async () => {
  const mediator =
    '<jsontransform><property name="synapse.commons.enableXmlNullForEmptyElement" value="false"/></jsontransform>';
  const toml = '[mediation]\nsynapse.enable_auto_primitive = false';
  expect(await transformed(AS_JSON + mediator, '<r><a/><n>1</n></r>', {}, { toml })).toBe('{"r":{"a":"","n":"1"}}');
});

test('a misspelt property is reported', async () => {
  const mediator =
    '<jsontransform><property name="synapse.commons.json.output.autoPrimitve" value="false"/></jsontransform>';
  expect(await check(api(mediator))).toMatchObject([
    { code: 'no-effect', hint: expect.stringContaining('autoPrimitive') },
  ]);
});
