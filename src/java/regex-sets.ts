/**
 * A set of code points, as JavaScript source. Most are the inside of one bracket expression. Intersections and
 * nested negations are not, and become a group that matches one code point by looking ahead.
 */
export type CharSet = { readonly members: string } | { readonly group: string };

export function setSource(set: CharSet): string {
  return 'members' in set ? `[${set.members}]` : set.group;
}

export function union(sets: readonly CharSet[]): CharSet {
  if (sets.length === 1) return sets[0]!;
  if (sets.every((set) => 'members' in set)) return { members: sets.map((set) => set.members).join('') };
  // Overlapping alternatives would backtrack exponentially under a quantifier; a lookahead never does.
  return { group: `(?:(?=${sets.map(setSource).join('|')})[^])` };
}

export function complement(set: CharSet): CharSet {
  return { group: 'members' in set ? `[^${set.members}]` : `(?:(?!${set.group})[^])` };
}

export function intersection(left: CharSet, right: CharSet): CharSet {
  return { group: `(?:(?=${setSource(left)})${setSource(right)})` };
}

function codePointSource(code: number): string {
  const character = String.fromCodePoint(code);
  return /^\w$/.test(character) ? character : `\\u{${code.toString(16)}}`;
}

/** No letter above this has another case. */
const LAST_CASED = 0x1e943;

/** Ignoring case is spelt out, because it may hold for a part of the pattern only, and by default for ASCII only. */
export function range(from: number, to: number, fold: 'none' | 'ascii' | 'unicode'): CharSet {
  let members = from === to ? codePointSource(from) : `${codePointSource(from)}-${codePointSource(to)}`;
  const last = fold === 'none' ? -1 : Math.min(to, fold === 'ascii' ? 0x7f : LAST_CASED);
  for (let code = from; code <= last; code++) {
    const character = String.fromCodePoint(code);
    for (const other of [character.toLowerCase(), character.toUpperCase()]) {
      const otherCode = other.codePointAt(0)!;
      if (other.length === character.length && (otherCode < from || otherCode > to)) {
        members += codePointSource(otherCode);
      }
    }
  }
  return { members };
}

const UNICODE_WORD = '\\p{Alphabetic}\\p{M}\\p{Nd}\\p{Pc}\\p{Join_Control}';
const UNICODE_GRAPH = '\\p{L}\\p{M}\\p{N}\\p{P}\\p{S}\\p{Cf}\\p{Co}';
const CASED = '\\p{Lowercase}\\p{Uppercase}\\p{Lt}';

/** Each as ASCII, and under the flag `(?U)`. */
type Spellings = readonly [string, string?];

const SHORTHANDS: Readonly<Record<string, Spellings>> = {
  d: ['0-9', '\\p{Nd}'],
  s: ['\\t-\\r\\x20', '\\p{White_Space}'],
  w: ['\\w', UNICODE_WORD],
  h: ['\\t\\u180e\\p{Zs}'],
  v: ['\\n-\\r\\x85\\u2028\\u2029'],
};

const POSIX: ReadonlyMap<string, Spellings> = new Map<string, Spellings>([
  ['Lower', ['a-z', '\\p{Lowercase}']],
  ['Upper', ['A-Z', '\\p{Uppercase}']],
  ['ASCII', ['\\x00-\\x7f']],
  ['Alpha', ['a-zA-Z', '\\p{Alphabetic}']],
  ['Digit', SHORTHANDS.d!],
  ['Alnum', ['a-zA-Z0-9', '\\p{Alphabetic}\\p{Nd}']],
  ['Punct', ['\\x21-\\x2f\\x3a-\\x40\\x5b-\\x60\\x7b-\\x7e', '\\p{P}']],
  ['Graph', ['\\x21-\\x7e', UNICODE_GRAPH]],
  ['Print', ['\\x20-\\x7e', `${UNICODE_GRAPH}\\p{Zs}`]],
  ['Blank', ['\\t\\x20', '\\t\\p{Zs}']],
  ['Cntrl', ['\\x00-\\x1f\\x7f', '\\p{Cc}']],
  ['XDigit', ['0-9a-fA-F', '\\p{Nd}\\p{Hex_Digit}']],
  ['Space', SHORTHANDS.s!],
]);

/** By lower-case name without underscores. */
const NAMED: ReadonlyMap<string, string> = new Map(
  Object.entries({
    all: '\\p{Any}',
    l1: '\\x00-\\xff',
    ld: '\\p{L}\\p{Nd}',
    javalowercase: '\\p{Lowercase}',
    javauppercase: '\\p{Uppercase}',
    javatitlecase: '\\p{Lt}',
    javaalphabetic: '\\p{Alphabetic}',
    javaideographic: '\\p{Ideographic}',
    javadigit: '\\p{Nd}',
    javadefined: '\\p{Assigned}',
    javaletter: '\\p{L}',
    javaletterordigit: '\\p{L}\\p{Nd}',
    javaspacechar: '\\p{Z}',
    javawhitespace: '\\t-\\r\\x1c-\\x20\\u1680\\u2000-\\u2006\\u2008-\\u200a\\u2028\\u2029\\u205f\\u3000',
    javaisocontrol: '\\p{Cc}',
    javamirrored: '\\p{Bidi_Mirrored}',
    javajavaidentifierstart: '\\p{L}\\p{Nl}\\p{Sc}\\p{Pc}',
    javajavaidentifierpart: '\\p{L}\\p{Nl}\\p{Sc}\\p{Pc}\\p{Nd}\\p{Mc}\\p{Mn}\\p{Cf}\\x00-\\x08\\x0e-\\x1b\\x7f-\\x9f',
    isletter: '\\p{L}',
    istitlecase: '\\p{Lt}',
    ispunctuation: '\\p{P}',
    iscontrol: '\\p{Cc}',
    iswhitespace: '\\p{White_Space}',
    ishexdigit: '\\p{Nd}\\p{Hex_Digit}',
    isword: UNICODE_WORD,
    // JavaScript knows no blocks; these are the ones that patterns tend to name.
    inbasiclatin: '\\x00-\\x7f',
    inlatin1supplement: '\\x80-\\xff',
    inlatinextendeda: '\\u0100-\\u017f',
    inlatinextendedb: '\\u0180-\\u024f',
    incombiningdiacriticalmarks: '\\u0300-\\u036f',
    ingreek: '\\u0370-\\u03ff',
    incyrillic: '\\u0400-\\u04ff',
    inhebrew: '\\u0590-\\u05ff',
    inarabic: '\\u0600-\\u06ff',
    indevanagari: '\\u0900-\\u097f',
    inthai: '\\u0e00-\\u0e7f',
    inlatinextendedadditional: '\\u1e00-\\u1eff',
    ingeneralpunctuation: '\\u2000-\\u206f',
    incurrencysymbols: '\\u20a0-\\u20cf',
    inhiragana: '\\u3040-\\u309f',
    inkatakana: '\\u30a0-\\u30ff',
    incjkunifiedideographs: '\\u4e00-\\u9fff',
    inhangulsyllables: '\\uac00-\\ud7af',
    inemoticons: '\\u{1f600}-\\u{1f64f}',
  }),
);

function pick([ascii, wide]: Spellings, unicode: boolean): string {
  return (unicode && wide) || ascii;
}

/** The set of `\d`, `\W` and the like. */
export function shorthand(letter: string, unicode: boolean): CharSet | undefined {
  const spellings = SHORTHANDS[letter.toLowerCase()];
  if (!spellings) return undefined;
  const set = { members: pick(spellings, unicode) };
  return letter >= 'a' ? set : complement(set);
}

/** The set of `\p{name}`. */
export function property(name: string, unicode: boolean, ignoreCase: boolean): CharSet | undefined {
  const members = propertyMembers(name, unicode);
  if (members === undefined) return undefined;
  if (ignoreCase && (members === 'a-z' || members === 'A-Z')) return { members: 'a-zA-Z' };
  if (ignoreCase && /^\\p\{L[ult]\}$/.test(members)) return { members: '\\p{LC}' };
  return { members: ignoreCase && /^\\p\{(Lower|Upper)case\}$/.test(members) ? CASED : members };
}

function propertyMembers(written: string, unicode: boolean): string | undefined {
  const name = written
    .replace(/^(?:blk|block)=/i, 'In')
    .replace(/^(?:sc|script)=/i, 'Is')
    .replace(/^(?:gc|general_category)=/i, '');
  const bare = name.replace(/^Is/, '');
  const posix = POSIX.get(bare);
  if (posix) return pick(posix, unicode || bare !== name);
  const named = NAMED.get(name.toLowerCase().replace(/[_ -]/g, ''));
  if (named || !/^\w+$/.test(bare)) return named;
  const titled = bare.toLowerCase().replace(/(?<=^|_)\w/g, (letter) => letter.toUpperCase());
  const candidates = [...(bare.length <= 2 ? [bare] : []), ...(bare === name ? [] : [titled, `Script=${titled}`])];
  return candidates.map((candidate) => `\\p{${candidate}}`).find(isKnown);
}

function isKnown(source: string): boolean {
  try {
    return Boolean(new RegExp(source, 'u'));
  } catch {
    return false;
  }
}
