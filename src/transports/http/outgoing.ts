import { MediaType, mediaTypeOf, quote } from '../../message/content-type.ts';
import { Fault } from '../../message/fault.ts';
import type { Message } from '../../message/message.ts';
import { type Output, serialize } from '../../message/output.ts';
import { isSwitchedOn } from '../../message/scopes.ts';
import { valueText } from '../../message/values.ts';
import type { Backend } from './backends.ts';
import type { HeaderRules } from './header-rules.ts';
import { fieldValue, isToken } from './wire/syntax.ts';

export function methodOf(message: Message): string {
  const chosen = message.axis2.get('HTTP_METHOD') ?? 'POST';
  if (chosen === 'POST' || chosen === 'GET') return chosen;
  const method = valueText(chosen).trim();
  if (isToken(method) && !/^connect$/i.test(method)) return method.toUpperCase();
  throw new Fault(`HTTP_METHOD is ${JSON.stringify(method)}, which cannot be sent`);
}

export function contentOf(message: Message, method: string): Output {
  if (method !== 'GET' && method !== 'HEAD' && !isSwitchedOn(message, 'FORCE_POST_PUT_NOBODY'))
    return serialize(message);
  return { contentType: message.headers.get('Content-Type'), body: undefined, length: 0 };
}

export interface RequestParts {
  readonly method: string;
  readonly target: string;
  readonly contentType: string | undefined;
  readonly http10: boolean;
}

/** The request line and the headers, without those of framing. */
export function requestHead(message: Message, backend: Backend, rules: HeaderRules, parts: RequestParts): string {
  const { method, target, contentType, http10 } = parts;
  const { plainProxy, authorization } = backend;
  let { headers } = message;
  const isAbsolute = plainProxy !== undefined || isSwitchedOn(message, 'POST_TO_URI');
  const host = message.axis2.get('REQUEST_HOST_HEADER') ?? (rules.keepsHost ? headers.get('Host') : undefined);
  let text = `${method} ${isAbsolute ? backend.base + target : target} ${http10 ? 'HTTP/1.0' : 'HTTP/1.1'}\r\n`;
  text += `Host: ${host ? fieldValue(valueText(host)) : backend.authority}\r\n`;
  if (!rules.keepsUserAgent || !headers.has('User-Agent')) text += 'User-Agent: Myelin\r\n';
  if (lacksAction(message, contentType)) text += `SOAPAction: ${fieldValue(quote(message.action ?? ''))}\r\n`;
  if (authorization !== undefined) {
    headers = headers.clone();
    headers.set('Authorization', authorization);
  }
  if (plainProxy?.headerLines) {
    headers = headers.clone();
    headers.delete('Proxy-Authorization');
    text += plainProxy.headerLines;
  }
  return text + rules.lines(message, headers.raw, contentType);
}

/** SOAP 1.1 over HTTP needs the header, which a message from another transport does not have. */
function lacksAction(message: Message, contentType: string | undefined): boolean {
  if (message.isRest || contentType === undefined || message.headers.has('SOAPAction')) return false;
  return mediaTypeOf(contentType) === MediaType.soap11;
}
