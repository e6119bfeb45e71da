import type { Fields, FixMessage } from './message.ts';
import { SOH } from './tags.ts';

export function checksumOf(text: string, end: number): number {
  let sum = 0;
  for (let i = 0; i < end; i++) sum += text.charCodeAt(i);
  return sum % 256;
}

function encodeFields(fields: Fields): string {
  let text = '';
  for (const { tag, value, entries } of fields) {
    text += `${tag}=${value}${SOH}`;
    if (entries) for (const entry of entries) text += encodeFields(entry);
  }
  return text;
}

/** Puts tags 8, 9 and 10 round the fields from tag 35 on. */
export function frameFields(beginString: string, fields: string): string {
  const text = `8=${beginString}${SOH}9=${fields.length}${SOH}${fields}`;
  return `${text}10=${String(checksumOf(text, text.length)).padStart(3, '0')}${SOH}`;
}

/** Writes the fields in the order given, and adds tags 8, 9, 35 and 10, which they must not hold. */
export function encodeMessage(beginString: string, { type, header, body, trailer }: FixMessage): string {
  return frameFields(
    beginString,
    `35=${type}${SOH}${encodeFields(header)}${encodeFields(body)}${encodeFields(trailer)}`,
  );
}
