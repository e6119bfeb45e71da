import { compileExpression, type Namespaces } from '../../../expression/compile.ts';
import { EMBEDDED_EXPRESSION } from '../../../expression/embedded.ts';
import type { Message } from '../../../message/message.ts';
import { type Argument, argumentOf, type Insertion, insertion } from './insertion.ts';
import { type FormatType, PlaceTracker } from './places.ts';

/** A compiled format. It gives text, or UTF-8 bytes where a long value came as bytes. */
export type Format = (message: Message) => string | Buffer;

export interface FormatSource {
  readonly text: string;
  readonly namespaces: Namespaces;
  /** The text is serialised XML, so the expressions in it are escaped too. */
  readonly isEscaped: boolean;
}

const PLACEHOLDER = new RegExp(`${EMBEDDED_EXPRESSION.source}|\\$(\\d+)`, 'gs');
const ENTITIES: Readonly<Record<string, string>> = { lt: '<', gt: '>', amp: '&', quot: '"', apos: "'" };

/** Fills `$1` and `${…}` in one pass. A `$n` with no argument stays as it is, and `onUnfilled` is told. */
export function compileDefaultFormat(
  source: FormatSource,
  type: FormatType,
  args: readonly Argument[],
  onUnfilled: (placeholder: string) => void,
): Format {
  const text = source.text.trim();
  const tracker = new PlaceTracker(type);
  const parts: { readonly before: string; readonly insert: Insertion }[] = [];
  let start = 0;
  for (const { 0: placeholder, 2: position, index } of text.matchAll(PLACEHOLDER)) {
    if (position && !args[Number(position) - 1]) {
      onUnfilled(placeholder);
      continue;
    }
    const before = text.slice(start, index);
    tracker.pass(before);
    const isEscaped = source.isEscaped && tracker.place !== 'xml-cdata';
    const argument = position
      ? args[Number(position) - 1]!
      : argumentOf(compileExpression(isEscaped ? unescapeXml(placeholder) : placeholder, source.namespaces));
    parts.push({ before, insert: insertion(argument, tracker.place) });
    start = index + placeholder.length;
  }
  const tail = text.slice(start);
  return (message) => {
    let chunks: Buffer[] | undefined;
    let result = '';
    for (const { before, insert } of parts) {
      const value = insert(message);
      if (typeof value === 'string') result += before + value;
      else {
        chunks ??= [];
        chunks.push(Buffer.from(result + before), value);
        result = '';
      }
    }
    return chunks ? Buffer.concat([...chunks, Buffer.from(result + tail)]) : result + tail;
  };
}

function unescapeXml(text: string): string {
  return text.replace(/&(?:(lt|gt|amp|quot|apos)|#(x?[0-9a-fA-F]+));/g, (_, name: string, code: string) =>
    name ? ENTITIES[name]! : String.fromCodePoint(Number(code.replace('x', '0x'))),
  );
}
