import { isUtf8 } from 'node:buffer';
import type { FlowMessage } from '../../engine/flow-message.ts';
import { kindOf, MediaType, mediaTypeOf } from '../../message/content-type.ts';
import { isTrue } from '../../message/values.ts';
import { type Content, wholeContent } from '../common/departure.ts';
import type { Frame } from './channel.ts';

export const SOURCE_HANDSHAKE = 'websocket.source.handshake.present';
export const TARGET_HANDSHAKE = 'websocket.target.handshake.present';
export const SUBSCRIBER_PATH = 'websocket.subscriber.path';
const BINARY_FRAME = 'websocket.binary.frame.present';
const TEXT_FRAME = 'websocket.text.frame.present';

export const NO_CONTENT: Content = { bytes: Buffer.alloc(0), contentType: undefined };

/** Without a type, a frame is plain text or plain bytes. */
export function contentOf({ bytes, isBinary }: Frame, contentType: string | undefined): Content {
  return { bytes, contentType: contentType ?? (isBinary ? MediaType.binary : MediaType.text) };
}

/** Upstream sets these in both scopes. */
export function mark(message: FlowMessage, name: string, value: string | boolean = true): void {
  message.properties.set(name, value);
  message.axis2.set(name, value);
}

export function markFrame(message: FlowMessage, { isBinary }: Frame): void {
  mark(message, isBinary ? BINARY_FRAME : TEXT_FRAME);
}

export function isHandshake({ properties }: FlowMessage): boolean {
  return properties.has(SOURCE_HANDSHAKE) || properties.has(TARGET_HANDSHAKE);
}

/** A binary frame stays one until its content is replaced. A text frame must be UTF-8. */
export async function frameOf(message: FlowMessage): Promise<Frame> {
  const { bytes, contentType } = await wholeContent(message);
  const isUntouched = !message.hasChosenType && !message.isReply;
  const isBinary =
    (isUntouched && isTrue(message.properties.get(BINARY_FRAME))) ||
    (contentType !== undefined && kindOf(mediaTypeOf(contentType)) === 'binary') ||
    !isUtf8(bytes);
  return { bytes, isBinary };
}

export function typeInSubprotocol(subprotocol: string): string | undefined {
  return /^synapse\(contentType='([^']+)'\)$/.exec(subprotocol)?.[1];
}
