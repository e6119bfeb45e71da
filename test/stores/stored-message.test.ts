import { expect, test } from 'vitest';
import { decodeStored, encodeStored, restoreMessage, snapshotMessage } from '../../src/engine/stored-message.ts';
import { HeaderMap } from '../../src/message/headers.ts';
import { Payload } from '../../src/message/payload.ts';
import { toType } from '../../src/message/value-types.ts';
import { valueText } from '../../src/message/values.ts';
import { startServer } from '../support/server.ts';

const HEAD_1 =
  '{"messageId":"urn:uuid:1","time":5,"content":{"form":"original","contentType":"application/json"},' +
  '"messageType":"application/json","headers":["X-A","b"],"addressing":{"to":"/a"},"flags":["isRest"],' +
  '"scopes":{"default":[["n",["long","9"]]],"axis2":[["HTTP_METHOD","PUT"]],"operation":[],"variables":[],"client":[]}}';

function bytesOf(version: number, head: string): Buffer {
  const length = Buffer.alloc(4);
  length.writeUInt32BE(head.length);
  return Buffer.concat([Buffer.from('MYLN'), Buffer.of(version), length, Buffer.from(`${head}{"a":1}`)]);
}

test('a message of format 1 opens', async () => {
  const { runtime } = (await startServer({})).server;
  const message = restoreMessage(decodeStored(bytesOf(1, HEAD_1)), runtime);
  message.flow.hold()();
  expect([message.id, message.to, message.headers.raw, message.json?.text]).toEqual([
    'urn:uuid:1',
    '/a',
    ['X-A', 'b'],
    '{"a":1}',
  ]);
  expect([message.properties.get('n'), message.axis2.get('HTTP_METHOD')]).toEqual([9n, 'PUT']);
});

test('other bytes are refused with the reason', () => {
  expect(() => decodeStored(bytesOf(2, HEAD_1))).toThrow('upgrade Myelin');
  expect(() => decodeStored(bytesOf(1, HEAD_1).subarray(0, 40))).toThrow('damaged');
  expect(() => decodeStored(Buffer.from('<a/>'))).toThrow('did not store it');
});

test('properties keep their types, and what cannot be stored is left out', async () => {
  const { runtime } = (await startServer({})).server;
  const message = runtime.newMessage({ headers: new HeaderMap(), payload: new Payload() });
  const texts = {
    STRING: 'é\0',
    INTEGER: '7',
    LONG: '9007199254740993',
    DOUBLE: '2',
    FLOAT: '0.1',
    BOOLEAN: 'true',
    OM: '<p:a xmlns:p="urn:p">b</p:a>',
    JSON: '{"a":1.50}',
  };
  for (const [type, text] of Object.entries(texts)) message.properties.set(type, toType(text, type as never));
  const cyclic = { list: [1, null, Number.NaN], self: {} };
  cyclic.self = cyclic;
  message.variables.set('record', new Map([['cyclic', cyclic]])).set('socket', new AbortController());
  const copy = restoreMessage(decodeStored(encodeStored(snapshotMessage(message, 0))), runtime);
  for (const { flow } of [message, copy]) flow.hold()();
  const describe = ({ properties }: typeof message) =>
    [...properties].map(([name, value]) => [name, value.constructor, valueText(value)]);
  expect(describe(copy)).toEqual(describe(message));
  expect(copy.variables).toEqual(new Map([['record', new Map([['cyclic', { list: [1, null, Number.NaN] }]])]]));
});
