import type { FlowMessage } from '../engine/flow-message.ts';
import type { OutsideCall } from '../engine/outside.ts';
import { Fault } from '../message/fault.ts';
import { HeaderMap } from '../message/headers.ts';
import type { Observable } from '../message/host.ts';
import type { Incoming } from '../message/message.ts';
import { serialize } from '../message/output.ts';
import { Payload } from '../message/payload.ts';
import { wishOf } from '../transports/common/mediate.ts';
import type { ClientRequest } from '../transports/http/wire/client-request.ts';
import { parseXml } from '../xml/reader.ts';
import type { XmlElement } from '../xml/tree.ts';
import { writeXmlBytes } from '../xml/writer.ts';
import type { Content, Failure, Request, Response, Scopes } from './capture.ts';
import { headerLines, headerPairs } from './content.ts';
import { fromPlain, toPlain } from './plain-values.ts';
import { MASK } from './redact/secrets.ts';

// Capture and verify both describe what leaves a flow with these, so that the two can be compared.

const JSON_LINE = 'Content-Type: application/json\r\n';

export function headersOfRequest({ head }: ClientRequest): string {
  return head.slice(head.indexOf('\r\n') + 2);
}

/** The addresses of files, brokers and databases carry their credentials. */
export function withoutCredentials(address: string): string {
  return address
    .replace(/(\/\/[^/:@?]*:).*@/s, `$1${MASK}@`)
    .replace(/([?&;][^=&;]*(?:pass|pwd|secret|token|credential)[^=&;]*=)[^&;]*/gi, `$1${MASK}`);
}

export function linesOf(headers: HeaderMap): string {
  return headerLines(headers.raw.map((text) => text.replace(/[\r\n]/g, ' ')));
}

/** A message as a transport other than HTTP would write it. The message itself stays as it is. */
export function describeMessage(message: FlowMessage, method: string, address: string): Request {
  const request = { method, url: withoutCredentials(address), headers: linesOf(message.headers) };
  try {
    if (message.payload.isPending) return { ...request, body: undefined, form: 'missing' };
    const copy = message.clone();
    const { contentType, body } = serialize(copy);
    if (contentType) copy.headers.set('Content-Type', contentType);
    return { ...request, headers: linesOf(copy.headers), body: body as Buffer | undefined, form: 'whole' };
  } catch {
    // The transport meets the same fault.
    return { ...request, body: undefined, form: 'whole' };
  }
}

/** The content as it came. */
export function contentOfPayload(payload: Payload): Pick<Content, 'body' | 'form'> {
  const { options } = payload;
  if (options.view) return { body: writeXmlBytes(options.view()), form: 'whole' };
  if (payload.isPending) return { body: undefined, form: 'missing' };
  return { body: payload.takeOriginal() as Buffer | undefined, form: 'whole' };
}

export function incomingOfContent({ headers, body }: Content, scopes: Scopes | undefined): Incoming {
  const view = scopes?.isView && body ? (): XmlElement => parseXml(body).root : undefined;
  return {
    headers: new HeaderMap(headerPairs(headers).flat()),
    payload: new Payload(body, scopes?.contentType, { view }),
    axis2: new Map(Object.entries(scopes?.axis2 ?? {})) as Incoming['axis2'],
  };
}

/** How a flow ended whose client does not speak HTTP: it decides where a file goes, or whether a message is acknowledged. */
export function outcomeOf(message: FlowMessage, protocol: string): Response {
  const { failure } = message.flow;
  const code = protocol === 'vfs' || protocol === 'file' ? message.headers.get('ERROR_CODE') : undefined;
  const declared = code ? `failed with ERROR_CODE ${code}` : wishOf(message)?.kind;
  const reason = declared ?? (failure ? `failed with error ${failure.code}` : 'done');
  return { status: 0, reason, headers: '', body: undefined, form: 'whole' };
}

export function describeOutsideCall(call: OutsideCall): Request {
  return {
    method: call.operation,
    url: withoutCredentials(call.address),
    ...contentOrNone(() => contentOfRequest(call.request())),
  };
}

export function describeResult(result: Observable): Response {
  return { status: 0, reason: '', ...contentOrNone(() => jsonContent(result)) };
}

export function resultOf({ body }: Response): Observable {
  return fromPlain(JSON.parse(String(body)));
}

function contentOfRequest(request: Observable): Content {
  const { headers, body, ...rest } = Object(request) as Record<string, Observable>;
  const isMessage = Array.isArray(headers) && Buffer.isBuffer(body) && Object.keys(rest).length === 0;
  return isMessage ? { headers: linesOf(new HeaderMap(headers)), body, form: 'whole' } : jsonContent(request);
}

function jsonContent(value: Observable): Content {
  return { headers: JSON_LINE, body: Buffer.from(JSON.stringify(toPlain(value))), form: 'whole' };
}

/** What cannot be written costs the capture its body, and the flow nothing. */
function contentOrNone(content: () => Content): Content {
  try {
    return content();
  } catch {
    return { headers: JSON_LINE, body: undefined, form: 'missing' };
  }
}

export function failureOf(error: unknown): Failure {
  const { message, options } = Fault.from(error);
  const { cause: _, ...rest } = options;
  return { ...rest, text: message, ...(!(error instanceof Fault) && { isPlainError: true }) };
}

/** What was thrown. Its catcher may treat a fault otherwise than a library's error. */
export function errorOf(failure: Failure): Error {
  return failure.isPlainError ? new Error(failure.text) : faultOf(failure);
}

export function faultOf({ text, isPlainError: _, ...options }: Failure): Fault {
  return new Fault(text, options);
}
