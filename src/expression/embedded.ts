import type { DynamicText, Expression } from './expression.ts';

/** A `${…}` in text, with what is inside as group 1. It ends at the first `}` that is not in a string. */
export const EMBEDDED_EXPRESSION = /\$\{((?:"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|[^}"'])+|[^}]+)\}/s;

/** Text such as `Order ${payload.id} is in`. `compile` is given each `${…}` whole. */
export function compileEmbedded(text: string, compile: (source: string) => Expression): DynamicText {
  const parts = text.split(EMBEDDED_EXPRESSION).map((part, i) => (i % 2 === 0 ? part : compile(`\${${part}}`)));
  if (parts.length === 1) return () => text;
  return (message) => parts.map((part) => (typeof part === 'string' ? part : (part.text(message) ?? ''))).join('');
}

/** Whether a JSON text or path that starts like this has a string open, in either kind of quote. */
export function endsInString(start: string): boolean {
  return /['"]/.test(start.replace(/'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"/gs, ''));
}
