import { once } from 'node:events';
import { createServer, type IncomingMessage, type RequestListener } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import type { AddressInfo } from 'node:net';
import { WebSocketServer } from 'ws';
import { errorText } from '../../diagnostics/error-text.ts';
import type { Runtime } from '../../engine/runtime.ts';
import type { Stop } from '../../engine/transport.ts';
import { wsSection } from '../../settings/sections/websocket.ts';
import { artifactOf } from '../common/arrival.ts';
import { dropReporter } from '../common/drops.ts';
import { bindAddressOf, cannotOpen, listeningOn } from '../common/ports.ts';
import { typeInSubprotocol } from './frames.ts';
import { type InboundConfig, PORT } from './inbound-config.ts';
import { Subscriber } from './subscriber.ts';

const SUBPROTOCOL_HEADER = 'sec-websocket-protocol';

const answerPlainRequest: RequestListener = (request, response) => {
  if (request.url === '/health') response.end();
  else response.writeHead(426, { Upgrade: 'websocket' }).end();
};

export async function listen(config: InboundConfig, runtime: Runtime): Promise<Stop> {
  const { limits, settings } = runtime;
  const log = runtime.log.category('websocket');
  const options = { maxHeaderSize: limits.headBytes, headersTimeout: limits.headTimeout, requestTimeout: 0 };
  const server = config.tls
    ? createSecureServer({ ...options, ...config.tls(), handshakeTimeout: limits.headTimeout }, answerPlainRequest)
    : createServer(options, answerPlainRequest);
  server.maxConnections = settings.section(wsSection).maxConnections;
  const drop = dropReporter('A connection', log, { artifact: artifactOf(config.source) });
  server.on('drop', () => drop('[transport.ws] listener.max_connections are open'));
  const upgrader = new WebSocketServer({ noServer: true, clientTracking: false, maxPayload: limits.frameBytes });
  const subprotocols = new WeakMap<IncomingMessage, string>();
  upgrader.on('headers', (lines, request) => {
    if (subprotocols.has(request)) lines.push(`Sec-WebSocket-Protocol: ${subprotocols.get(request)}`);
  });
  const paths = new Map<string, Set<Subscriber>>();
  server.on('upgrade', (request, socket, head) => {
    // Upstream's subprotocol is not a token, so the library would refuse it.
    const offered = request.headers[SUBPROTOCOL_HEADER]?.split(',').map((name) => name.trim());
    const chosen = offered?.find(typeInSubprotocol);
    delete request.headers[SUBPROTOCOL_HEADER];
    if (chosen) subprotocols.set(request, chosen);
    upgrader.handleUpgrade(request, socket, head, (webSocket) => {
      const path = request.url!.split('?')[0]!;
      const neighbours = paths.get(path) ?? new Set();
      const contentType = (chosen && typeInSubprotocol(chosen)) || config.contentType;
      const subscriber = new Subscriber(webSocket, request, { ...config, contentType }, neighbours, runtime);
      paths.set(path, neighbours.add(subscriber));
      void subscriber.finished.then(() => neighbours.delete(subscriber) && neighbours.size === 0 && paths.delete(path));
    });
  });
  const place = { port: config.port, host: bindAddressOf(settings), setting: PORT };
  await once(server.listen({ port: place.port, host: place.host, exclusive: true }), 'listening').catch(
    (error: unknown) => Promise.reject(cannotOpen(place, error)),
  );
  server.on('error', (error) => log.error(`The WebSocket listener met an error: ${errorText(error)}`));
  log.info(listeningOn(config.source.protocol, place.host, (server.address() as AddressInfo).port));
  return async () => {
    upgrader.close();
    server.close().closeAllConnections();
    await Promise.all([...paths.values()].flatMap((all) => [...all].map((subscriber) => subscriber.stop())));
  };
}
