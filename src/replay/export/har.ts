import { STATUS_CODES } from 'node:http';
import type { Capture, Content, Request, Response } from '../capture.ts';
import { headerOf, headerPairs, plainBody, splitUrl, unframedBody } from '../content.ts';
import { encodedBody, httpExchanges } from './views.ts';

const NO_RESPONSE: Response = { status: 0, reason: '', headers: '', body: undefined, form: 'whole' };

/** The entries of an HTTP Archive 1.2. Fields of our own start with an underscore, as that format asks. */
export function harEntries(capture: Capture): object[] {
  return httpExchanges(capture).map(({ url, request, response, call }) => {
    const time = (call ?? capture).duration;
    return {
      startedDateTime: new Date(capture.time + (call?.start ?? 0)).toISOString(),
      time,
      request: harRequest(request, url),
      response: harResponse(response ?? NO_RESPONSE),
      cache: {},
      timings: { send: 0, wait: time, receive: 0 },
      _capture: capture.id,
      _service: capture.service,
      _side: call ? 'backend' : 'client',
      _error: call?.failure?.text,
    };
  });
}

function named(pairs: Iterable<[string, string]>): object[] {
  return Array.from(pairs, ([name, value]) => ({ name, value }));
}

function common(content: Content): object {
  const bodySize = content.form === 'missing' ? -1 : (unframedBody(content)?.length ?? 0);
  return {
    httpVersion: 'HTTP/1.1',
    cookies: [],
    headers: named(headerPairs(content.headers)),
    headersSize: -1,
    bodySize,
  };
}

function harRequest(request: Request, url: string): object {
  const body = unframedBody(request);
  const { text, encoding } = encodedBody(body ?? Buffer.alloc(0));
  return {
    method: request.method,
    url,
    ...common(request),
    queryString: named(new URLSearchParams(splitUrl(url).query)),
    postData: body?.length
      ? { mimeType: headerOf(request, 'content-type') ?? '', text, _encoding: encoding }
      : undefined,
  };
}

function harResponse(response: Response): object {
  const plain = plainBody(response) ?? response.body!;
  return {
    status: response.status,
    statusText: response.reason || (STATUS_CODES[response.status] ?? ''),
    ...common(response),
    content: { size: plain.length, mimeType: headerOf(response, 'content-type') ?? '', ...encodedBody(plain) },
    redirectURL: headerOf(response, 'location') ?? '',
  };
}
