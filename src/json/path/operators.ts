import { compareNumbers, jsonEquals } from '../compare.ts';
import { isJsonNumberText, JsonNumber, type JsonValue } from '../value.ts';
import { sizeOf } from './functions.ts';

type Side = JsonValue | undefined;
type Operator = (left: Side, right: Side) => boolean;

/** A number also equals a string that spells it. What is missing equals nothing. */
function looselyEqual(left: Side, right: Side): boolean {
  if (left instanceof JsonNumber && typeof right === 'string') {
    return isJsonNumberText(right) && compareNumbers(left, new JsonNumber(right)) === 0;
  }
  if (typeof left === 'string' && right instanceof JsonNumber) return left === right.text;
  return strictlyEqual(left, right);
}

function strictlyEqual(left: Side, right: Side): boolean {
  return left !== undefined && jsonEquals(left, right);
}

/** NaN, which fails every comparison, unless both are numbers or both strings. */
function order(left: Side, right: Side): number {
  if (left instanceof JsonNumber && right instanceof JsonNumber) return compareNumbers(left, right);
  if (typeof left !== 'string' || typeof right !== 'string') return Number.NaN;
  return left < right ? -1 : Number(left > right);
}

function isIn(item: Side, list: Side): boolean {
  return Array.isArray(list) && list.some((other) => looselyEqual(item, other));
}

function onLists(test: (left: JsonValue[], right: JsonValue[]) => boolean): Operator {
  return (left, right) => Array.isArray(left) && Array.isArray(right) && test(left, right);
}

function contains(left: Side, right: Side): boolean {
  return typeof left === 'string' && typeof right === 'string' ? left.includes(right) : isIn(right, left);
}

export const filterOperators: ReadonlyMap<string, Operator> = new Map<string, Operator>([
  ['==', looselyEqual],
  ['!=', (left, right) => !looselyEqual(left, right)],
  ['===', strictlyEqual],
  ['!==', (left, right) => !strictlyEqual(left, right)],
  ['<', (left, right) => order(left, right) < 0],
  ['<=', (left, right) => order(left, right) <= 0],
  ['>', (left, right) => order(left, right) > 0],
  ['>=', (left, right) => order(left, right) >= 0],
  ['in', isIn],
  ['nin', (left, right) => !isIn(left, right)],
  ['contains', contains],
  ['subsetof', onLists((left, right) => left.every((item) => isIn(item, right)))],
  ['all', onLists((left, right) => right.every((item) => isIn(item, left)))],
  ['anyof', onLists((left, right) => left.some((item) => isIn(item, right)))],
  ['noneof', onLists((left, right) => !left.some((item) => isIn(item, right)))],
  ['size', (left, right) => right instanceof JsonNumber && sizeOf(left) === right.value],
  ['empty', (left, right) => sizeOf(left) !== undefined && (sizeOf(left) === 0) === right],
  ['exists', (left, right) => (left !== undefined) === right],
]);
