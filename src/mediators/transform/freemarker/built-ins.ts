import { BigDecimal, type Rounding } from '../../../java/big-decimal.ts';
import { parseDate } from '../../../java/date-pattern.ts';
import { JsonNumber } from '../../../json/value.ts';
import { type Binding, display, formatMoment, formatNumber } from './environment.ts';
import { NodeList } from './nodes.ts';
import { type BuiltIn, stringBuiltIns } from './string-built-ins.ts';
import {
  areEqual,
  asBoolean,
  asCallable,
  asDecimal,
  asHash,
  asInteger,
  asMoment,
  asSequence,
  asString,
  isMissing,
  Moment,
  mismatch,
  numberOf,
  order,
  stringIn,
  type Value,
  Verbatim,
} from './values.ts';

const HALF = new BigDecimal(5n, 1);

const rounding =
  (mode: Rounding): BuiltIn =>
  (value) =>
    numberOf(asDecimal(value).rounded(0, mode));

const computerFormat: BuiltIn = (value) => (typeof value === 'boolean' ? String(value) : formatNumber(value, 'c'));

const string: BuiltIn = (value, args, environment) => {
  if (typeof value === 'boolean') return args ? asString(args[value ? 0 : 1]) : String(value);
  if (!args) return value instanceof Verbatim ? value : display(value, environment);
  if (value instanceof Moment) return formatMoment(value, asString(args[0]), environment.run.settings.time_zone);
  return formatNumber(value, asString(args[0]));
};

function toMoment(kind: Moment['kind']): BuiltIn {
  return (value, [given] = [], { run: { settings } }) => {
    if (value instanceof Moment) return new Moment(value.epochMs, kind);
    const [text, format] = [asString(value), asString(given ?? settings[`${kind}_format`])];
    const pattern = format === 'iso' || format === 'xs' ? isoPatternOf(text) : format;
    return new Moment(parseDate(text, pattern, settings.time_zone || undefined), kind);
  };
}

function isoPatternOf(text: string): string {
  const time = `HH:mm:ss${text.includes('.') ? '.SSS' : ''}${/:.*[Z+-]/.test(text) ? 'X' : ''}`;
  return text.includes('T') ? `yyyy-MM-dd'T'${time}` : text.includes(':') ? time : 'yyyy-MM-dd';
}

function sorted(items: readonly Value[], keyOf: (item: Value) => Value): Value[] {
  return items.toSorted((a, b) => {
    const text = stringIn(keyOf(a));
    return text === undefined ? order(keyOf(a), keyOf(b)) : text.localeCompare(asString(keyOf(b)), 'en');
  });
}

function indexIn(sequence: Value, wanted: Value): number {
  const kindOf = (value: Value): unknown => (stringIn(value) === undefined ? value?.constructor : String);
  return asSequence(sequence).findIndex((item) => kindOf(item) === kindOf(wanted) && areEqual(item, wanted));
}

const chunk: BuiltIn = (value, [sizeValue, fill] = []) => {
  const [items, size] = [asSequence(value), Math.max(1, asInteger(sizeValue))];
  const chunks = Array.from({ length: Math.ceil(items.length / size) }, (_, i) =>
    items.slice(i * size, (i + 1) * size),
  );
  while (fill !== undefined && chunks.length > 0 && chunks.at(-1)!.length < size) chunks.at(-1)!.push(fill);
  return chunks;
};

const join: BuiltIn = (value, [separator, whenEmpty, after] = [], environment) => {
  const items = asSequence(value).filter((item) => !isMissing(item));
  if (items.length === 0) return asString(whenEmpty ?? '');
  const text = items.map((item) => display(item, environment)).join(asString(separator)) + asString(after ?? '');
  // A separator such as `","` or `</a><a>` is part of the payload's own syntax.
  return /["<]/.test(asString(separator)) || items.some((item) => item instanceof Verbatim) ? new Verbatim(text) : text;
};

const choose: BuiltIn = (value, args = []) => {
  for (let i = 0; i + 1 < args.length; i += 2) if (areEqual(value, args[i])) return args[i + 1];
  if (args.length % 2 === 0) throw new Error('no case of ?switch fits, and it has no default');
  return args.at(-1);
};

const toBoolean: BuiltIn = (value) => {
  if (typeof value === 'boolean') return value;
  if (!/^(?:true|false)$/.test(asString(value))) throw new Error('the string is neither "true" nor "false"');
  return asString(value) === 'true';
};

function asNodes(value: Value): NodeList {
  if (!(value instanceof NodeList)) throw mismatch('XML', value);
  return value;
}

const nodeName: BuiltIn = (value) => {
  const [node] = asNodes(value).nodes;
  return node && ('localName' in node ? node.localName : `@${node.kind}`);
};

const isSequence: BuiltIn = (value) => Array.isArray(value) || value instanceof NodeList;

export const builtIns: ReadonlyMap<string, BuiltIn> = new Map(
  Object.entries<BuiltIn>({
    ...stringBuiltIns,
    string,
    c: computerFormat,
    number: (value) => (value instanceof JsonNumber ? value : numberOf(BigDecimal.parse(asString(value)))),
    boolean: toBoolean,
    switch: choose,

    abs: (value) => numberOf(asDecimal(value).abs()),
    int: rounding('down'),
    long: (value) => numberOf(value instanceof Moment ? value.epochMs : asDecimal(value).rounded(0, 'down')),
    double: (value) => numberOf(asDecimal(value)),
    floor: rounding('floor'),
    ceiling: rounding('ceiling'),
    round: (value) => numberOf(asDecimal(value).plus(HALF).rounded(0, 'floor')),

    date: toMoment('date'),
    time: toMoment('time'),
    datetime: toMoment('datetime'),
    number_to_date: (value) => new Moment(asInteger(value), 'date'),
    number_to_datetime: (value) => new Moment(asInteger(value), 'datetime'),
    iso_utc: (value) => formatMoment(asMoment(value), 'iso', 'UTC').replace(/\.\d+/, ''),
    iso_utc_ms: (value) => formatMoment(asMoment(value), 'iso', 'UTC'),

    size: (value) => numberOf(value instanceof Map ? value.size : asSequence(value).length),
    first: (value) => asSequence(value)[0],
    last: (value) => asSequence(value).at(-1),
    reverse: (value) => asSequence(value).toReversed(),
    sort: (value) => sorted(asSequence(value), (item) => item),
    sort_by: (value, [keys] = []) =>
      sorted(asSequence(value), (item) =>
        [keys].flat().reduce<Value>((at, key) => asHash(at).get(asString(key)), item),
      ),
    min: (value) => sorted(asSequence(value), (item) => item)[0],
    max: (value) => sorted(asSequence(value), (item) => item).at(-1),
    seq_contains: (value, [item] = []) => indexIn(value, item) >= 0,
    seq_index_of: (value, [item] = []) => numberOf(indexIn(value, item)),
    filter: (value, [test] = []) => asSequence(value).filter((item) => asBoolean(asCallable(test)(item))),
    map: (value, [convert] = []) => asSequence(value).map((item) => asCallable(convert)(item)),
    chunk,
    join,
    keys: (value) => [...asHash(value).keys()],
    values: (value) => [...asHash(value).values()],

    node_name: nodeName,
    node_type: (value) => asNodes(value).nodes[0]?.kind,
    children: (value) => asNodes(value).children,
    parent: (value) => new NodeList(asNodes(value).nodes.flatMap((node) => node.parent ?? [])),

    is_string: (value) => stringIn(value) !== undefined,
    is_number: (value) => value instanceof JsonNumber,
    is_boolean: (value) => typeof value === 'boolean',
    is_date_like: (value) => value instanceof Moment,
    is_node: (value) => value instanceof NodeList,
    is_sequence: isSequence,
    is_enumerable: isSequence,
    is_hash: (value) => value instanceof Map || value instanceof NodeList,
    is_hash_ex: (value) => value instanceof Map,
  }),
);

/** These take a missing value. */
export const presenceBuiltIns: ReadonlyMap<string, BuiltIn> = new Map(
  Object.entries<BuiltIn>({
    has_content(value) {
      if (value instanceof Map) return value.size > 0;
      if (Array.isArray(value) || value instanceof NodeList) return asSequence(value).length > 0;
      return !isMissing(value) && stringIn(value) !== '';
    },
    exists: (value) => !isMissing(value),
    if_exists: (value) => value ?? '',
    default: (value, args = []) => [value, ...args].find((candidate) => !isMissing(candidate)),
  }),
);

/** These ask about the loop that a variable belongs to. */
export const loopBuiltIns: ReadonlyMap<string, (binding: Binding) => Value> = new Map(
  Object.entries<(binding: Binding) => Value>({
    index: ({ index }) => numberOf(index),
    counter: ({ index }) => numberOf(index + 1),
    has_next: ({ hasNext }) => hasNext,
    is_first: ({ index }) => index === 0,
    is_last: ({ hasNext }) => !hasNext,
    is_odd_item: ({ index }) => index % 2 === 0,
    is_even_item: ({ index }) => index % 2 === 1,
  }),
);
