import type { Runtime } from '../engine/runtime.ts';
import { parameterOf } from '../message/content-type.ts';
import { encodeText } from '../platform/charset.ts';
import type { Content } from '../replay/capture.ts';
import { headerPairs, isFramingHeader } from '../replay/content.ts';
import { headOf, type Parsed } from '../replay/offline-witness.ts';
import { httpListenerSection } from '../settings/sections/http.ts';
import { serverSection } from '../settings/sections/server.ts';
import { guessMediaType } from './bodies.ts';

export interface Header {
  readonly name: string;
  readonly value: string;
}

export function headersOf({ headers }: Content): Header[] {
  return headerPairs(headers).map(([name, value]) => ({ name, value }));
}

export function parsedBytes(headers: readonly Header[], body: Buffer | undefined): Parsed {
  const raw = headers.flatMap(({ name, value }) => (isFramingHeader(name) ? [] : [name, value]));
  return { head: headOf(raw, body?.length ?? 0), body };
}

/** Of headers and a payload that a suite spells out. */
export function parsedText(headers: readonly Header[], payload: string | undefined): Parsed {
  if (payload === undefined) return parsedBytes(headers, undefined);
  const contentType = headers.find(({ name }) => name.toLowerCase() === 'content-type')?.value;
  const guessed = contentType === undefined ? [{ name: 'Content-Type', value: guessMediaType(payload) }] : [];
  return parsedBytes([...headers, ...guessed], encodeText(payload, parameterOf(contentType, 'charset')));
}

export function isLoopback({ hostname }: URL): boolean {
  return /^(localhost|127(\.\d+){3}|\[::1\])$/.test(hostname);
}

export function portOf({ port, protocol }: URL): number {
  return Number(port) || (protocol === 'https:' ? 443 : 80);
}

/** Whether the address leads back to this server's listeners. */
export function isOwnAddress(url: URL, { settings }: Runtime): boolean {
  const { port, securedPort } = settings.section(httpListenerSection);
  const own = (url.protocol === 'https:' ? securedPort : port) + settings.section(serverSection).offset;
  return isLoopback(url) && portOf(url) === own;
}
