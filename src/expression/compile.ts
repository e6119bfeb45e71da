import type { Expression } from './expression.ts';
import { JsonEval } from './json-eval.ts';
import { SynapseExpression } from './synapse/expression.ts';
import { compileXPathExpression } from './xpath.ts';

export type Namespaces = Readonly<Record<string, string>>;

/** Compiles an expression in whichever language its form names. */
export function compileExpression(source: string, namespaces: Namespaces, allowsXPath2 = false): Expression {
  const text = source.trim();
  if (text.startsWith('json-eval(') && text.endsWith(')')) {
    return new JsonEval(text.slice('json-eval('.length, -1).trim(), (nested) => compileExpression(nested, namespaces));
  }
  if (text.startsWith('${') && text.endsWith('}')) {
    return new SynapseExpression(text.slice(2, -1), (path) => compileXPathExpression(path, namespaces));
  }
  return compileXPathExpression(text, namespaces, allowsXPath2);
}
