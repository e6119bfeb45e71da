import type { RemoteInfo, Socket } from 'node:dgram';
import { Fault } from '../../message/fault.ts';

export const LARGEST_DATAGRAM = 65_507;

export function checkSize(bytes: Buffer): void {
  if (bytes.length <= LARGEST_DATAGRAM) return;
  throw new Fault(`The message has ${bytes.length} bytes, and a datagram holds ${LARGEST_DATAGRAM}`);
}

/** Without `to`, the socket must be connected. */
export function sendDatagram(socket: Socket, bytes: Buffer, to?: RemoteInfo): Promise<void> {
  return new Promise((resolve, reject) => {
    const sent = (error: Error | null): void => (error ? reject(error) : resolve());
    if (to) socket.send(bytes, to.port, to.address, sent);
    else socket.send(bytes, sent);
  });
}
