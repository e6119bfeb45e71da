import { JsonNumber, type JsonValue } from './value.ts';

const WHOLE = /^-?\d+$/;

/** Negative, zero or positive. Whole numbers too long for a double, such as identifiers, are compared exactly. */
export function compareNumbers(left: JsonNumber, right: JsonNumber): number {
  const [a, b] = [left.value, right.value];
  if (a !== b) return a < b ? -1 : 1;
  if (Number.isSafeInteger(a) || !WHOLE.test(left.text) || !WHOLE.test(right.text)) return 0;
  return Number(BigInt(left.text) - BigInt(right.text));
}

/** The same data, whatever the order of keys and the spelling of numbers. */
export function jsonEquals(left: JsonValue | undefined, right: JsonValue | undefined): boolean {
  if (left instanceof JsonNumber) return right instanceof JsonNumber && compareNumbers(left, right) === 0;
  if (Array.isArray(left)) {
    return Array.isArray(right) && left.length === right.length && left.every((item, i) => jsonEquals(item, right[i]));
  }
  if (!(left instanceof Map)) return left === right;
  if (!(right instanceof Map) || left.size !== right.size) return false;
  return Array.from(left).every(([key, member]) => jsonEquals(member, right.get(key)));
}
