import { isUtf8 } from 'node:buffer';
import type { FlowMessage } from '../../engine/flow-message.ts';
import { MediaType } from '../../message/content-type.ts';
import { encodingOf } from '../../message/formats/compression.ts';
import type { HeaderMap } from '../../message/headers.ts';
import { Payload } from '../../message/payload.ts';
import { valueText } from '../../message/values.ts';
import { incomingOf } from './arrival.ts';
import { type Content, serializedContent } from './departure.ts';

/** These describe one HTTP connection, or are written from the payload. */
const OF_ONE_HOP =
  /^(connection|content-length|content-type|expect|host|keep-alive|proxy-connection|te|trailer|transfer-encoding|upgrade)$/i;

/** Brokers take whole messages, so a streamed payload is collected first. */
export async function bodyOf(message: FlowMessage): Promise<Content> {
  if (message.payload.isPending) await message.collect();
  return serializedContent(message);
}

/** The transport headers that go to a broker. Repeats are joined, since a broker's are a map. */
export function forwardedHeaders({ headers }: FlowMessage): Map<string, string> {
  const forwarded = new Map<string, string>();
  for (const [name, value] of headers) {
    if (!OF_ONE_HOP.test(name)) forwarded.set(name, forwarded.has(name) ? `${forwarded.get(name)}, ${value}` : value);
  }
  return forwarded;
}

/** What mediation has asked of the sender, in the axis2 scope or as a transport header. */
export function instruction(message: FlowMessage, name: string): string | undefined {
  const value = message.axis2.get(name);
  return (value === undefined ? message.headers.get(name) : valueText(value)) || undefined;
}

/** For a message whose type nothing names. */
export function guessContentType(bytes: Buffer): string {
  if (!isUtf8(bytes) || bytes.includes(0)) return 'application/octet-stream';
  const start = bytes.toString('utf8', 0, 256).trimStart();
  if (start.startsWith('<')) return MediaType.soap11;
  return /^(\{\s*["}]|\[\s*([[\]{"]|(-?[\d.]+|true|false|null)\s*[,\]]))/.test(start) ? MediaType.json : MediaType.text;
}

/** Also labels the headers, so that the type travels on with the message. */
export function payloadOf(bytes: Buffer, declaredType: string | undefined, headers: HeaderMap): Payload {
  const { payload } = incomingOf({ bytes, contentType: declaredType ?? guessContentType(bytes) }, headers);
  const encoding = encodingOf(headers.get('Content-Encoding'));
  return encoding ? new Payload(bytes, payload.contentType, { encoding }) : payload;
}
