// The HTTP transport on a runtime with no artifacts, where a function stands in for mediation.
import { once } from 'node:events';
import http from 'node:http';
import https from 'node:https';
import { buffer } from 'node:stream/consumers';
import { expect, onTestFinished } from 'vitest';
import { silentLog } from '../../src/diagnostics/log.ts';
import { Catalog } from '../../src/engine/catalog.ts';
import { takeReply } from '../../src/engine/exchange.ts';
import { answer } from '../../src/engine/response.ts';
import { Runtime } from '../../src/engine/runtime.ts';
import { setProperty } from '../../src/message/scopes.ts';
import { httpTransport } from '../../src/transports/http/spec.ts';
import { listenForTest } from './raw-socket.ts';
import { settingsOf } from './settings.ts';

export interface HttpSetup {
  /** Lines under `[transport.http]`. */
  toml?: string;
  files?: Record<string, string | Buffer>;
  secure?: boolean;
  wireLog?: boolean;
}

export async function startHttp(mediate, { toml = '', files = {}, secure = false, wireLog = false }: HttpSetup = {}) {
  const { settings, problems } = settingsOf({
    'conf/deployment.toml': `[transport.http]
      listener.port = 0
      listener.bind_address = "127.0.0.1"
      listener.secured_enable = ${secure}
      listener.secured_port = 0
      listener.secured_bind_address = "127.0.0.1"
      ${toml}`,
    ...files,
  });
  expect(problems.all.filter(({ severity }) => severity === 'error')).toEqual([]);
  const lines: string[] = [];
  const write = (text: string) => void lines.push(text);
  const log = {
    ...silentLog,
    debug: write,
    info: write,
    warn: write,
    error: write,
    isEnabled: () => wireLog,
    category: () => log,
  };
  const catalog = new Catalog({
    mediators: [],
    artifacts: [],
    endpoint: undefined,
    transports: [httpTransport],
    lacking: {},
  });
  const runtime = new Runtime({ mode: 'run', settings, log, catalog, registry: { get() {} }, dispatcher: mediate });
  const transport = await runtime.transports.load(httpTransport);
  onTestFinished(() => runtime.transports.close());
  const stop = await transport.start();
  onTestFinished(stop);
  const lastUrl = (scheme: string) => lines.findLast((line) => line.startsWith(`Listening on ${scheme}:`))?.slice(13);
  const url = lastUrl('http');
  return {
    runtime,
    transport,
    lines,
    lastUrl,
    stop,
    url,
    port: Number(new URL(url).port),
    secureUrl: lastUrl('https'),
  };
}

export function sendTo(message, address: string, destination = {}) {
  const defaults = { address, isOneWay: false, timeout: 30_000, isCallerChosen: false };
  return message.flow.runtime.transports.send(message, { ...defaults, ...destination });
}

/** Mediation that sets axis2 properties, sends the request on, and answers with the reply. */
export function relayTo(address: string, axis2 = {}, destination = {}) {
  return async (message) => {
    for (const [name, value] of Object.entries(axis2)) setProperty(message, 'axis2', name, value);
    await takeReply(message, await sendTo(message, address, destination));
    return answer(message);
  };
}

/** A back end that keeps each request, and echoes its body unless `reply` is given. */
export async function recordingBackend(reply = undefined, tls: https.ServerOptions = undefined) {
  const seen = [];
  const handle = async (request, response) => {
    const body = await buffer(request).catch(() => undefined);
    if (body === undefined) return;
    seen.push(Object.assign(request, { body }));
    if (reply) reply(response, request);
    else response.end(body);
  };
  const port = await listenForTest(tls ? https.createServer(tls, handle) : http.createServer(handle));
  return { seen, port, url: `${tls ? 'https' : 'http'}://127.0.0.1:${port}` };
}

/** One request on a connection of its own. A body given in pieces is sent in chunks, after the head. */
export async function call(url: string, options: https.RequestOptions & { body?: string | Buffer | string[] } = {}) {
  const { body, ...rest } = options;
  const request = (url.startsWith('https') ? https : http).request(url, {
    method: body ? 'POST' : 'GET',
    agent: false,
    ...rest,
  });
  const answered = once(request, 'response');
  if (Array.isArray(body)) {
    request.setHeader('Expect', '100-continue').flushHeaders();
    await once(request, 'continue');
    for (const piece of body) request.write(piece);
  }
  request.end(Array.isArray(body) ? undefined : body);
  const [response] = await answered;
  const { socket } = response;
  const tls = socket.encrypted
    ? {
        protocol: socket.getProtocol(),
        cipher: socket.getCipher().standardName,
        subject: socket.getPeerCertificate().subject?.CN,
      }
    : {};
  const bytes = await buffer(response);
  return {
    status: response.statusCode,
    reason: response.statusMessage,
    headers: response.headers,
    bytes,
    text: String(bytes),
    ...tls,
  };
}
