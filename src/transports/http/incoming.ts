import type { Runtime } from '../../engine/runtime.ts';
import { encodingOf } from '../../message/formats/compression.ts';
import { HeaderMap } from '../../message/headers.ts';
import type { Incoming, Values } from '../../message/message.ts';
import { Payload } from '../../message/payload.ts';
import type { Head } from './wire/head.ts';
import type { SizeLimits } from './wire/parser.ts';
import type { Body } from './wire/reader.ts';

const PLAIN_CONNECTION = /^(?:keep-alive|close)$/i;

/** A request or a reply, as the engine takes it. A GET without a body has a SOAP 1.2 envelope, as upstream. */
export function incomingOf(head: Head, body: Body, axis2: Values, defaultType?: string, isGet = false): Incoming {
  const headers = new HeaderMap(endToEndHeaders(head));
  const payload = new Payload(body, headers.get('Content-Type') ?? (body && defaultType), {
    encoding: encodingOf(headers.get('Content-Encoding')),
    length: head.length < 0 ? undefined : head.length,
    soapVersion: isGet && body === undefined ? 'soap12' : undefined,
  });
  return { headers, payload, axis2 };
}

/** Those that `Connection` names go now, not on the way out: a caller must not remove a header that mediation adds. */
function endToEndHeaders({ headers, connection }: Head): string[] {
  if (connection === undefined || PLAIN_CONNECTION.test(connection)) return headers;
  const named = new Set(connection.split(',').map((name) => name.trim().toLowerCase()));
  return headers.filter((_, i) => !named.has(headers[i - (i % 2)]!.toLowerCase()));
}

/** Bodies that are gathered whole get a share of `held_bytes`; the rest is for those that mediators read. */
export function sizeLimitsOf({ headBytes, heldBytes }: Runtime['limits']): SizeLimits {
  return { maxHeadBytes: headBytes, maxGatheredBytes: heldBytes / 8 };
}
