import { BigDecimal } from '../../java/big-decimal.ts';
import { compareNumbers } from '../../json/compare.ts';
import { JsonNumber } from '../../json/value.ts';
import { asBoolean, asNumber, asString, decimal, isWhole, textOf, type Value, whole } from './values.ts';

type Operator = (left: Value, right: Value) => Value;

/** In decimal, so that 0.1 + 0.2 is 0.3. The result is whole when both sides are. */
function arithmetic(operate: (left: BigDecimal, right: BigDecimal) => BigDecimal): Operator {
  return (leftValue, rightValue) => {
    const [left, right] = [asNumber(leftValue), asNumber(rightValue)];
    const result = operate(BigDecimal.parse(left.text), BigDecimal.parse(right.text)).stripped();
    return isWhole(left) && isWhole(right) ? new JsonNumber(result.toString()) : decimal(result.toNumber());
  };
}

const add = arithmetic((left, right) => left.plus(right));
const order = (left: Value, right: Value): number => compareNumbers(asNumber(left), asNumber(right));

/** As upstream, a quotient with a decimal on either side has as many places as the dividend, and at least one. */
function divide(leftValue: Value, rightValue: Value): Value {
  const [left, right] = [asNumber(leftValue), asNumber(rightValue)];
  if (right.value === 0) throw new Error('division by zero');
  if (isWhole(left) && isWhole(right)) {
    const staysWhole = left.value % right.value === 0 && [left, right].every(({ value }) => value === (value | 0));
    return (staysWhole ? whole : decimal)(left.value / right.value);
  }
  const dividend = BigDecimal.parse(left.text).stripped();
  return decimal(dividend.dividedBy(BigDecimal.parse(right.text), Math.max(1, dividend.scale)).toNumber());
}

/** By string form, so that 1 equals "1" but not 1.0. */
function equal(left: Value, right: Value): boolean {
  if (left === null || right === null) return left === right;
  const areDecimals = left instanceof JsonNumber && right instanceof JsonNumber && !isWhole(left) && !isWhole(right);
  return areDecimals ? left.value === right.value : textOf(left) === textOf(right);
}

const and: Operator = (left, right) => [left, right].map(asBoolean).every(Boolean);
const or: Operator = (left, right) => [left, right].map(asBoolean).some(Boolean);

export const operators: Readonly<Record<string, Operator>> = {
  '+': (left, right) => (typeof left === 'string' ? left + asString(right) : add(left, right)),
  '-': arithmetic((left, right) => left.minus(right)),
  '*': arithmetic((left, right) => left.times(right)),
  '/': divide,
  '%': arithmetic((left, right) => left.remainder(right)),
  '==': equal,
  '!=': (left, right) => !equal(left, right),
  '<': (left, right) => order(left, right) < 0,
  '<=': (left, right) => order(left, right) <= 0,
  '>': (left, right) => order(left, right) > 0,
  '>=': (left, right) => order(left, right) >= 0,
  and,
  '&&': and,
  or,
  '||': or,
};
