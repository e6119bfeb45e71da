import { decodeText } from '../../platform/charset.ts';
import type { Body } from './api.ts';

const SHOWN_BYTES = 32 * 1024;

/** The start of a payload, as text that does not keep the rest of it in memory. */
export function shownBody(bytes: Buffer, charset?: string): Body {
  const start = bytes.subarray(0, SHOWN_BYTES);
  if (start.includes(0) && !/utf-?(?:16|32)/i.test(charset ?? ''))
    return { text: '', note: `${bytes.length} bytes that are not text.` };
  const note = bytes.length > SHOWN_BYTES ? `The first ${SHOWN_BYTES} of ${bytes.length} bytes.` : undefined;
  try {
    return { text: decodeText(start, charset), note };
  } catch {
    return { text: start.toString(), note };
  }
}
