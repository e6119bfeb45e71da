import { encodingOf } from '../../message/formats/compression.ts';
import { HeaderMap } from '../../message/headers.ts';
import type { Incoming, Values } from '../../message/message.ts';
import { Payload } from '../../message/payload.ts';
import type { Head } from './wire/head.ts';
import type { Body } from './wire/reader.ts';

const PLAIN_CONNECTION = /^(?:keep-alive|close)$/i;

/** A request or a reply, as the engine takes it. A GET without a body has a SOAP 1.2 envelope, as upstream. */
export function incomingOf(head: Head, body: Body, axis2: Values, defaultType?: string, isGet = false): Incoming {
  const headers = new HeaderMap(head.headers);
  // These go now, and not on the way out: a caller must not be able to remove a header that mediation adds.
  if (head.connection !== undefined && !PLAIN_CONNECTION.test(head.connection)) {
    for (const name of new Set(head.connection.toLowerCase().split(','))) headers.delete(name.trim());
  }
  const payload = new Payload(body, headers.get('Content-Type') ?? (body && defaultType), {
    encoding: encodingOf(headers.get('Content-Encoding')),
    length: head.length < 0 ? undefined : head.length,
    soapVersion: isGet && body === undefined ? 'soap12' : undefined,
  });
  return { headers, payload, axis2 };
}
