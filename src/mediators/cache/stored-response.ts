import type { FlowMessage } from '../../engine/flow-message.ts';
import { encodingOf } from '../../message/formats/compression.ts';
import { HeaderMap } from '../../message/headers.ts';
import type { Values } from '../../message/message.ts';
import { serialize } from '../../message/output.ts';
import { Payload } from '../../message/payload.ts';
import { valueText } from '../../message/values.ts';

export interface StoredResponse {
  readonly status: number;
  readonly reason: string | undefined;
  /** Name, value, name, value… */
  readonly headers: string[];
  readonly hasChosenType: boolean;
  /** In ms since 1970. */
  readonly storedAt: number;
  readonly body: Buffer;
}

const FORMAT = 1;
const HEAD_START = 5;

/** These belong to one caller, and an entry may be served to many. */
const PERSONAL_HEADERS = ['Set-Cookie', 'Cookie', 'Authorization'];

export function statusOf(message: FlowMessage): number {
  const status = message.axis2.get('HTTP_SC');
  return (status !== undefined && Number(valueText(status))) || (message.isMadeFault ? 500 : 200);
}

/** The response as it would be sent. Its payload must be in memory. */
export function captureResponse(message: FlowMessage): StoredResponse {
  const { contentType, body } = serialize(message);
  const headers = message.headers.clone();
  for (const name of PERSONAL_HEADERS) headers.delete(name);
  if (contentType) headers.set('Content-Type', contentType);
  return {
    status: statusOf(message),
    reason: message.axis2.get('HTTP_SC_DESC')?.toString(),
    headers: headers.raw,
    hasChosenType: message.hasChosenType,
    storedAt: Date.now(),
    body: (body as Buffer | undefined) ?? Buffer.alloc(0),
  };
}

export function restoreResponse(message: FlowMessage, stored: StoredResponse): void {
  const headers = new HeaderMap([...stored.headers]);
  const encoding = encodingOf(headers.get('Content-Encoding'));
  const axis2: Values = new Map([['HTTP_SC', stored.status]]);
  if (stored.reason !== undefined) axis2.set('HTTP_SC_DESC', stored.reason);
  message.receive({ headers, axis2, payload: new Payload(stored.body, headers.get('Content-Type'), { encoding }) });
  message.hasChosenType = stored.hasChosenType;
  message.properties.delete('RESPONSE');
  message.isResponse = true;
}

export function encodeResponse({ body, ...rest }: StoredResponse): Buffer {
  const head = Buffer.from(JSON.stringify(rest));
  const prefix = Buffer.from([FORMAT, 0, 0, 0, 0]);
  prefix.writeUInt32BE(head.length, 1);
  return Buffer.concat([prefix, head, body]);
}

/** Undefined for what another release wrote into a shared cache, which then counts as a miss. */
export function decodeResponse(bytes: Buffer): StoredResponse | undefined {
  if (bytes[0] !== FORMAT) return undefined;
  const bodyStart = HEAD_START + bytes.readUInt32BE(1);
  return { ...JSON.parse(bytes.toString('utf8', HEAD_START, bodyStart)), body: bytes.subarray(bodyStart) };
}
