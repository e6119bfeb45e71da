import { decodeText, encodeText } from './charset.ts';

/** Escapes everything but RFC 3986's unreserved characters. */
export function percentEncode(text: string, charset?: string): string {
  return text.replace(/[^A-Za-z0-9._~-]+/g, (run) =>
    encodeText(run, charset).toString('hex').toUpperCase().replace(/../g, '%$&'),
  );
}

/** Decodes well-formed escapes and leaves a stray `%` as it is. */
export function percentDecode(text: string, charset?: string): string {
  if (!text.includes('%')) return text;
  return text.replace(/(?:%[0-9a-f]{2})+/gi, (run) => decodeText(Buffer.from(run.replaceAll('%', ''), 'hex'), charset));
}

/** As a form field, and as Java's URLEncoder: a space is `+`. */
export function formEncode(text: string, charset?: string): string {
  return percentEncode(text, charset).replaceAll('%20', '+').replaceAll('%2A', '*').replaceAll('~', '%7E');
}

/** For a form field or a query parameter, where `+` is a space. */
export function formDecode(text: string, charset?: string): string {
  return percentDecode(text.replaceAll('+', ' '), charset);
}
