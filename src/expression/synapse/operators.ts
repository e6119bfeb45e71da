import { BigDecimal } from '../../java/big-decimal.ts';
import { compareNumbers } from '../../json/compare.ts';
import { JsonNumber } from '../../json/value.ts';
import { asBoolean, asNumber, asString, decimal, isWhole, textOf, type Value } from './values.ts';

type Operator = (left: Value, right: Value) => Value;

/** In decimal, so that 0.1 + 0.2 is 0.3. The result is whole when both sides are and nothing is left over. */
function arithmetic(operate: (left: BigDecimal, right: BigDecimal) => BigDecimal): Operator {
  return (leftValue, rightValue) => {
    const [left, right] = [asNumber(leftValue), asNumber(rightValue)];
    const result = operate(BigDecimal.parse(left.text), BigDecimal.parse(right.text)).stripped();
    const staysWhole = isWhole(left) && isWhole(right) && result.scale === 0;
    return staysWhole ? new JsonNumber(result.toString()) : decimal(result.toNumber());
  };
}

const add = arithmetic((left, right) => left.plus(right));
const order = (left: Value, right: Value): number => compareNumbers(asNumber(left), asNumber(right));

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
  '/': arithmetic((left, right) => left.dividedBy(right, left.scale + 30)),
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
