import { DatePatternError } from './date-fields.ts';

/** `simple` is java.text.SimpleDateFormat; `time` is java.time's DateTimeFormatter, where some letters differ. */
export type DateDialect = 'simple' | 'time';

export interface DateLetters {
  readonly letter: string;
  readonly count: number;
}

/** Literal text, a run of one pattern letter, or an optional section. */
export type DateToken = string | DateLetters | DateToken[];

const LETTERS: Readonly<Record<DateDialect, string>> = {
  simple: 'GyYMLwWDdFEuaHkKhmsSzZX',
  time: 'GuyYDMLdQqwWEecFahKkHmsSAnNVzOXxZ',
};

export function tokenize(pattern: string, dialect: DateDialect): DateToken[] {
  const sections: DateToken[][] = [[]];
  for (const [text, quoted, letter] of pattern.matchAll(/''|'((?:[^']|'')+)'|([a-zA-Z])\2*|./gs)) {
    const tokens = sections.at(-1)!;
    if (text === "'") throw new DatePatternError(`a quote is not closed in the date pattern "${pattern}"`);
    if (letter && !LETTERS[dialect].includes(letter)) {
      throw new DatePatternError(
        `"${letter}" means nothing in the date pattern "${pattern}"; put text in single quotes`,
      );
    }
    if (letter) tokens.push({ letter: meaning(letter, dialect), count: text.length });
    else if (dialect === 'time' && text === '[') tokens.push(sections[sections.push([]) - 1]!);
    else if (dialect === 'time' && text === ']' && sections.length > 1) sections.pop();
    else tokens.push((quoted ?? text).replaceAll("''", "'"));
  }
  return sections[0]!;
}

/** One letter for each meaning: `f`, which neither dialect uses, is a fraction of a second. */
function meaning(letter: string, dialect: DateDialect): string {
  const renamed: Record<string, string> = dialect === 'time' ? { u: 'y', S: 'f', q: 'Q', c: 'e', L: 'M' } : { L: 'M' };
  return renamed[letter] ?? letter;
}
