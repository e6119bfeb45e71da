// Lays payloads out in lines without parsing them, so every digit and name stays as it was, even in a broken one.

const JSON_TOKEN = /"(?:[^"\\]|\\.)*"?|\{\s*\}|\[\s*\]|[{}[\],:]|[^\s"{}[\],:]+/gs;
const XML_TOKEN = /<!\[CDATA\[.*?(?:\]\]>|$)|<!--.*?(?:-->|$)|<[^!?/<>][^<>]*(?<!\/)>[^<]*<\/[^<>]*>|<[^<>]*>?|[^<]+/gs;
const MAX_INDENT = 40;

function margin(depth: number): string {
  return `\n${'  '.repeat(Math.min(Math.max(depth, 0), MAX_INDENT))}`;
}

function layOutJson(text: string): string {
  let depth = 0;
  const pieces = [...text.matchAll(JSON_TOKEN)].map(([token]) => {
    if (token === '{' || token === '[') return token + margin(++depth);
    if (token === '}' || token === ']') return margin(--depth) + token;
    return token === ',' ? `,${margin(depth)}` : token === ':' ? ': ' : token;
  });
  return pieces.join('');
}

function layOutXml(text: string): string {
  let depth = 0;
  const pieces = [...text.matchAll(XML_TOKEN)].map(([token]) => {
    if (!token.trim()) return '';
    if (token.startsWith('</')) return margin(--depth) + token;
    return margin(/^<[^!?][^<]*(?<!\/)>$/.test(token) ? depth++ : depth) + token.trim();
  });
  return pieces.join('').trimStart();
}

export function languageOf(text: string): 'json' | 'xml' | undefined {
  if (/^\s*(?:\{\s*["}]|\[\s*(?:["{[\]\d-]|true|false|null))/.test(text)) return 'json';
  return /^\s*</.test(text) ? 'xml' : undefined;
}

export function layOut(text: string): string {
  const language = languageOf(text);
  return language === 'json' ? layOutJson(text) : language === 'xml' ? layOutXml(text) : text;
}
