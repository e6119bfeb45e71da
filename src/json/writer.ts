import { JsonNumber, type JsonValue } from './value.ts';

// biome-ignore lint/suspicious/noControlCharactersInRegex: JSON requires these to be escaped
const NEEDS_ESCAPE = /["\\\x00-\x1f\ud800-\udfff]/;

/** The text as it stands between the quotes of a JSON string. */
export function escapeJsonString(text: string): string {
  return NEEDS_ESCAPE.test(text) ? JSON.stringify(text).slice(1, -1) : text;
}

/** Compact JSON, with keys in their order and numbers as they were written. */
export function writeJson(value: JsonValue): string {
  if (typeof value === 'string') return `"${escapeJsonString(value)}"`;
  if (value instanceof JsonNumber) return value.text;
  let text = '';
  let separator = '';
  if (value instanceof Map) {
    for (const [key, member] of value) {
      text += `${separator}"${escapeJsonString(key)}":${writeJson(member)}`;
      separator = ',';
    }
    return `{${text}}`;
  }
  if (!Array.isArray(value)) return String(value);
  for (const item of value) {
    text += separator + writeJson(item);
    separator = ',';
  }
  return `[${text}]`;
}

/** The string value that Synapse gives JSON: a string without its quotes, anything else as compact JSON. */
export function jsonText(value: JsonValue): string {
  return typeof value === 'string' ? value : writeJson(value);
}
