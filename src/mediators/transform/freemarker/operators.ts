import type { BigDecimal } from '../../../java/big-decimal.ts';
import { JsonNumber } from '../../../json/value.ts';
import { display, type Environment } from './environment.ts';
import { NodeList } from './nodes.ts';
import { slice } from './string-built-ins.ts';
import {
  areEqual,
  asDecimal,
  asHash,
  asInteger,
  asSequence,
  asString,
  numberOf,
  order,
  stringIn,
  type Value,
  Verbatim,
} from './values.ts';

type Operator = (left: Value, right: Value, environment: Environment) => Value;

const MOST_IN_RANGE = 1_000_000;

function arithmetic(operate: (left: BigDecimal, right: BigDecimal) => BigDecimal): Operator {
  return (left, right) => numberOf(operate(asDecimal(left), asDecimal(right)).stripped());
}

export function concatenate(values: readonly Value[], environment: Environment): Value {
  const text = values.map((value) => display(value, environment)).join('');
  return values.some((value) => value instanceof Verbatim) ? new Verbatim(text) : text;
}

const add: Operator = (left, right, environment) => {
  if (left instanceof JsonNumber && right instanceof JsonNumber)
    return numberOf(asDecimal(left).plus(asDecimal(right)));
  if (Array.isArray(left)) return left.concat(asSequence(right));
  return left instanceof Map ? new Map([...left, ...asHash(right)]) : concatenate([left, right], environment);
};

const less: Operator = (left, right) => order(left, right) < 0;
const atMost: Operator = (left, right) => order(left, right) <= 0;
const greater: Operator = (left, right) => order(left, right) > 0;
const atLeast: Operator = (left, right) => order(left, right) >= 0;

export const operators: Readonly<Record<string, Operator>> = {
  '+': add,
  '-': arithmetic((left, right) => left.minus(right)),
  '*': arithmetic((left, right) => left.times(right)),
  '/': arithmetic((left, right) => left.dividedBy(right, Math.max(12, left.scale, right.scale))),
  '%': arithmetic((left, right) => left.rounded(0, 'down').remainder(right.rounded(0, 'down'))),
  '==': areEqual,
  '=': areEqual,
  '!=': (left, right) => !areEqual(left, right),
  ...{ '<': less, lt: less, '&lt;': less, '<=': atMost, lte: atMost, '&lt;=': atMost },
  ...{ '>': greater, gt: greater, '&gt;': greater, '>=': atLeast, gte: atLeast, '&gt;=': atLeast },
};

/** `kind` is what follows the two dots: nothing, `<`, `!` or `*`. */
export interface Range {
  readonly from: number;
  readonly to: number | undefined;
  readonly kind: string;
}

export function numbersOf({ from, to, kind }: Range): Value[] {
  if (to === undefined) throw new Error('a range with no end can only slice');
  const span = kind === '*' ? to : to - from;
  const length = Math.abs(span) + (kind === '' ? 1 : 0);
  if (length > MOST_IN_RANGE) throw new Error(`a range has more than ${MOST_IN_RANGE} numbers`);
  return Array.from({ length }, (_, i) => numberOf(span < 0 ? from - i : from + i));
}

export function sliceOf(value: Value, { from, to, kind }: Range): Value {
  const whole =
    Array.isArray(value) || value instanceof NodeList ? (stringIn(value) ?? asSequence(value)) : asString(value);
  const end = to === undefined ? whole.length : kind === '*' ? Math.min(whole.length, from + to) : kind ? to : to + 1;
  return slice(whole, from, end);
}

export function memberOf(value: Value, key: Value, environment: Environment): Value {
  if (key instanceof JsonNumber) {
    const at = asInteger(key);
    if (value instanceof NodeList) return value.nodes[at] && new NodeList([value.nodes[at]]);
    return Array.isArray(value) ? value[at] : slice(asString(value), at, at + 1);
  }
  const name = asString(key);
  if (!(value instanceof NodeList)) return asHash(value).get(name);
  if (name === '@@text') return value.nodes.map((node) => node.stringValue).join('');
  if (name === '@@markup') return new Verbatim(value.markup);
  return name === '@@nested_markup' ? new Verbatim(value.children.markup) : value.step(name, environment.run.prefixes);
}
