import { once } from 'node:events';
import net from 'node:net';
import { onTestFinished } from 'vitest';

/** Listens on a free loopback port until the test ends. */
export async function listenForTest(server: net.Server): Promise<number> {
  const sockets = new Set<net.Socket>();
  server.on('connection', (socket) => sockets.add(socket.on('error', () => {})));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return (server.address() as net.AddressInfo).port;
}

/** A connection on which a test writes bytes of its own choosing. */
export async function rawConnection(port: number) {
  const socket = net.connect({ port, host: '127.0.0.1', noDelay: true });
  onTestFinished(() => void socket.destroy());
  let text = '';
  let changed = () => {};
  socket.setEncoding('latin1').on('error', () => {});
  socket.on('data', (data) => {
    text += data;
    changed();
  });
  const closed = new Promise<string>((resolve) => socket.on('close', () => resolve(text)));
  await once(socket, 'connect');
  return {
    socket,
    /** Resolves with all that was received. */
    closed,
    write: (data: string) => socket.write(data, 'latin1'),
    /** Resolves with all that was received, once it holds `expected`. */
    async until(expected: string): Promise<string> {
      while (!text.includes(expected)) {
        if (socket.destroyed)
          throw new Error(`closed before ${JSON.stringify(expected)}, after ${JSON.stringify(text)}`);
        await new Promise<void>((resolve) => {
          changed = resolve;
          closed.then(() => resolve());
        });
      }
      return text;
    },
  };
}

/** Sends `request`, closes the sending side, and resolves with all that comes back. */
export async function rawExchange(port: number, request: string): Promise<string> {
  const connection = await rawConnection(port);
  connection.socket.end(request, 'latin1');
  return connection.closed;
}
