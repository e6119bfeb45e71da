import { javaDouble } from '../../java/numbers.ts';
import { JsonNumber, type JsonValue } from '../value.ts';
import { jsonText } from '../writer.ts';

/** Gives undefined when it has nothing to work on. */
export type PathFunction = (value: JsonValue, parameters: readonly JsonValue[]) => JsonValue | undefined;

export function sizeOf(value: JsonValue | undefined): number | undefined {
  if (value instanceof Map) return value.size;
  return Array.isArray(value) || typeof value === 'string' ? value.length : undefined;
}

const itemsOf = (value: JsonValue): JsonValue[] => (Array.isArray(value) ? value : []);
const sum = (numbers: readonly number[]): number => numbers.reduce((total, n) => total + n, 0);

function aggregate(reduce: (numbers: number[]) => number): PathFunction {
  return (value, parameters) => {
    const numbers = [...itemsOf(value), ...parameters.flat()].filter((item) => item instanceof JsonNumber);
    const result = numbers.length === 0 ? Number.NaN : reduce(numbers.map((number) => number.value));
    return Number.isFinite(result) ? new JsonNumber(javaDouble(result)) : undefined;
  };
}

function deviation(numbers: readonly number[]): number {
  const count = numbers.length;
  const total = sum(numbers);
  return Math.sqrt(Math.max(0, sum(numbers.map((n) => n * n)) / count - (total * total) / count / count));
}

export const length: PathFunction = (value) => {
  const size = sizeOf(value);
  return size === undefined ? null : new JsonNumber(String(size));
};

export const pathFunctions: ReadonlyMap<string, PathFunction> = new Map<string, PathFunction>([
  ['length', length],
  ['size', length],
  ['min', aggregate((numbers) => numbers.reduce((a, b) => Math.min(a, b)))],
  ['max', aggregate((numbers) => numbers.reduce((a, b) => Math.max(a, b)))],
  ['sum', aggregate(sum)],
  ['avg', aggregate((numbers) => sum(numbers) / numbers.length)],
  ['stddev', aggregate(deviation)],
  ['keys', (value) => (value instanceof Map ? [...value.keys()] : null)],
  ['first', (value) => itemsOf(value)[0]],
  ['last', (value) => itemsOf(value).at(-1)],
  ['index', (value, [at]) => (at instanceof JsonNumber ? itemsOf(value).at(at.value) : undefined)],
  ['append', (value, parameters) => (Array.isArray(value) ? [...value, ...parameters] : value)],
  [
    'concat',
    (value, parameters) =>
      [...itemsOf(value).filter((item) => typeof item === 'string'), ...parameters.flat()].map(jsonText).join(''),
  ],
]);
