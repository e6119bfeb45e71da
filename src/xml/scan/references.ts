const PREDEFINED = new Map(Object.entries({ amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" }));

/** The text that `&name;` stands for, if it is a predefined entity or a character that this version of XML allows. */
export function resolveReference(name: string, xml11: boolean): string | undefined {
  if (name.charCodeAt(0) !== 0x23) return PREDEFINED.get(name);
  if (!/^#(?:[0-9]+|x[0-9a-fA-F]+)$/.test(name)) return undefined;
  const code = name[1] === 'x' ? Number.parseInt(name.slice(2), 16) : Number(name.slice(1));
  const allowed =
    code < 0x20
      ? code === 9 || code === 10 || code === 13 || (xml11 && code > 0)
      : code < 0xd800 || (code >= 0xe000 && code <= 0xfffd) || (code >= 0x10000 && code <= 0x10ffff);
  return allowed ? String.fromCodePoint(code) : undefined;
}

// The functions below read text that the scanner has accepted.

export function normaliseLineEnds(raw: string): string {
  return raw.includes('\r') ? raw.replace(/\r\n?/g, '\n') : raw;
}

function expandReferences(raw: string): string {
  let text = '';
  let from = 0;
  for (let at = raw.indexOf('&'); at >= 0; at = raw.indexOf('&', from)) {
    const end = raw.indexOf(';', at);
    text += raw.slice(from, at) + resolveReference(raw.slice(at + 1, end), true);
    from = end + 1;
  }
  return from === 0 ? raw : text + raw.slice(from);
}

export function decodeContent(raw: string): string {
  return expandReferences(normaliseLineEnds(raw));
}

export function decodeValue(raw: string): string {
  return /[&\t\n\r]/.test(raw) ? expandReferences(raw.replace(/\r\n|[\t\n\r]/g, ' ')) : raw;
}
