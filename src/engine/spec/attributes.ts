import { errorText } from '../../diagnostics/error-text.ts';
import { didYouMean } from '../../diagnostics/suggest.ts';
import { compileJavaRegex } from '../../java/regex.ts';
import { positionOf } from '../../xml/reader.ts';
import type { XmlAttribute, XmlElement } from '../../xml/tree.ts';
import { Field, type FieldInfo } from './field.ts';
import { declareNamespaces, readSource, type Source } from './source.ts';

export class InvalidValue extends Error {
  readonly hint: string | undefined;

  constructor(text: string, hint?: string) {
    super(text);
    this.hint = hint;
  }
}

function attribute<T>(
  info: Omit<FieldInfo, 'place'>,
  parse: (attribute: XmlAttribute, element: XmlElement) => T | undefined,
  format: (value: T, element: XmlElement) => string = String,
): Field<T | undefined> {
  return new Field<T | undefined>(
    { place: 'attribute', ...info },
    {
      read(reader, names) {
        const found = reader.takeAttribute(names);
        if (!found) return undefined;
        try {
          const value = parse(found, reader.element);
          if (value === undefined) reader.lastTaken = undefined;
          return value;
        } catch (error) {
          const text = `"${found.name}" of <${reader.element.name}>: ${errorText(error)}`;
          return reader.reading.fail('invalid-value', positionOf(found), text, (error as InvalidValue).hint);
        }
      },
      write: (value, element, name) => element.setAttribute(name, format(value, element)),
    },
  );
}

/** Editors write `name=""` for what is not set. */
function unlessBlank<T>(parse: (text: string) => T): (attribute: XmlAttribute) => T | undefined {
  return ({ value }) => (value.trim() ? parse(value.trim()) : undefined);
}

export function parseChoice<const C extends string>(text: string, choices: readonly C[]): C {
  const choice = choices.find((candidate) => candidate.toLowerCase() === text.toLowerCase());
  if (choice !== undefined) return choice;
  throw new InvalidValue(`"${text}" is not one of ${choices.join(', ')}`, didYouMean(text, choices));
}

export function parseInteger(text: string, least = Number.MIN_SAFE_INTEGER): number {
  if (!/^[+-]?\d+$/.test(text)) throw new InvalidValue(`"${text}" is not a whole number`);
  if (Number(text) < least) throw new InvalidValue(`${text} is less than ${least}`);
  return Number(text);
}

function source(type: string, summary: string, keepsBlank: boolean): Field<Source | undefined> {
  return attribute<Source>(
    { type, summary },
    (found, element) => (keepsBlank || found.value.trim() ? readSource(found.value, element, found) : undefined),
    (value, element) => {
      declareNamespaces(value, element);
      return value.text;
    },
  );
}

/** The kinds of attribute. Each is optional until `.required()` or `.default(…)` says otherwise. */
export const attr = {
  /** Any text, as written; it may be empty. */
  text: (summary: string): Field<string | undefined> => attribute({ type: 'text', summary }, ({ value }) => value),

  /** A name, key or address: trimmed, and absent when blank. */
  name: (summary: string): Field<string | undefined> => attribute({ type: 'text', summary }, unlessBlank(String)),

  boolean: (summary: string): Field<boolean | undefined> =>
    attribute(
      { type: 'boolean', summary },
      unlessBlank((text) => parseChoice(text, ['true', 'false']) === 'true'),
    ),

  integer: (summary: string, least?: number): Field<number | undefined> =>
    attribute(
      { type: 'integer', summary },
      unlessBlank((text) => parseInteger(text, least)),
    ),

  number: (summary: string): Field<number | undefined> =>
    attribute(
      { type: 'text', summary },
      unlessBlank((text) => {
        if (!Number.isFinite(Number(text))) throw new InvalidValue(`"${text}" is not a number`);
        return Number(text);
      }),
    ),

  /** One of a few words, in any case. */
  choice: <const C extends string>(choices: readonly C[], summary: string): Field<C | undefined> =>
    attribute(
      { type: 'choice', summary, choices },
      unlessBlank((text) => parseChoice(text, choices)),
    ),

  /** A Java regular expression, for `compileJavaRegex`. */
  regex: (summary: string): Field<string | undefined> =>
    attribute({ type: 'regex', summary }, ({ value }) => compileJavaRegex(value) && value),

  /** XPath, `json-eval(…)` or `${…}`, for `scope.expression`. */
  expression: (summary: string): Field<Source | undefined> => source('expression', summary, false),

  /** A key or name that is an expression when it is in braces, for `scope.dynamicText`; absent when blank. */
  key: (summary: string): Field<Source | undefined> => source('text or {expression}', summary, false),

  /** Like `key`, but it may be empty. Also for other text that uses namespace prefixes, such as a QName. */
  dynamic: (summary: string): Field<Source | undefined> => source('text or {expression}', summary, true),
};
