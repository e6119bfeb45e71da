import { EventEmitter, on, once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { connect as connectTls } from 'node:tls';
import type { Settings } from '../../settings/settings.ts';
import { escapeAttribute } from '../../xml/escape.ts';
import { tlsConnectOptions } from '../common/client-tls.ts';
import type { Lifeline } from '../common/connections.ts';
import type { Account } from './account.ts';

// The library's own sockets cannot be given a trust store, go on in plain text when STARTTLS is not offered, and
// garble a character that is split between two reads. So it is handed a socket that is ready.

const LONGEST_GREETING = 65_536;

/** Connects and, unless the account says otherwise, secures the connection. It closes when the line is cut. */
export async function openStream(account: Account, settings: Settings, lifeline: Lifeline): Promise<Socket> {
  const { host, port, domain } = account;
  const tie = (socket: Socket): Socket => {
    lifeline.onCut(() => socket.destroy());
    socket.on('close', () => lifeline.cut(new Error('the server closed the connection')));
    return socket.on('error', (error) => lifeline.cut(error));
  };
  const plain = tie(connect({ host, port, noDelay: true }));
  await once(plain, 'connect');
  if (!account.usesTls) return plain;
  const header = `<stream:stream to="${escapeAttribute(domain)}" version="1.0" xmlns="jabber:client" xmlns:stream="http://etherx.jabber.org/streams">`;
  const features = await exchange(plain, header, /<\/(\w+:)?(features|stream)>|features\s*\/>/);
  if (!features.includes('<starttls')) {
    throw new Error(`the server offers no STARTTLS for ${domain}; transport.xmpp.tls = false goes without`);
  }
  const verdict = await exchange(plain, '<starttls xmlns="urn:ietf:params:xml:ns:xmpp-tls"/>', /\/>|<\/\w+>/);
  if (!verdict.includes('<proceed')) throw new Error('the server refused STARTTLS');
  const secured = tie(connectTls({ ...tlsConnectOptions({}, domain, settings), host: domain, socket: plain }));
  await once(secured, 'secureConnect');
  return secured;
}

async function exchange(socket: Socket, request: string, end: RegExp): Promise<string> {
  let text = '';
  socket.write(request);
  for await (const [chunk] of on(socket, 'data')) {
    text += chunk;
    if (end.test(text) || text.length > LONGEST_GREETING) break;
  }
  return text;
}

/** A socket class for the library, whose one instance stands for `socket`. */
export function socketClassFor(socket: Socket, isSecure: boolean): new () => EventEmitter {
  return class extends EventEmitter {
    readonly secure = isSecure;
    readonly write = socket.write.bind(socket);
    readonly end = socket.end.bind(socket);

    connect(): void {
      socket.setEncoding('utf8').on('close', () => this.emit('close'));
      socket.on('data', (text) => {
        try {
          this.emit('data', text);
        } catch (error) {
          socket.destroy(error as Error);
        }
      });
      queueMicrotask(() => this.emit('connect'));
    }
  };
}
