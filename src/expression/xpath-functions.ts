import { createHmac } from 'node:crypto';
import type { Message } from '../message/message.ts';
import { decodeText, encodeText } from '../platform/charset.ts';
import { percentEncode } from '../platform/percent.ts';
import { CASE_AND_SUFFIX_FUNCTIONS, ofStrings, type XPathFunction } from '../xml/xpath/functions.ts';
import { asText, type Value } from '../xml/xpath/values.ts';
import { decrypt, encrypt } from './xpath-ciphers.ts';
import { propertyReader } from './xpath-properties.ts';
import { messageOf, xpathValue } from './xpath-values.ts';

function ofMessage(least: number, most: number, apply: (message: Message, args: string[]) => Value): XPathFunction {
  return {
    least,
    most,
    compile(codes) {
      const args = codes.map(asText);
      return {
        type: 'any',
        evaluate: (node, context) =>
          apply(
            messageOf(context),
            args.map((text) => text(node, context)),
          ),
      };
    },
  };
}

function hmac(payload: string, secret: string, algorithm = 'HmacSHA1'): string {
  const digest = /^Hmac(MD5|SHA(?:1|224|256|384|512(?:\/224|\/256)?|3-(?:224|256|384|512)))$/i.exec(algorithm)?.[1];
  if (digest === undefined) throw new Error(`hmac-generate() does not know the algorithm ${JSON.stringify(algorithm)}`);
  if (secret === '') throw new Error('hmac-generate() was given an empty secret');
  return createHmac(digest.replace('/', '-'), secret).update(payload).digest('hex');
}

/** Escapes what may stand in neither a path nor a query, so `/`, `?`, `&` and `=` stay. */
function urlEncode(text: string, charset?: string): string {
  return text.replace(/[^\w\-.~!*'();/?:@&=+$,]+/g, (run) => percentEncode(run, charset));
}

function secret(message: Message, [alias]: string[]): string {
  const value = message.host.secret(alias!);
  if (value === undefined) throw new Error(`there is no secret ${JSON.stringify(alias)}; add it under [secrets]`);
  return value;
}

/** What Synapse and its XPath library add to XPath 1.0. */
export const SYNAPSE_FUNCTIONS: ReadonlyMap<string, XPathFunction> = new Map(
  Object.entries<XPathFunction>({
    'get-property': ofMessage(0, 3, (message, args) => xpathValue(propertyReader(args)(message))),
    base64Encode: ofStrings('string', 1, 2, (text, charset) => encodeText(text, charset).toString('base64')),
    base64Decode: ofStrings('string', 1, 2, (text, charset) => decodeText(Buffer.from(text, 'base64'), charset).trim()),
    'url-encode': ofStrings('string', 1, 2, urlEncode),
    'hmac-generate': ofStrings('string', 2, 3, hmac),
    encrypt: ofMessage(4, 6, encrypt),
    decrypt: ofMessage(4, 6, decrypt),
    'vault-lookup': ofMessage(1, 3, secret),
    ...CASE_AND_SUFFIX_FUNCTIONS,
  }),
);
