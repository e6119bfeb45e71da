import type { Message } from '../message/message.ts';
import type { DynamicText, Expression } from './expression.ts';

/** A `${…}` in text, with what is inside as group 1. It ends at the first `}` that is not in a string. */
export const EMBEDDED_EXPRESSION = /\$\{((?:"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|[^}"'])+|[^}]+)\}/s;

/** Text such as `Order ${payload.id} is in`. `compile` is given each `${…}` whole. */
export function compileEmbedded(text: string, compile: (source: string) => Expression): DynamicText {
  const parts = text.split(EMBEDDED_EXPRESSION).map((part, i) => (i % 2 === 0 ? part : compile(`\${${part}}`)));
  if (parts.length === 1) return () => text;
  return (message) => parts.map((part) => (typeof part === 'string' ? part : (part.text(message) ?? ''))).join('');
}

/** Joins a JSON text or a path. `spell` is given each value, and whether it lands between quotes. */
export function compileQuoting(
  parts: readonly (string | Expression)[],
  spell: (value: string, isQuoted: boolean) => string,
): (message: Message) => string {
  let before = '';
  const pieces = parts.map((part): ((message: Message) => string) => {
    if (typeof part === 'string') {
      before += part;
      return () => part;
    }
    const isQuoted = endsInString(before);
    return (message) => spell(part.text(message) ?? '', isQuoted);
  });
  return (message) => pieces.map((piece) => piece(message)).join('');
}

/** In either kind of quote. */
function endsInString(start: string): boolean {
  return /['"]/.test(start.replace(/'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"/gs, ''));
}
