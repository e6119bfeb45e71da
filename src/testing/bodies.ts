import { tryParseJson } from '../json/reader.ts';
import { MediaType } from '../message/content-type.ts';
import { soapVersionOf } from '../message/envelope.ts';
import type { Response } from '../replay/capture.ts';
import type { Change } from '../replay/compare/change.ts';
import { Comparer } from '../replay/compare/messages.ts';
import { Selectors } from '../replay/selectors.ts';
import { parseXml } from '../xml/reader.ts';

const comparer = new Comparer(new Selectors());

/** As upstream, white space never counts. Nor do the order of JSON members, or XML's declaration and prefixes. */
export function differences(expected: string, actual: string): Change[] {
  if (expected.replace(/\s/g, '') === actual.replace(/\s/g, '')) return [];
  // A declared encoding no longer describes text that has been decoded.
  const asResponse = (text: string): Response => ({
    status: 0,
    reason: '',
    headers: '',
    body: Buffer.from(text.replace(/^\s*<\?xml[^>]*\?>\s*(?=<)/, '')),
    form: 'whole',
  });
  return comparer.responses(asResponse(expected), asResponse(actual));
}

/** The media type of a payload that was written without one. */
export function guessMediaType(text: string): string {
  if (/^[{[]/.test(text) && tryParseJson(text) !== undefined) return MediaType.json;
  try {
    return MediaType[soapVersionOf(parseXml(Buffer.from(text)).root) ?? 'xml'];
  } catch {
    return MediaType.text;
  }
}
