import { compileJavaRegex, type JavaRegex } from '../../../java/regex.ts';
import { parseJson } from '../../../json/reader.ts';
import { escapeJsonString } from '../../../json/writer.ts';
import { memoize } from '../../../platform/memoize.ts';
import { percentEncode } from '../../../platform/percent.ts';
import { display, type Environment } from './environment.ts';
import { asInteger, asString, numberOf, type Value, Verbatim } from './values.ts';

/** `args` is undefined when no brackets follow the name. */
export type BuiltIn = (value: Value, args: Value[] | undefined, environment: Environment) => Value;

type OnText = (text: string, ...args: Value[]) => Value;

const regexOf = memoize(compileJavaRegex);
const MOST_PADDING = 1_000_000;

function pattern(search: Value, flagsValue: Value, isRegex = false): JavaRegex {
  const flags = asString(flagsValue ?? '');
  const source = isRegex || flags.includes('r') ? asString(search) : asString(search).replace(/\W/gu, '\\$&');
  return regexOf(
    `(?${flags
      .replace(/[^imsc]/g, '')
      .replace('c', 'x')
      .replace('i', 'iu')})${source}`,
  );
}

const replace: OnText = (text, search, replacementValue, flagsValue) => {
  const [flags, replacement] = [asString(flagsValue ?? ''), asString(replacementValue)];
  const template = flags.includes('r') ? replacement : replacement.replace(/[\\$]/g, '\\$&');
  const result = pattern(search, flags)[flags.includes('f') ? 'replaceFirst' : 'replaceAll'](text, template);
  // Such a replacement is the author's own escaping, which must not be done twice.
  return /^\\|^&#?\w+;$/.test(replacement) ? new Verbatim(result) : result;
};

function keep(side: 'before' | 'after', which: 0 | -1): OnText {
  return (text, search, flags) => {
    const found = pattern(search, flags).findAll(text).at(which);
    if (side === 'before') return found ? text.slice(0, found.index) : text;
    return found ? text.slice(found.index + found[0].length) : '';
  };
}

function withPart(body: (text: string, part: string) => Value): OnText {
  return (text, part) => body(text, asString(part));
}

function escaping(characters: RegExp, replacements: Readonly<Record<string, string>>): OnText {
  return (text) => new Verbatim(text.replace(characters, (character) => replacements[character]!));
}

export function slice<T extends string | Value[]>(whole: T, from: number, to: number): T {
  if (from < 0 || from > to || to > whole.length)
    throw new Error(`${from} to ${to} is outside a length of ${whole.length}`);
  return whole.slice(from, to) as T;
}

const ENTITIES = { '<': '&lt;', '>': '&gt;', '&': '&amp;', '"': '&quot;' };
const width = (value: Value): number => Math.min(asInteger(value), MOST_PADDING);
const jsonString: OnText = (text) => new Verbatim(escapeJsonString(text));
const fromJson: OnText = (text) => parseJson(text, { lenient: true });

const ON_TEXT: Readonly<Record<string, OnText>> = {
  length: (text) => numberOf(text.length),
  upper_case: (text) => text.toUpperCase(),
  lower_case: (text) => text.toLowerCase(),
  cap_first: (text) => text.replace(/\S/u, (letter) => letter.toUpperCase()),
  uncap_first: (text) => text.replace(/\S/u, (letter) => letter.toLowerCase()),
  capitalize: (text) => text.toLowerCase().replace(/(?<!\S)\S/gu, (letter) => letter.toUpperCase()),
  trim: (text) => text.trim(),
  chop_linebreak: (text) => text.replace(/(?:\r\n?|\n)$/, ''),
  contains: withPart((text, part) => text.includes(part)),
  starts_with: withPart((text, part) => text.startsWith(part)),
  ends_with: withPart((text, part) => text.endsWith(part)),
  index_of: (text, part, from) => numberOf(text.indexOf(asString(part), from ? asInteger(from) : 0)),
  last_index_of: (text, part, from) => numberOf(text.lastIndexOf(asString(part), from ? asInteger(from) : text.length)),
  remove_beginning: withPart((text, part) => (text.startsWith(part) ? text.slice(part.length) : text)),
  remove_ending: withPart((text, part) => (text.endsWith(part) ? text.slice(0, text.length - part.length) : text)),
  ensure_starts_with: withPart((text, part) => (text.startsWith(part) ? text : part + text)),
  ensure_ends_with: withPart((text, part) => (text.endsWith(part) ? text : text + part)),
  keep_before: keep('before', 0),
  keep_before_last: keep('before', -1),
  keep_after: keep('after', 0),
  keep_after_last: keep('after', -1),
  left_pad: (text, size, fill) => text.padStart(width(size), asString(fill ?? ' ')),
  right_pad: (text, size, fill) => text + ''.padEnd(width(size), asString(fill ?? ' ')).slice(text.length),
  substring: (text, from, to) => slice(text, asInteger(from), to ? asInteger(to) : text.length),
  replace,
  split: (text, separator, flags) =>
    pattern(separator, flags).split(text, asString(flags ?? '').includes('r') ? 0 : -1),
  word_list: (text) => text.match(/\S+/g) ?? [],
  matches: (text, source, flags) => pattern(source, flags, true).matches(text),
  json_string: jsonString,
  js_string: jsonString,
  j_string: jsonString,
  xml: escaping(/[<>&"']/g, { ...ENTITIES, "'": '&apos;' }),
  html: escaping(/[<>&"']/g, { ...ENTITIES, "'": '&#39;' }),
  no_esc: (text) => new Verbatim(text),
  eval_json: fromJson,
  eval: fromJson,
};

function urlEscaping(kept: RegExp): BuiltIn {
  return (value, [charset] = [], environment) =>
    percentEncode(
      display(value, environment),
      asString(charset ?? environment.run.settings.url_escaping_charset),
    ).replace(kept, decodeURIComponent);
}

export const stringBuiltIns: Readonly<Record<string, BuiltIn>> = {
  ...Object.fromEntries(
    Object.entries(ON_TEXT).map(([name, body]): [string, BuiltIn] => [
      name,
      (value, args, environment) => {
        const result = body(display(value, environment), ...(args ?? []));
        return value instanceof Verbatim && typeof result === 'string' && name !== 'eval_json'
          ? new Verbatim(result)
          : result;
      },
    ]),
  ),
  url: urlEscaping(/%2[1789A]/g),
  url_path: urlEscaping(/%2[1789AF]/g),
};
