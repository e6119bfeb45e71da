// What XPath 1.0's syntax means in a stylesheet of version 2.0 or later. Where that cannot be told from the
// expression alone, as with decimal arithmetic, the stylesheet is left to Saxon.
import type { Operator } from '../xpath/syntax.ts';
import {
  asText,
  type Code,
  type Evaluate,
  type NodeSet,
  stringValueOf,
  toNumber,
  type Value,
} from '../xpath/values.ts';
import { NeedsSaxon } from './sheet.ts';

const EMPTY: NodeSet = [];
const doubles = new WeakSet<Code>();

/** Notes that some code gives a double, or nothing. */
export function ofDoubles(code: Code): Code {
  doubles.add(code);
  return code;
}

const isInteger = (code: Code): boolean => code.type === 'number' && code.isInteger === true;
const isDouble = (code: Code): boolean => code.type === 'nodes' || doubles.has(code);
const isNumeric = (code: Code): boolean => code.type === 'number' || doubles.has(code);

const ARITHMETIC: Readonly<Partial<Record<Operator | 'negate', (a: number, b: number) => number>>> = {
  '+': (a, b) => a + b,
  '-': (a, b) => a - b,
  '*': (a, b) => a * b,
  div: (a, b) => a / b,
  mod: (a, b) => a % b,
  negate: (a) => -a,
};

export function version2Operation(operator: Operator | 'negate', operands: readonly Code[], code: Code): Code {
  const calculate = ARITHMETIC[operator];
  if (calculate) {
    if (operands.every(isInteger) && operator !== 'div') return { ...code, isInteger: true } as Code;
    if (operands.some(isDouble)) return doubleArithmetic(calculate, operands);
    if (operator === 'negate' && operands[0]!.type === 'number') return code;
    throw new NeedsSaxon(`"${operator}" may be decimal arithmetic in XSLT 2.0`);
  }
  if (operator === 'and' || operator === 'or' || operator === '|') return code;
  const booleans = operands.filter(({ type }) => type === 'boolean').length;
  if (booleans === 1) throw new NeedsSaxon('a comparison with a boolean differs in XSLT 2.0');
  if (operator === '=' || operator === '!=' || operands.some(isNumeric)) return code;
  throw new NeedsSaxon(`"${operator}" may compare text in XSLT 2.0`);
}

/** An empty operand gives an empty result, and text that is no number is an error. */
function doubleArithmetic(calculate: (a: number, b: number) => number, operands: readonly Code[]): Code {
  const [left, right = left] = operands.map(({ evaluate }) => evaluate as Evaluate<Value>);
  const evaluate: Evaluate<Value> = (node, context) => {
    const a = strictNumber(left!(node, context));
    const b = strictNumber(right!(node, context));
    return a === undefined || b === undefined ? EMPTY : calculate(a, b);
  };
  return ofDoubles({ type: 'any', evaluate });
}

export function strictNumber(value: Value): number | undefined {
  if (typeof value === 'number') return value;
  if (typeof value === 'object' && value.length === 0) return undefined;
  if (typeof value === 'object' && value.length > 1)
    throw new Error(`one number is needed, but ${value.length} nodes were given`);
  const number = toNumber(value);
  if (!Number.isNaN(number)) return number;
  throw new Error(
    `${JSON.stringify((typeof value === 'object' ? stringValueOf(value[0]!) : String(value)).slice(0, 40))} is not a number`,
  );
}

/** The text of every node, not only of the first. `xsl:value-of` first merges text nodes that follow each other. */
export function joinedText(code: Code, separator: string): Evaluate<string> {
  if (code.type !== 'nodes' && code.type !== 'any') return asText(code);
  const { evaluate } = code;
  return (node, context) => {
    const value = evaluate(node, context);
    if (typeof value !== 'object') return typeof value === 'number' ? context.doubleText(value) : String(value);
    let text = '';
    for (let i = 0; i < value.length; i++) {
      if (i > 0 && !(value[i]!.kind === 'text' && value[i - 1]!.kind === 'text')) text += separator;
      text += stringValueOf(value[i]!);
    }
    return text;
  };
}
