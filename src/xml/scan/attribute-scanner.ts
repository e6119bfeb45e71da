import { bindingProblem, XML_NAMESPACE } from '../names.ts';
import { nameAt, sameBytes, skipSpace } from './bytes.ts';
import type { Lexer } from './lexer.ts';
import { HAS_ATTRIBUTES, HAS_DECLARATIONS } from './records.ts';
import { decodeValue } from './references.ts';

const DECLARATION = -1;
/** Up to this many attributes are compared in pairs; more go through a set. */
const FEW = 12;

/** Checks the attributes of start tags, and tracks the namespaces that they declare. */
export class AttributeScanner {
  /** The document's namespaces; a record holds a place in this list. */
  readonly namespaces: string[] = [''];
  /** What the last tag had: HAS_ATTRIBUTES, HAS_DECLARATIONS. */
  flags = 0;
  defaultNamespace = 0;
  readonly #lexer: Lexer;
  readonly #numbers = new Map<string, number>();
  readonly #bound = new Map<string, number>();
  readonly #shadowed: { record: number; prefix: string; namespace: number }[] = [];
  /** For each attribute of the current tag: name start, local start, name end, namespace. */
  readonly #names: number[] = [];
  #lastPrefixStart = 0;
  #lastPrefixLength = -1;
  #lastNamespace = 0;

  constructor(lexer: Lexer) {
    this.#lexer = lexer;
  }

  /** Reads from the end of an element's name, and returns the offset of the tag's ">" or "/". */
  scan(start: number, record: number): number {
    const lexer = this.#lexer;
    const { bytes } = lexer;
    const names = this.#names;
    let size = 0;
    let i = start;
    this.flags = 0;
    for (;;) {
      const nameStart = skipSpace(bytes, i);
      if (bytes[nameStart] === 0x3e || bytes[nameStart] === 0x2f) {
        if (size > 0) this.#check(size);
        return nameStart;
      }
      if (nameStart === i) lexer.unexpected(i, 'a space, ">" or "/>"');
      const nameEnd = lexer.name(nameStart);
      const local = lexer.localStart;
      const equals = skipSpace(bytes, nameEnd);
      if (bytes[equals] !== 0x3d)
        lexer.unexpected(equals, `"=" after the attribute ${lexer.excerpt(nameStart, nameEnd)}`);
      const quote = skipSpace(bytes, equals + 1);
      i = lexer.value(quote);
      const declares =
        (local > nameStart ? local - 1 : nameEnd) === nameStart + 5 && lexer.startsWith(nameStart, 'xmlns');
      if (declares)
        this.#declare(record, nameStart, local > nameStart ? nameAt(bytes, local, nameEnd).name : '', quote + 1, i - 1);
      this.flags |= declares ? HAS_DECLARATIONS : HAS_ATTRIBUTES;
      names[size++] = nameStart;
      names[size++] = declares ? nameStart : local;
      names[size++] = nameEnd;
      names[size++] = declares ? DECLARATION : 0;
    }
  }

  /** The namespace of the prefixed name at `start`. Neighbours mostly share a prefix, so the last one is tried first. */
  resolve(start: number, local: number): number {
    const length = local - 1 - start;
    const { bytes } = this.#lexer;
    if (length !== this.#lastPrefixLength || !sameBytes(bytes, start, bytes, this.#lastPrefixStart, length)) {
      this.#lastNamespace = this.#lookUp(nameAt(bytes, start, local - 1).name, start);
      this.#lastPrefixStart = start;
      this.#lastPrefixLength = length;
    }
    return this.#lastNamespace;
  }

  /** Ends the scope of what an element declared. */
  leave(record: number): void {
    const shadowed = this.#shadowed;
    while (shadowed.length > 0 && shadowed[shadowed.length - 1]!.record === record) {
      const { prefix, namespace } = shadowed.pop()!;
      this.#bind(prefix, namespace);
    }
  }

  #lookUp(prefix: string, at: number): number {
    const namespace = prefix === 'xml' ? this.#number(XML_NAMESPACE) : this.#bound.get(prefix);
    return namespace || this.#lexer.fail(at, `the prefix "${prefix.slice(0, 100)}" is not bound to a namespace`);
  }

  #declare(record: number, at: number, prefix: string, start: number, end: number): void {
    const lexer = this.#lexer;
    const uri = decodeValue(nameAt(lexer.bytes, start, end).name).trim();
    const problem = bindingProblem(prefix, uri);
    if (problem) lexer.fail(at, problem);
    if (prefix !== '' && uri === '' && !lexer.xml11) lexer.fail(at, 'a prefix cannot be bound to an empty namespace');
    const namespace = prefix === '' ? this.defaultNamespace : (this.#bound.get(prefix) ?? 0);
    this.#shadowed.push({ record, prefix, namespace });
    this.#bind(prefix, this.#number(uri));
  }

  #bind(prefix: string, namespace: number): void {
    if (prefix === '') this.defaultNamespace = namespace;
    else this.#bound.set(prefix, namespace);
    this.#lastPrefixLength = -1;
  }

  #number(uri: string): number {
    let number = uri === '' ? 0 : this.#numbers.get(uri);
    if (number === undefined) {
      number = this.namespaces.push(uri) - 1;
      this.#numbers.set(uri, number);
    }
    return number;
  }

  #check(size: number): void {
    const names = this.#names;
    const lexer = this.#lexer;
    const seen = size > FEW * 4 ? new Set<string>() : undefined;
    for (let i = 0; i < size; i += 4) {
      const start = names[i]!;
      const local = names[i + 1]!;
      const end = names[i + 2]!;
      if (local > start) names[i + 3] = this.resolve(start, local);
      const repeated = seen
        ? seen.size === seen.add(`${names[i + 3]} ${lexer.bytes.toString('latin1', local, end)}`).size
        : this.#repeatsEarlier(i);
      if (repeated) lexer.fail(start, `the attribute ${lexer.excerpt(start, end)} is given twice`);
    }
  }

  #repeatsEarlier(i: number): boolean {
    const names = this.#names;
    const { bytes } = this.#lexer;
    const length = names[i + 2]! - names[i + 1]!;
    for (let j = 0; j < i; j += 4) {
      if (names[j + 3] !== names[i + 3] || names[j + 2]! - names[j + 1]! !== length) continue;
      if (sameBytes(bytes, names[i + 1]!, bytes, names[j + 1]!, length)) return true;
    }
    return false;
  }
}
