const ESCAPES: Readonly<Record<string, string>> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '"': '&quot;',
  '\t': '&#9;',
  '\n': '&#10;',
  '\r': '&#13;',
};

// With the `u` flag, the surrogate range matches only halves that have lost their partner.
const FORBIDDEN = '\\x00-\\x08\\x0b\\x0c\\x0e-\\x1f\\ud800-\\udfff\\ufffe\\uffff';
const IN_TEXT = new RegExp(`[&<>\\r${FORBIDDEN}]`, 'gu');
const IN_ATTRIBUTE = new RegExp(`[&<>"\\t\\n\\r${FORBIDDEN}]`, 'gu');
const ANYWHERE = new RegExp(`[${FORBIDDEN}]`, 'gu');
const MAY_NEED_ESCAPES = new RegExp(`[&<>"\\t\\n\\r${FORBIDDEN}]`);

function escapeCharacter(character: string): string {
  return ESCAPES[character] ?? '\ufffd';
}

/** Text as element content. A character that XML 1.0 cannot carry, such as NUL, becomes U+FFFD. */
export function escapeText(text: string): string {
  return MAY_NEED_ESCAPES.test(text) ? text.replace(IN_TEXT, escapeCharacter) : text;
}

/** Text as a value between double quotes. */
export function escapeAttribute(text: string): string {
  return MAY_NEED_ESCAPES.test(text) ? text.replace(IN_ATTRIBUTE, escapeCharacter) : text;
}

/** For comments, instructions and CDATA sections, which have no escapes. */
export function replaceForbidden(text: string): string {
  return text.replace(ANYWHERE, '\ufffd');
}

export function isBlank(text: string): boolean {
  for (let i = 0; i < text.length; i++) {
    const code = text.charCodeAt(i);
    if (code !== 32 && code !== 10 && code !== 9 && code !== 13) return false;
  }
  return true;
}
