import type { Scope } from '../../engine/scope.ts';
import { placeOf, type Source } from '../../engine/spec/index.ts';
import { EMBEDDED_EXPRESSION } from '../../expression/embedded.ts';
import { parseJson } from '../../json/reader.ts';
import type { JsonValue } from '../../json/value.ts';
import { writeJson } from '../../json/writer.ts';
import { Fault } from '../../message/fault.ts';
import type { Message } from '../../message/message.ts';
import { percentEncode } from '../../platform/percent.ts';

type Text = (message: Message) => string;

const EXPRESSIONS = new RegExp(EMBEDDED_EXPRESSION.source, 'gs');

/** Editors write an argument that is one expression as `{${…}}`. */
export function unbraced(source: Source): string {
  return source.text.trim().replace(/^\{(\$\{.*\})\}$/s, '$1');
}

function isOneExpression(text: string): boolean {
  return text.replace(EMBEDDED_EXPRESSION, '') === '';
}

/** A value that is put into a path or query cannot add a query, a parameter or a dot segment. Its escapes are kept. */
export function compilePath(source: Source, scope: Scope): Text {
  const text = unbraced(source);
  if (isOneExpression(text)) return scope.embeddedText(source, text);
  const parts = text.split(EXPRESSIONS).map((part, index, all): Text => {
    if (index % 2 === 0) return () => part;
    const expression = scope.expression(source, `\${${part}}`);
    const isQuery = all.some((before, position) => position < index && position % 2 === 0 && before.includes('?'));
    const unsafe = isQuery ? /%(?![0-9a-f]{2})|[^%]+/gi : /%(?![0-9a-f]{2})|[^%/]+/gi;
    return (message) => {
      const value = (expression.text(message) ?? '').replace(unsafe, (run) => percentEncode(run));
      if (!isQuery && /(?:^|\/)(?:\.|%2e){1,2}(?:\/|$)/i.test(value))
        throw new Fault(`${expression.source} gives a dot segment for the path`, { status: 400 });
      return value;
    };
  });
  return (message) => parts.map((part) => part(message)).join('');
}

export function joinUrl(base: string, path: string): string {
  return path === '' || path.startsWith('?') ? base + path : `${base.replace(/\/$/, '')}/${path.replace(/^\//, '')}`;
}

/** Reads `[["name", "value"], …]` or `[{"name": "value"}, …]`. */
function headerPairs(text: string): [name: string, value: string][] {
  const list = parseJson(text, { lenient: true });
  const textOf = (value: JsonValue | undefined): string =>
    (typeof value === 'string' ? value : writeJson(value ?? '')).trim();
  if (!Array.isArray(list)) throw new Error('<headers> must be a list such as [["Accept", "application/json"]]');
  return list
    .flatMap((item) => (item instanceof Map ? [...item] : Array.isArray(item) ? [item] : []))
    .map(([name, value]): [string, string] => [textOf(name), textOf(value)])
    .filter(([name]) => name);
}

/** The list is parsed before its expressions are evaluated, so a value cannot add a header. */
export function compileHeaders(source: Source, scope: Scope): (message: Message) => [name: string, value: string][] {
  const text = unbraced(source);
  if (isOneExpression(text)) {
    const list = scope.embeddedText(source, text);
    return (message) => headerPairs(list(message) || '[]');
  }
  const written: string[] = [];
  const marked = text.replace(EXPRESSIONS, (whole: string) => `\ue000${written.push(whole) - 1}\ue000`);
  const compile = (part: string): Text =>
    scope.embeddedText(
      source,
      part.replace(/\ue000(\d+)\ue000/g, (_: string, index: string) => written[Number(index)]!),
    );
  const pairs = scope.attempt(() => headerPairs(marked), 'invalid-value', placeOf(source)) ?? [];
  const headers = pairs.map(([name, value]) => [compile(name), compile(value)] as const);
  return (message) => headers.map(([name, value]) => [name(message), value(message)]);
}
