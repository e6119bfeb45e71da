/** A message that breaks HTTP/1.1. `status` is what a server answers to it. */
export class ProtocolError extends Error {
  readonly status: number;

  constructor(message: string, status = 400) {
    super(message);
    this.status = status;
  }
}

export const CR = 13;
export const LF = 10;

const TOKEN = /^[!#$%&'*+.^_`|~0-9A-Za-z-]+$/;
const PLAIN_VALUE = /^[\t\x20-\x7e\x80-\xff]*$/;
// biome-ignore lint/suspicious/noControlCharactersInRegex: these are what a header must not hold
const CONTROLS = /[\x00-\x08\x0a-\x1f\x7f]+/g;
const BEYOND_LATIN1 = /[^\0-\xff]/;

export function isToken(text: string): boolean {
  return TOKEN.test(text);
}

/** True for the bytes that no line of a head may hold. */
export function isControl(byte: number): boolean {
  return (byte < 32 && byte !== 9) || byte === 127;
}

/**
 * Any text as a header value, one character a byte. Control characters become a space. Text beyond Latin-1 goes as
 * UTF-8, since cutting U+010A down to one byte would make a line feed of it.
 */
export function fieldValue(text: string): string {
  if (PLAIN_VALUE.test(text)) return text;
  const flat = text.replace(CONTROLS, ' ');
  return BEYOND_LATIN1.test(flat) ? Buffer.from(flat).toString('latin1') : flat;
}

/** Whether a comma-separated header value lists `word`, which is in lower case. */
export function listsWord(value: string, word: string): boolean {
  const lower = value.toLowerCase();
  return lower === word || (lower.includes(',') && lower.split(',').some((item) => item.trim() === word));
}
