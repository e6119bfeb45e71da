import type { Endpoint } from '../../engine/endpoint.ts';
import type { FlowMessage } from '../../engine/flow-message.ts';
import { Fault } from '../../message/fault.ts';
import type { Incoming } from '../../message/message.ts';
import { setProperty } from '../../message/scopes.ts';
import { valueText } from '../../message/values.ts';

/** The error statuses that Axis2's blocking client hands on as replies, since SOAP faults come with them. */
const REPLY_STATUSES = [400, 409, 500];

/** Sends as `callout` and a blocking `call` do: a transport failure has `failureCode`, and most error statuses are faults. */
export async function sendBlocking(
  message: FlowMessage,
  endpoint: Endpoint,
  failureCode: number,
): Promise<Incoming | undefined> {
  const allowed = valueText(message.axis2.get('non.error.http.status.codes') ?? '')
    .split(/[\s,]+/)
    .map(Number);
  let reply: Incoming | undefined;
  message.isBlocking = true;
  try {
    reply = await endpoint.send(message);
  } catch (error) {
    const fault = Fault.from(error);
    const isTransport = typeof fault.code === 'number' && fault.code >= 101000 && fault.code < 103000;
    throw fault.with({ skipsHandlers: false, ...(isTransport && { code: failureCode }) });
  } finally {
    message.isBlocking = false;
  }
  const status = Number(reply?.axis2?.get('HTTP_SC') ?? 200);
  if (!reply || status < 300 || REPLY_STATUSES.includes(status) || allowed.includes(status)) return reply;
  reply.payload.discard();
  message.axis2.set('HTTP_SC', status);
  throw Fault.sending(status, `Transport error: ${status}`);
}

/** Waits for the send of a copy. Its fault is the original's, and so are the endpoint's fault handler and the status. */
export async function sendAs(
  original: FlowMessage,
  copy: FlowMessage,
  send: () => Promise<Incoming | undefined>,
): Promise<Incoming | undefined> {
  try {
    return await send();
  } catch (error) {
    original.handlers = copy.handlers;
    setProperty(original, 'axis2', 'HTTP_SC', copy.axis2.get('HTTP_SC'));
    throw error;
  }
}
