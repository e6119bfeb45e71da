import { readdirSync, readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { frame, order } from '../../../../test/support/fix-peer.ts';
import { decodeMessage, GarbledError } from './decode.ts';
import { Dialect } from './dictionary.ts';
import { encodeMessage } from './encode.ts';
import { Framer } from './framer.ts';
import { type Fields, field, sortFields } from './message.ts';
import { readDictionary } from './read-dictionary.ts';
import { rejectionText } from './rejection.ts';
import { formatTimestamp, parseTimestamp } from './timestamp.ts';
import { Validator } from './validate.ts';

const VENDOR = new URL('../../../../vendor/quickfix/', import.meta.url);
const builtIn = (file: string) => readDictionary(gunzipSync(readFileSync(new URL(file, VENDOR))).toString());
const fix44 = new Dialect(builtIn('FIX44.xml.gz'));
const HEADER = '34=2|49=DESK|52=20310405-09:15:00|56=HUB|';
const STRICT = {
  dictionary: true,
  fieldsOutOfOrder: true,
  fieldsHaveValues: true,
  userDefinedFields: true,
  allowUnknownFields: false,
};
const SEED = { seed: 6, numRuns: 300 };

const decodeOrder = (more: string, dialect = fix44) =>
  decodeMessage(frame(`35=D|${HEADER}${order('a', more)}`), dialect);
const outline = (fields: Fields): string =>
  fields.map(({ tag, entries }) => `${tag}${entries?.map((entry) => `(${outline(entry)})`).join('') ?? ''}`).join(' ');

function framesOf(chunks: string[], limit = 1000): string[] {
  const events: string[] = [];
  const framer = new Framer(
    { frame: (text) => events.push(text), garbled: () => {}, oversized: () => events.push('oversized') },
    limit,
  );
  for (const chunk of chunks) framer.push(Buffer.from(chunk, 'latin1'));
  return events;
}

describe('framing', () => {
  const good = frame(`35=0|${HEADER}95=14|96=8=FIX|10=000|x|`);
  const junk = fc.constantFrom(
    'junk',
    '\r\n',
    '8=FI',
    '8=FIX.4.4\x019=abc\x01',
    '8=FIX.4.4\x019=3\x0135=0\x0134=1\x0110=000\x01',
    '',
  );

  test('finds every message among junk, however the stream is cut', () => {
    const streams = fc.property(fc.array(junk, { minLength: 1 }), fc.integer({ min: 1, max: 200 }), (gaps, size) => {
      const chunks = gaps
        .map((gap) => gap + good)
        .join('')
        .match(new RegExp(`.{1,${size}}`, 'gs'))!;
      expect(framesOf(chunks)).toEqual(gaps.map(() => good));
    });
    fc.assert(streams, SEED);
  });

  test('a length that is too long costs the next message and no more', () => {
    expect(framesOf([frame(`35=0|${HEADER}`).replace('9=46', '9=60'), frame(`35=0|${HEADER}`), good])).toEqual([good]);
  });

  test('a length over the limit ends the stream before the body has come', () => {
    expect(framesOf([good, '8=FIX.4.4\x019=999999999999\x01', good])).toEqual([good, 'oversized']);
  });
});

describe('decoding', () => {
  test('finds nested groups', () => {
    const { body } = decodeOrder('453=2|448=A|452=1|802=2|523=x|803=1|523=y|448=B|58=after|');
    expect(outline(body.slice(7))).toBe('453(448 452 802(523 803)(523))(448) 58');
  });

  test('user-defined tags stay in the entries that they stand in', () => {
    const { body } = decodeOrder('453=2|448=A|6000=x|448=B|6000=y|7000=z|');
    expect(outline(body.slice(7))).toBe('453(448 6000)(448 6000) 7000');
  });

  test('raw data may hold the separator, with a dictionary or without', () => {
    for (const dialect of [fix44, new Dialect()]) {
      expect(decodeOrder('354=8|355=a|10=0|b|', dialect).body.at(-1)).toEqual(field(355, 'a\x0110=0\x01b'));
    }
  });

  test.each([
    [frame(`35=0|${HEADER}`).replace('DESK', 'DUSK'), 'CheckSum is'],
    [frame(`${HEADER}35=0|`), 'the first three tags'],
    [frame(`35=0|${HEADER}x=1|`), 'is not a number'],
    [frame(`35=0|${HEADER}95=3|96=abcdef|`), 'does not end where it should'],
    [frame(`35=0|${HEADER}95=8|96=a|`), 'runs over the CheckSum'],
  ])('%j is garbled', (text, reason) => expect(() => decodeMessage(text, fix44)).toThrow(reason));

  test('any fields either are garbled or come out as they went in', () => {
    const tag = fc.constantFrom(11, 55, 453, 448, 452, 802, 523, 354, 355, 78, 79, 539, 524, 6000, 0);
    const bodies = fc.array(fc.tuple(tag, fc.constantFrom('0', '1', '2', '', 'x')), { maxLength: 25 });
    const survives = fc.property(bodies, (pairs) => {
      const text = frame(`35=D|${HEADER}${pairs.map((pair) => `${pair.join('=')}|`).join('')}`);
      try {
        const message = decodeMessage(text, fix44);
        new Validator(fix44, STRICT).check(message);
        expect(encodeMessage('FIX.4.4', { ...message, header: message.header.slice(3), trailer: [] })).toBe(text);
      } catch (error) {
        if (!(error instanceof GarbledError)) throw error;
      }
    });
    fc.assert(survives, { ...SEED, numRuns: 2000 });
  });
});

test.each([
  ['453=1|448=A|447=D|', {}, undefined],
  ['453=0|', {}, undefined],
  ['18=1 2|', {}, undefined],
  ['18=1 ?|', {}, 'Value is incorrect (out of range) for this tag (18)'],
  ['453=2|448=A|', {}, 'Incorrect NumInGroup count for repeating group (453)'],
  ['453=1|448=A|802=2|523=x|', {}, 'Incorrect NumInGroup count for repeating group (802)'],
  ['453=1|447=D|448=A|', {}, 'Repeating group fields out of order (447)'],
  ['453=1|448=A|447=?|', {}, 'Value is incorrect (out of range) for this tag (447)'],
  ['44=1e3|', {}, 'Incorrect data format for value (44)'],
  ['55=AGAIN|', {}, 'Tag appears more than once (55)'],
  ['6000=x|', {}, 'Invalid tag number (6000)'],
  ['6000=x|', { userDefinedFields: false }, undefined],
  ['112=x|', { userDefinedFields: false }, 'Tag not defined for this message type (112)'],
  ['112=x|', { allowUnknownFields: true }, undefined],
  ['50=late|', {}, 'Tag specified out of required order (50)'],
  ['50=late|', { fieldsOutOfOrder: false }, undefined],
  ['44=x|112=x|', { dictionary: false }, undefined],
])('an order with %s under %j: %s', (more, settings, verdict) => {
  const rejection = new Validator(fix44, { ...STRICT, ...settings }).check(decodeOrder(more));
  expect(rejection && rejectionText(rejection)).toBe(verdict);
});

test('sorting keeps data behind its length', () => {
  expect(
    outline(
      sortFields(
        [89, 10, 93].map((tag) => field(tag, '1')),
        fix44.dataTags,
      ),
    ),
  ).toBe('10 93 89');
});

test('timestamps', () => {
  const time = Date.UTC(2031, 3, 5, 9, 15, 0, 120);
  expect([0, 3, 6].map((digits) => formatTimestamp(time, digits).slice(9))).toEqual([
    '09:15:00',
    '09:15:00.120',
    '09:15:00.120000',
  ]);
  expect(['20310405-09:15:00.12', '20311305-09:15:00', '20310405'].map(parseTimestamp)).toEqual([
    time,
    Number.NaN,
    Number.NaN,
  ]);
});

describe('dictionaries', () => {
  test.each(readdirSync(VENDOR).filter((file) => file.endsWith('.gz')))('the built-in %s loads', (file) => {
    expect(builtIn(file).body(file.startsWith('FIXT') ? 'A' : 'D')?.required.length).toBeGreaterThan(1);
  });

  const fields = '<fields><field number="11" name="Id" type="STRING"/></fields>';
  const message = (member: string) => `<messages><message msgtype="D">\n  ${member}</message></messages>`;
  test.each([
    [`<fix>${message('<field name="Nope"/>')}${fields}</fix>`, 'The field "Nope" is not defined under <fields>', 2],
    [
      `<fix>${message('<component name="A"/>')}<components>\n<component name="A"><component name="A"/></component></components>${fields}</fix>`,
      'The component "A" contains itself',
      3,
    ],
    ['<fix>\n<fields></fix>', expect.stringContaining('closing tag'), 2],
    ['<definitions/>', 'The root element of a FIX dictionary must be <fix>', 1],
  ])('says what is wrong, and where', (text, message, line) => {
    expect(() => readDictionary(text)).toThrow(expect.objectContaining({ message, line }));
  });
});
