import type { Arithmetic, Comparison } from './syntax.ts';
import { asItems, asNumber, type Code, type Evaluate, type Items, itemText, toBoolean, toNumber } from './values.ts';

export function arithmetic(operator: Arithmetic, leftCode: Code, rightCode: Code): Evaluate<number> {
  const left = asNumber(leftCode);
  const right = asNumber(rightCode);
  switch (operator) {
    case '+':
      return (node, context) => left(node, context) + right(node, context);
    case '-':
      return (node, context) => left(node, context) - right(node, context);
    case '*':
      return (node, context) => left(node, context) * right(node, context);
    case 'div':
      return (node, context) => left(node, context) / right(node, context);
    case 'mod':
      return (node, context) => left(node, context) % right(node, context);
  }
}

const ORDERINGS: Readonly<Record<Exclude<Comparison, '=' | '!='>, (a: number, b: number) => boolean>> = {
  '<': (a, b) => a < b,
  '<=': (a, b) => a <= b,
  '>': (a, b) => a > b,
  '>=': (a, b) => a >= b,
};

type Operand = Readonly<Items> | string | number | boolean;

function operandOf(code: Code): Evaluate<Operand> {
  return code.type === 'nodes' ? asItems(code) : code.evaluate;
}

export function comparison(operator: Comparison, leftCode: Code, rightCode: Code): Evaluate<boolean> {
  const left = operandOf(leftCode);
  const right = operandOf(rightCode);
  if (operator === '=' || operator === '!=') {
    const wanted = operator === '=';
    return (node, context) => equates(left(node, context), right(node, context), wanted);
  }
  const holds = ORDERINGS[operator];
  const leftIsLess = operator.startsWith('<');
  return (node, context) => {
    const a = left(node, context);
    const b = right(node, context);
    return holds(extreme(a, b, leftIsLess), extreme(b, a, !leftIsLess));
  };
}

/** Some pair of two node-sets is in order exactly if the least of one and the greatest of the other are. */
function extreme(value: Operand, other: Operand, least: boolean): number {
  if (typeof value !== 'object') return toNumber(value);
  if (typeof other === 'boolean') return Number(value.length > 0);
  let best = Number.NaN;
  for (const node of value) {
    const number = toNumber(itemText(node));
    if (Number.isNaN(best) || (least ? number < best : number > best)) best = number;
  }
  return best;
}

/** Whether some pair is equal, or with `wanted` false, whether some pair differs. */
function equates(a: Operand, b: Operand, wanted: boolean): boolean {
  if (typeof a === 'boolean' || typeof b === 'boolean') return (toBoolean(a) === toBoolean(b)) === wanted;
  if (typeof a === 'object') return typeof b === 'object' ? equatesSets(a, b, wanted) : equatesSome(a, b, wanted);
  if (typeof b === 'object') return equatesSome(b, a, wanted);
  return (typeof a === typeof b ? a === b : toNumber(a) === toNumber(b)) === wanted;
}

function equatesSome(nodes: Readonly<Items>, value: string | number, wanted: boolean): boolean {
  for (const node of nodes) {
    const text = itemText(node);
    if (((typeof value === 'string' ? text : toNumber(text)) === value) === wanted) return true;
  }
  return false;
}

function equatesSets(a: Readonly<Items>, b: Readonly<Items>, wanted: boolean): boolean {
  if (a.length > b.length) return equatesSets(b, a, wanted);
  if (a.length <= 1) return a.length === 1 && equatesSome(b, itemText(a[0]!), wanted);
  const texts = new Set(a.map(itemText));
  return (!wanted && texts.size > 1) || b.some((node) => texts.has(itemText(node)) === wanted);
}
