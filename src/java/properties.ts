const ENTRY = /^((?:\\.|[^\\=: \t\f])*)[ \t\f]*[=:]?[ \t\f]*(.*)$/s;
const INDENT = /^[ \t\f]+/;
const ESCAPES: Readonly<Record<string, string>> = { t: '\t', n: '\n', r: '\r', f: '\f' };

/** Reads a `.properties` text as java.util.Properties does, except that a broken `\u` escape is kept as written. */
export function parseProperties(text: string): Map<string, string> {
  const properties = new Map<string, string>();
  const lines = text.replace(/^\ufeff/, '').split(/\r\n?|\n/);
  for (let i = 0; i < lines.length; i++) {
    let line = lines[i]!.replace(INDENT, '');
    if (line === '' || line.startsWith('#') || line.startsWith('!')) continue;
    while (continues(line)) line = line.slice(0, -1) + (lines[++i] ?? '').replace(INDENT, '');
    const [, key, value] = ENTRY.exec(line)!;
    if (line !== '') properties.set(unescapeText(key!), unescapeText(value!));
  }
  return properties;
}

function continues(line: string): boolean {
  let backslashes = 0;
  while (line[line.length - 1 - backslashes] === '\\') backslashes++;
  return backslashes % 2 === 1;
}

function unescapeText(text: string): string {
  return text.replace(/\\(?:u([0-9a-fA-F]{4})|([^u]))/g, (_, hex: string | undefined, letter: string) =>
    hex ? String.fromCharCode(Number.parseInt(hex, 16)) : (ESCAPES[letter] ?? letter),
  );
}
