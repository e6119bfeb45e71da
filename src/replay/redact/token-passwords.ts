import { isWideMarkup } from '../../platform/charset.ts';
import type { Capture, Content } from '../capture.ts';
import { plainBody } from '../content.ts';
import { Selectors } from '../selectors.ts';

const NAME = Buffer.from('UsernameToken');
/** Without its last byte, it is the same in both byte orders. */
const WIDE_NAME = Buffer.from('UsernameToken', 'utf16le').subarray(0, -1);

let selectors: Selectors | undefined;

/** The plain passwords of WS-Security. A digest is no use without its nonce, which is spent. */
export function tokenPasswords(): Selectors {
  selectors ??= new Selectors(["//UsernameToken/Password[not(contains(@Type, '#PasswordDigest'))]/text()"]);
  return selectors;
}

/** Tells without parsing, so that other traffic pays for one search. */
export function mentionsToken(plain: Buffer | undefined): boolean {
  if (!plain?.length) return false;
  return plain.includes(isWideMarkup(plain) ? WIDE_NAME : NAME);
}

export function requestsMentionToken({ client, calls }: Capture): boolean {
  const seen = client?.request;
  const mentions = (request: Content | undefined): boolean =>
    request?.body !== undefined && request.body.length > 0 && mentionsToken(plainBody(request));
  return mentions(seen) || calls.some(({ request }) => request.body !== seen?.body && mentions(request));
}
