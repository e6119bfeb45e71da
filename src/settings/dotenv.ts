import type { Problems } from '../diagnostics/problems.ts';

// Node's own parseEnv silently loses the line that follows one with only spaces.
const LINE =
  /[^\S\n]*(?:#.*|(?:export[ \t]+)?([\w.-]+)[^\S\n]*=[^\S\n]*(?:"((?:\\[\s\S]|[^"\\])*)"|'([^']*)'|(.*))[^\S\n]*(?:#.*)?|(\S.*))?(?:\n|$)/g;

/** The variables of a `.env` file. A value may be quoted, and then span lines; ` #` starts a comment. */
export function parseDotenv(written: string, file: string, problems: Problems): Record<string, string> {
  const text = written.replace(/\r\n?/g, '\n');
  const variables: [string, string][] = [];
  for (const match of text.matchAll(LINE)) {
    const [, name, escaped, literal, bare, stray] = match;
    if (name) {
      const unescaped = escaped?.replace(/\\([n"\\])/g, (_, character: string) =>
        character === 'n' ? '\n' : character,
      );
      variables.push([name, unescaped ?? literal ?? bare!.replace(/\s#.*/, '').trim()]);
    } else if (stray) {
      const at = { file, line: text.slice(0, match.index).split('\n').length, column: 1 };
      problems.warn('malformed', at, 'this line is ignored', 'Write NAME=value, or start a comment with #.');
    }
  }
  return Object.fromEntries(variables);
}
