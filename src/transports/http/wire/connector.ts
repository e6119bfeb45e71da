import { once } from 'node:events';
import { connect, isIP, type OnReadOpts, type Socket } from 'node:net';
import type { ConnectionOptions } from 'node:tls';
import { SendError } from './client-request.ts';
import { readResponseHead } from './head.ts';
import { MessageParser } from './parser.ts';

export interface ForwardProxy {
  readonly host: string;
  readonly port: number;
  /** A `Proxy-Authorization` line, or nothing. */
  readonly headerLines: string;
}

/** The way to one server. */
export interface Route {
  /** A name or an address, without brackets. */
  readonly host: string;
  readonly port: number;
  readonly proxy?: ForwardProxy | undefined;
  readonly tls?: (() => Promise<ConnectionOptions>) | undefined;
  readonly connectTimeoutMs: number;
  /** Sees the connection before anything is sent on it, and may throw. */
  vet?(socket: Socket): void;
}

const MAX_PROXY_HEAD = 16 * 1024;

/** Connects, directly or through a proxy, and shakes hands. The time limit covers all of that. */
export async function openRoute(route: Route, onread: OnReadOpts, cancel: AbortSignal): Promise<Socket> {
  const tlsOptions = await route.tls?.();
  cancel.throwIfAborted();
  const { host, port } = route.proxy ?? route;
  let socket = connect({ host, port, noDelay: true, allowHalfOpen: true, ...(tlsOptions === undefined && { onread }) });
  // Whoever waits below has a listener of its own; this one covers the moments in between.
  socket.on('error', () => {});
  const giveUp = (): void => void socket.destroy(new SendError('connect-timeout', timeoutText(route)));
  const timer = route.connectTimeoutMs > 0 ? setTimeout(giveUp, route.connectTimeoutMs) : undefined;
  cancel.addEventListener('abort', giveUp);
  try {
    const tls = tlsOptions && (await import('node:tls'));
    if (socket.destroyed) throw socket.errored;
    if (socket.connecting) await once(socket, 'connect');
    route.vet?.(socket);
    if (tls === undefined) return socket;
    if (route.proxy !== undefined) await tunnel(socket, route, route.proxy);
    socket = tls.connect({ ...tlsOptions, socket, host: route.host, servername: isIP(route.host) ? '' : route.host });
    socket.on('error', () => {});
    await once(socket, 'secureConnect');
    return socket;
  } catch (error) {
    socket.destroy();
    throw error;
  } finally {
    clearTimeout(timer);
    cancel.removeEventListener('abort', giveUp);
  }
}

function timeoutText({ connectTimeoutMs }: Route): string {
  return `no connection within ${connectTimeoutMs} ms ([transport.http] connection_timeout)`;
}

function tunnel(socket: Socket, { host, port }: Route, proxy: ForwardProxy): Promise<void> {
  const authority = `${host.includes(':') ? `[${host}]` : host}:${port}`;
  const parser = new MessageParser((text) => readResponseHead(text, 'HEAD'), { maxHeadBytes: MAX_PROXY_HEAD });
  socket.write(`CONNECT ${authority} HTTP/1.1\r\nHost: ${authority}\r\n${proxy.headerLines}\r\n`, 'latin1');
  return new Promise((resolve, reject) => {
    const refuse = (why: string): void => reject(new Error(`the proxy ${proxy.host}:${proxy.port} ${why}`));
    const onEnd = (): void => refuse('closed the connection');
    const onData = (chunk: Buffer): void => {
      try {
        parser.feed(chunk, 0);
      } catch {
        refuse('does not answer in HTTP');
        return;
      }
      if (parser.head === undefined) return;
      socket.off('data', onData).off('end', onEnd).off('error', reject);
      if (parser.head.status >= 200 && parser.head.status < 300) resolve();
      else refuse(`answered CONNECT with ${parser.head.status}`);
    };
    socket.on('data', onData).on('end', onEnd).on('error', reject);
  });
}
