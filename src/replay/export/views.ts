import { isUtf8 } from 'node:buffer';
import { printable, printableLines } from '../../diagnostics/wording.ts';
import { HeaderMap } from '../../message/headers.ts';
import {
  type Call,
  type Capture,
  type ClientSide,
  type Content,
  isHttp,
  isHttpUrl,
  mainRequest,
  type Request,
  type Response,
} from '../capture.ts';
import { bodyText, headerOf, headerPairs, plainBody, unframedBody } from '../content.ts';
import { statusOf } from '../filter.ts';

export function listEntry(capture: Capture): object {
  const { id, service, client, calls, duration } = capture;
  const { method, url } = mainRequest(capture);
  const time = new Date(capture.time).toISOString();
  if (!client) return { id, time, service, method, url, kind: 'request' };
  return {
    id,
    time,
    service,
    method,
    url,
    kind: 'transaction',
    status: statusOf(capture),
    duration,
    calls: calls.length,
  };
}

export function listLine(capture: Capture): string {
  const { method, url } = mainRequest(capture);
  const time = new Date(capture.time).toISOString();
  return printable(
    `${capture.id}  ${time}  ${capture.service.padEnd(16)}  ${statusOf(capture) ?? '  -'}  ${method} ${url}`,
  );
}

interface HttpExchange {
  readonly url: string;
  readonly request: Request;
  readonly response: Response | undefined;
  /** Undefined for the client's exchange. */
  readonly call: Call | undefined;
}

/** The client's exchange first, and then those with back ends; each with an absolute URL. */
export function httpExchanges({ client, calls }: Capture): HttpExchange[] {
  const exchanges: HttpExchange[] = calls
    .filter(({ request }) => isHttpUrl(request.url))
    .map((call) => ({ url: call.request.url, request: call.request, response: call.response, call }));
  if (!client || !isHttp(client.protocol)) return exchanges;
  const { request, response, protocol } = client;
  const url = isHttpUrl(request.url)
    ? request.url
    : `${protocol}://${headerOf(request, 'host') ?? 'localhost'}${request.url}`;
  return [{ url, request, response, call: undefined }, ...exchanges];
}

/** Text where it is UTF-8, else base64. */
export function encodedBody(bytes: Buffer): { text: string; encoding?: 'base64' } {
  return isUtf8(bytes) && !bytes.includes(0)
    ? { text: bytes.toString() }
    : { text: bytes.toString('base64'), encoding: 'base64' };
}

function contentJson<T extends Content>(content: T): object {
  const { headers, body, form, ...rest } = content;
  const { text, encoding } = encodedBody(plainBody(content) ?? unframedBody(content)!);
  return { ...rest, headers: headerPairs(headers), body: form === 'missing' ? null : text, encoding };
}

/** All of a capture, for `show --json`. */
export function captureJson(capture: Capture): object {
  const { client, calls, details, isMasked } = capture;
  const exchange = ({ request, response }: Call | ClientSide): object => ({
    request: contentJson(request),
    response: response && contentJson(response),
  });
  const wire = details?.wire;
  const head = wire && Buffer.from(`${wire.line}\r\n${calls[0]!.request.headers}\r\n`, 'latin1');
  return {
    ...listEntry(capture),
    masked: isMasked,
    ...(client && { from: client.address || client.source, ...exchange(client) }),
    calls: calls.map((call) => ({
      start: call.start,
      duration: call.duration,
      ...exchange(call),
      failure: call.failure,
    })),
    ...(head && {
      metadata: Object.fromEntries(new HeaderMap([...wire.metadata])),
      writes: wire.writes,
      data: Buffer.concat([head, calls[0]!.request.body ?? Buffer.alloc(0)]).toString('base64'),
    }),
  };
}

function contentLines(mark: string, first: string, content: Content): string[] {
  const plain = plainBody(content) ?? unframedBody(content)!;
  const isBinary = plain.includes(0) && !/utf-?(16|32)/i.test(headerOf(content, 'content-type') ?? '');
  const body = isBinary
    ? [`(${plain.length} bytes that are not text; --json has them)`]
    : bodyText(content, plain).split(/\r?\n/);
  const rest = content.form === 'missing' ? ['', '(the body was not kept)'] : plain.length > 0 ? ['', ...body] : [];
  const head = [first, ...headerPairs(content.headers).map((pair) => pair.join(': '))];
  const lines = [...head.map(printable), ...rest.map(printableLines)];
  return [...lines.map((line) => `${mark} ${line}`.trimEnd()), ''];
}

/** All of a capture, for people. */
export function captureText(capture: Capture): string {
  const { client, calls } = capture;
  const request = (sent: Request): string[] => contentLines('>', `${sent.method} ${sent.url}`, sent);
  const response = (got: Response): string[] => contentLines('<', `${got.status || ''} ${got.reason}`.trim(), got);
  const parts = [[listLine(capture), '']];
  if (client)
    parts.push([printable(`From ${client.address || client.source} over ${client.protocol}`)], request(client.request));
  for (const [index, call] of calls.entries()) {
    parts.push(
      [client ? `Call ${index + 1}, after ${call.start} ms, took ${call.duration} ms` : 'To the back end'],
      request(call.request),
    );
    if (call.response) parts.push(response(call.response));
    if (call.failure) parts.push([printable(`Failed (${call.failure.code ?? 0}): ${call.failure.text}`), '']);
  }
  if (client?.response) parts.push([`To the client, after ${capture.duration} ms`], response(client.response));
  return parts.flat().join('\n');
}
