import { errorAfter } from '../error.ts';
import { resolveReference } from './references.ts';

const MOST_EXPANDED_CHARACTERS = 4_000_000;
const DEEPEST_ENTITY = 40;

const BEFORE_DOCTYPE = /[ \t\r\n]+|<!--.*?-->|<\?.*?\?>/sy;
const DOCTYPE_TOKEN =
  /<!--.*?(?:-->|$)|<\?.*?(?:\?>|$)|"[^"]*"?|'[^']*'?|<!ENTITY\s+([^\s%"'<>]+)\s+("[^"]*"|'[^']*')?|[[\]>]/gs;
const REFERENCE = /&([^\s&;<>#"']+);/g;
const CONTENT_TOKEN =
  /<!--.*?(?:-->|$)|<!\[CDATA\[.*?(?:\]\]>|$)|<\?.*?(?:\?>|$)|(<(?:[^<>"']|"[^"<]*"|'[^'<]*')*>)|&([^\s&;<>#"']+);/gs;

/**
 * The document with its DOCTYPE blanked out, so that positions hold, and its internal entities expanded.
 * Nothing outside the text is ever read, and the DTD's other declarations have no effect.
 */
export function withoutDoctype(text: string): string {
  let start = 0;
  for (BEFORE_DOCTYPE.lastIndex = 0; BEFORE_DOCTYPE.test(text); ) start = BEFORE_DOCTYPE.lastIndex;
  if (!text.startsWith('<!DOCTYPE', start)) return text;
  const entities = new Map<string, string | undefined>();
  let inSubset = false;
  for (const { 0: token, 1: name, 2: literal, index } of text.slice(start).matchAll(DOCTYPE_TOKEN)) {
    if (name !== undefined && !entities.has(name)) entities.set(name, literal && replacementText(literal));
    if (token === '[' || token === ']') inSubset = token === '[';
    if (token !== '>' || inSubset) continue;
    const end = start + index + 1;
    const head = text.slice(0, start) + text.slice(start, end).replace(/[^\r\n]/g, ' ');
    return head + (entities.size > 0 ? new Expansion(entities, head, text.slice(end)).run() : text.slice(end));
  }
  throw errorAfter(text.slice(0, start), 'this DOCTYPE is never closed');
}

function replacementText(literal: string): string {
  return literal.slice(1, -1).replace(/&(#\w+);/g, (whole, name: string) => resolveReference(name, false) ?? whole);
}

class Expansion {
  /** An external entity has no text. */
  readonly #entities: ReadonlyMap<string, string | undefined>;
  readonly #head: string;
  readonly #body: string;
  readonly #open: string[] = [];
  #offset = 0;
  #spent = 0;

  constructor(entities: ReadonlyMap<string, string | undefined>, head: string, body: string) {
    this.#entities = entities;
    this.#head = head;
    this.#body = body;
  }

  run(): string {
    return this.#inContent(this.#body);
  }

  #inContent(text: string): string {
    return text.replace(CONTENT_TOKEN, (token, tag: string | undefined, name: string | undefined, offset: number) => {
      if (this.#open.length === 0) this.#offset = offset;
      if (tag !== undefined) return this.#inValue(tag);
      return name === undefined ? token : this.#expand(name, (value) => this.#inContent(value));
    });
  }

  #inValue(text: string): string {
    return text.replace(REFERENCE, (_, name: string) =>
      this.#expand(name, (value) => this.#inValue(value).replaceAll('"', '&quot;').replaceAll("'", '&apos;')),
    );
  }

  #expand(name: string, expandNested: (value: string) => string): string {
    if (!this.#entities.has(name) || resolveReference(name, false) !== undefined) return `&${name};`;
    const value = this.#entities.get(name) ?? this.#fail(`&${name}; is an external entity, and those are never read`);
    if (this.#open.includes(name)) this.#fail(`the entity &${name}; refers to itself`);
    if (this.#open.length >= DEEPEST_ENTITY) this.#fail(`entities are nested more than ${DEEPEST_ENTITY} deep`);
    // The fixed part makes empty entities count too.
    this.#spent += value.length + 16;
    if (this.#spent > MOST_EXPANDED_CHARACTERS) {
      this.#fail(`entities expand to more than ${MOST_EXPANDED_CHARACTERS} characters`);
    }
    this.#open.push(name);
    const expanded = expandNested(value);
    this.#open.pop();
    return expanded;
  }

  #fail(message: string): never {
    throw errorAfter(this.#head + this.#body.slice(0, this.#offset), message);
  }
}
