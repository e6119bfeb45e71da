import { XMLParser, XMLValidator } from 'fast-xml-parser';
import { errorText } from '../../../diagnostics/error-text.ts';
import type { Dictionary, FieldRule, Layout } from './dictionary.ts';
import { fieldRule } from './field-rules.ts';
import { Tag } from './tags.ts';

export class DictionaryError extends Error {
  readonly line: number;
  readonly column: number;

  constructor(message: string, line: number, column: number) {
    super(message);
    this.line = line;
    this.column = column;
  }
}

interface Element {
  readonly kind: string;
  readonly attributes: Readonly<Record<string, string | undefined>>;
  readonly children: readonly Element[];
  readonly offset: number;
}

/** A field, a group (a tag with members) or a component (members alone). */
interface Member {
  readonly tag?: number;
  readonly members?: readonly Member[];
  readonly isRequired: boolean;
}

/** Changes the values that a field lists. */
type Amend = (tag: number, values: string[]) => string[];

type ParsedNode = Record<string | symbol, unknown>;

function toElements(nodes: readonly ParsedNode[]): Element[] {
  return nodes.flatMap((node) => {
    const kind = Object.keys(node).find((key) => key !== ':@')!;
    if (kind === '#text') return [];
    const place = node[XMLParser.getMetaDataSymbol() as symbol] as { startIndex?: number } | undefined;
    const attributes = (node[':@'] ?? {}) as Element['attributes'];
    return { kind, attributes, children: toElements(node[kind] as ParsedNode[]), offset: place?.startIndex ?? 0 };
  });
}

function parseRoot(text: string): Element | undefined {
  const verdict = XMLValidator.validate(text);
  if (verdict !== true) throw new DictionaryError(verdict.err.msg, verdict.err.line, verdict.err.col ?? 1);
  const options = { preserveOrder: true, ignoreAttributes: false, attributeNamePrefix: '', captureMetaData: true };
  try {
    return toElements(new XMLParser({ ...options, ignoreDeclaration: true, ignorePiTags: true }).parse(text))[0];
  } catch (error) {
    throw new DictionaryError(errorText(error), 1, 1);
  }
}

/** Flattens components. What an optional component or group requires is itself optional, as in QuickFIX. */
function layoutOf(definition: readonly Member[], isRequired = true): Layout {
  const members = new Map<number, Layout | undefined>();
  const required = new Set<number>();
  const add = (list: readonly Member[], isListRequired: boolean): void => {
    for (const member of list) {
      const isNeeded = isListRequired && member.isRequired;
      if (member.tag === undefined) add(member.members ?? [], isNeeded);
      else members.set(member.tag, member.members && layoutOf(member.members, isNeeded));
      if (member.tag !== undefined && isNeeded) required.add(member.tag);
    }
  };
  add(definition, isRequired);
  return { members, required: [...required].sort((a, b) => a - b), delimiter: members.keys().next().value };
}

class DictionaryReader {
  readonly #text: string;
  readonly #root: Element;
  readonly #amend: Amend;
  readonly #tags = new Map<string, number>();
  readonly #components = new Map<string, Element>();
  /** `undefined` while a component is being read, which shows up a cycle. */
  readonly #readComponents = new Map<string, readonly Member[] | undefined>();

  constructor(text: string, amend: Amend) {
    this.#text = text;
    this.#amend = amend;
    const root = parseRoot(text);
    if (root?.kind !== 'fix') throw new DictionaryError('The root element of a FIX dictionary must be <fix>', 1, 1);
    this.#root = root;
  }

  read(): Dictionary {
    const definitions = this.#section('fields');
    if (definitions.length === 0) this.#fail(this.#root, 'The dictionary defines no <fields>');
    const fields = new Map(definitions.map((element) => this.#field(element)));
    for (const element of this.#section('components')) this.#components.set(this.#attribute(element, 'name'), element);
    const messages = new Map(
      this.#section('messages').map((element) => [
        this.#attribute(element, 'msgtype'),
        this.#members(element.children),
      ]),
    );
    const header = layoutOf(this.#members(this.#section('header')));
    const trailer = layoutOf(this.#members(this.#section('trailer')));
    return { fields, header, trailer, dataTags: this.#dataTags(definitions), body: lazyLayouts(messages) };
  }

  #field(element: Element): [number, FieldRule] {
    const number = this.#attribute(element, 'number');
    if (!/^[1-9]\d{0,8}$/.test(number)) this.#fail(element, `"${number}" is not a tag number`);
    const tag = Number(number);
    this.#tags.set(this.#attribute(element, 'name'), tag);
    const { major, minor } = this.#root.attributes;
    const declared = this.#attribute(element, 'type').toUpperCase();
    // Before FIX 4.2, "char" was the name for any text.
    const type = declared === 'CHAR' && major === '4' && Number(minor) < 2 ? 'STRING' : declared;
    // The list of messages, not this field's values, says which types there are.
    const isOpen = tag === Tag.MsgType || element.attributes.allowOtherValues === 'true';
    const values = element.children.map((value) => this.#attribute(value, 'enum'));
    return [tag, fieldRule(type, isOpen ? [] : this.#amend(tag, values))];
  }

  #dataTags(definitions: readonly Element[]): Map<number, number> {
    const raw = definitions.filter(({ attributes }) => /^(XML)?DATA$/i.test(attributes.type ?? ''));
    return new Map(
      raw.map(({ attributes: { name, number } }) => [
        Number(number),
        this.#tags.get(`${name}Len`) ?? this.#tags.get(`${name}Length`) ?? Number(number) - 1,
      ]),
    );
  }

  #members(elements: readonly Element[]): Member[] {
    return elements.map((element) => {
      const name = this.#attribute(element, 'name');
      const isRequired = element.attributes.required?.toUpperCase() === 'Y';
      if (element.kind === 'component') return { members: this.#component(element, name), isRequired };
      const tag = this.#tags.get(name) ?? this.#fail(element, `The field "${name}" is not defined under <fields>`);
      if (element.kind === 'field') return { tag, isRequired };
      if (element.kind === 'group') return { tag, members: this.#members(element.children), isRequired };
      return this.#fail(element, `<${element.kind}> is not a field, a group or a component`);
    });
  }

  #component(reference: Element, name: string): readonly Member[] {
    if (this.#readComponents.has(name)) {
      return this.#readComponents.get(name) ?? this.#fail(reference, `The component "${name}" contains itself`);
    }
    const definition = this.#components.get(name) ?? this.#fail(reference, `The component "${name}" is not defined`);
    this.#readComponents.set(name, undefined);
    const members = this.#members(definition.children);
    this.#readComponents.set(name, members);
    return members;
  }

  #section(kind: string): readonly Element[] {
    return this.#root.children.find((element) => element.kind === kind)?.children ?? [];
  }

  #attribute(element: Element, name: string): string {
    return element.attributes[name] ?? this.#fail(element, `<${element.kind}> needs the attribute "${name}"`);
  }

  #fail({ offset }: Element, message: string): never {
    const lines = this.#text.slice(0, offset).split('\n');
    throw new DictionaryError(message, lines.length, lines.at(-1)!.length + 1);
  }
}

/** A session uses a few of the message types, and flattening all of FIX 5.0's would cost tens of megabytes. */
function lazyLayouts(messages: ReadonlyMap<string, readonly Member[]>): Dictionary['body'] {
  const layouts = new Map<string, Layout>();
  return (type) => {
    const known = layouts.get(type);
    const definition = known ? undefined : messages.get(type);
    return definition ? layouts.set(type, layoutOf(definition)).get(type) : known;
  };
}

/** Reads a dictionary in QuickFIX's XML format. Throws a DictionaryError. */
export function readDictionary(text: string, amend: Amend = (_, values) => values): Dictionary {
  return new DictionaryReader(text.replace(/\r\n?/g, '\n'), amend).read();
}
