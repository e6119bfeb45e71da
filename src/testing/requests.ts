import type { FlowMessage } from '../engine/flow-message.ts';
import type { Runtime } from '../engine/runtime.ts';
import { parameterOf } from '../message/content-type.ts';
import { encodeText } from '../platform/charset.ts';
import type { Content } from '../replay/capture.ts';
import { headerPairs, isFramingHeader } from '../replay/content.ts';
import { httpListenerSection } from '../settings/sections/http.ts';
import { serverSection } from '../settings/sections/server.ts';
import { Listeners } from '../transports/http/listeners.ts';
import type { Head } from '../transports/http/wire/head.ts';
import type { ServerRequest, ServerResponse } from '../transports/http/wire/server-connection.ts';
import { guessMediaType } from './bodies.ts';

export interface Header {
  readonly name: string;
  readonly value: string;
}

/** What the HTTP parser would make of a message. */
export interface Parsed {
  readonly head: Head;
  readonly body: Buffer | undefined;
}

export interface OfflineRequest extends Parsed {
  readonly method: string;
  readonly target: string;
  readonly protocol: string;
  respond(response: ServerResponse): boolean;
}

export function headersOf({ headers }: Content): Header[] {
  return headerPairs(headers).map(([name, value]) => ({ name, value }));
}

export function parsedBytes(headers: readonly Header[], body: Buffer | undefined): Parsed {
  const raw = headers.flatMap(({ name, value }) => (isFramingHeader(name) ? [] : [name, value]));
  return {
    head: { headers: raw, http10: false, keepAlive: true, connection: undefined, length: body?.length ?? 0 },
    body,
  };
}

/** Of headers and a payload that a suite spells out. */
export function parsedText(headers: readonly Header[], payload: string | undefined): Parsed {
  if (payload === undefined) return parsedBytes(headers, undefined);
  const contentType = headers.find(({ name }) => name.toLowerCase() === 'content-type')?.value;
  const guessed = contentType === undefined ? [{ name: 'Content-Type', value: guessMediaType(payload) }] : [];
  return parsedBytes([...headers, ...guessed], encodeText(payload, parameterOf(contentType, 'charset')));
}

const listenersOf = (runtime: Runtime): Listeners => new Listeners(runtime);

/** The message that the HTTP listener would start a flow with. */
export function messageOf(
  runtime: Runtime,
  { head, method, target, body, respond, protocol }: OfflineRequest,
): FlowMessage {
  const connection = { socket: { remoteAddress: '127.0.0.1' } };
  const request = { head: { ...head, method, target, expectsContinue: false }, body, connection, respond };
  return runtime.shared(listenersOf).messageOf(request as unknown as ServerRequest, protocol);
}

export function isLoopback({ hostname }: URL): boolean {
  return /^(localhost|127(\.\d+){3}|\[::1\])$/.test(hostname);
}

/** Whether the address leads back to this server's listeners. */
export function isOwnAddress(url: URL, { settings }: Runtime): boolean {
  const { port, securedPort } = settings.section(httpListenerSection);
  const own = (url.protocol === 'https:' ? securedPort : port) + settings.section(serverSection).offset;
  return isLoopback(url) && Number(url.port) === own;
}
