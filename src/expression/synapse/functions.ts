import { BigDecimal } from '../../java/big-decimal.ts';
import { compileDatePattern } from '../../java/date-pattern.ts';
import { compileJavaRegex } from '../../java/regex.ts';
import { tryParseJson } from '../../json/reader.ts';
import { JsonNumber } from '../../json/value.ts';
import type { Message } from '../../message/message.ts';
import { decodeText, encodeText } from '../../platform/charset.ts';
import { memoize } from '../../platform/memoize.ts';
import { formDecode, formEncode, percentEncode } from '../../platform/percent.ts';
import {
  asBoolean,
  asInteger,
  asNumber,
  asString,
  decimal,
  isWhole,
  mismatch,
  textOf,
  type Value,
  whole,
} from './values.ts';

/** No argument is null by the time that it gets here. */
type Body = (values: readonly Value[], message: Message) => Value;
type Definition = readonly [fewest: number, most: number, body: Body];

const regexOf = memoize(compileJavaRegex);

function onStrings(fewest: number, most: number, body: (...texts: string[]) => Value): Definition {
  return [fewest, most, (values) => body(...values.map(asString))];
}

function onValue(body: (value: Value) => Value): Definition {
  return [1, 1, ([value]) => body(value!)];
}

function onNumbers(fewest: number, most: number, body: (...numbers: number[]) => number): Definition {
  const apply: Body = (values) => {
    const result = body(...values.map((value) => asNumber(value).value));
    return Number.isFinite(result) ? decimal(result) : String(result);
  };
  return [fewest, most, apply];
}

/** A whole number is already what these would make of it. */
function unlessWhole(body: (number: number) => number): Definition {
  return onValue((value) => (isWhole(asNumber(value)) ? value : decimal(body(asNumber(value).value))));
}

/** Text that holds JSON counts as that JSON. */
function parsed(value: Value): Value | undefined {
  return typeof value === 'string' ? tryParseJson(value, { lenient: true }) : value;
}

function converted(value: Value, fits: (value: unknown) => boolean, wanted: string): Value {
  const result = parsed(value);
  if (!fits(result)) throw mismatch(wanted, value);
  return result!;
}

const isObject = (value: unknown): boolean => value instanceof Map;
const scalarText = (value: Value): string =>
  typeof value === 'boolean' || value instanceof JsonNumber ? String(value) : asString(value);

function substring(text: string, from: number, to: number): string {
  if (from < 0 || from > to || to > text.length) {
    throw new Error(`${from} to ${to} is not within a string of ${text.length} characters`);
  }
  return text.slice(from, to);
}

const subString: Body = ([text, from, to]) =>
  substring(asString(text), asInteger(from), to === undefined ? asString(text).length : asInteger(to));

const round: Body = ([value, places]) => {
  const number = asNumber(value);
  if (isWhole(number)) return number;
  if (places === undefined) return whole(Math.round(number.value));
  const scale = asInteger(places);
  if (scale < 0 || scale > 100) throw new Error('round() takes 0 to 100 places');
  return decimal(BigDecimal.parse(number.text).rounded(scale, 'half-up').toNumber());
};

function toInteger(value: Value): JsonNumber {
  const text = textOf(value);
  if (!/^[+-]?\d{1,19}$/.test(text)) throw mismatch('a whole number, or a string that spells one', value);
  return whole(BigInt(text));
}

function toFloat(value: Value): JsonNumber {
  const text = textOf(value).trim();
  if (!/^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i.test(text))
    throw mismatch('a number, or a string that spells one', value);
  return decimal(Number(text));
}

function base64decode(text: string, charset?: string): string {
  if (!/^[A-Za-z0-9+/]*={0,2}$/.test(text)) throw new Error('the text is not base64');
  return decodeText(Buffer.from(text, 'base64'), charset);
}

const formatDateTime: Body = ([source, first, second]) => {
  const pattern = compileDatePattern(asString(first), 'time');
  if (second === undefined) return pattern.format(Math.trunc(asNumber(source).value));
  // With no zone in the text, UTC serves both ways and leaves the fields as they are.
  const { epochMs, zone = 'UTC' } = pattern.parse(asString(source), 'UTC');
  return compileDatePattern(asString(second), 'time').format(epochMs, zone);
};

const registry: Body = ([key, name], message) => {
  const resource = message.host.resource(asString(key));
  const text = name === undefined ? resource?.text : resource?.properties.get(asString(name));
  if (text !== undefined) return text;
  throw new Error(resource ? `the resource "${key}" has no property "${name}"` : `there is no resource "${key}"`);
};

const vault: Body = ([alias], message) => {
  const secret = message.host.secret(textOf(alias!));
  if (secret === undefined) throw new Error(`there is no secret "${alias}"`);
  return secret;
};

/** All but exists() and xpath(), which the parser treats apart. */
export const functions: ReadonlyMap<string, Definition> = new Map(
  Object.entries<Definition>({
    length: onValue((value) => whole(Array.isArray(value) ? value.length : asString(value).length)),
    toUpper: onValue((value) => scalarText(value).toUpperCase()),
    toLower: onValue((value) => scalarText(value).toLowerCase()),
    trim: onStrings(1, 1, (text) => text.trim()),
    subString: [2, 3, subString],
    startsWith: onStrings(2, 2, (text, part) => text.startsWith(part)),
    endsWith: onStrings(2, 2, (text, part) => text.endsWith(part)),
    contains: onStrings(2, 2, (text, part) => text.includes(part)),
    replace: onStrings(3, 3, (text, old, replacement) => text.replaceAll(old, () => replacement)),
    split: onStrings(2, 2, (text, separator) => regexOf(separator).split(text)),
    indexOf: [
      2,
      3,
      ([text, part, from]) => whole(asString(text).indexOf(asString(part), from === undefined ? 0 : asInteger(from))),
    ],
    charAt: [2, 2, ([text, at]) => substring(asString(text), asInteger(at), asInteger(at) + 1)],

    abs: onValue((value) => new JsonNumber(asNumber(value).text.replace(/^-/, ''))),
    ceil: unlessWhole(Math.ceil),
    floor: unlessWhole(Math.floor),
    round: [1, 2, round],
    sqrt: onNumbers(1, 1, Math.sqrt),
    log: onNumbers(1, 2, (number, base) =>
      base === undefined ? Math.log10(number) : Math.log(number) / Math.log(base),
    ),
    pow: onNumbers(2, 2, Math.pow),

    now: [0, 0, (_, message) => whole(message.clock.now())],
    formatDateTime: [2, 3, formatDateTime],

    base64encode: onStrings(1, 2, (text, charset) => encodeText(text, charset).toString('base64')),
    base64decode: onStrings(1, 2, base64decode),
    // Upstream corrects Java's form encoding for UTF-8 only.
    urlEncode: onStrings(1, 2, (text, charset = 'UTF-8') =>
      charset === 'UTF-8' ? percentEncode(text).replaceAll('~', '%7E') : formEncode(text, charset),
    ),
    urlDecode: onStrings(1, 2, formDecode),

    not: onValue((value) => !asBoolean(value)),
    isString: onValue((value) => typeof value === 'string'),
    isNumber: onValue((value) => value instanceof JsonNumber),
    isArray: onValue((value) => Array.isArray(parsed(value))),
    isObject: onValue((value) => isObject(parsed(value))),

    string: onValue(textOf),
    integer: onValue(toInteger),
    float: onValue(toFloat),
    boolean: onValue((value) => textOf(value).toLowerCase() === 'true'),
    object: onValue((value) => converted(value, isObject, 'an object')),
    array: onValue((value) => converted(value, Array.isArray, 'an array')),

    registry: [1, 2, registry],
    'wso2-vault': [1, 1, vault],
  }),
);
