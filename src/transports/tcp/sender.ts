import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { errorText } from '../../diagnostics/error-text.ts';
import type { FlowMessage } from '../../engine/flow-message.ts';
import { parseChoice, parseInteger } from '../../engine/spec/attributes.ts';
import type { Destination } from '../../engine/transport.ts';
import { ErrorCode, Fault } from '../../message/fault.ts';
import type { Incoming } from '../../message/message.ts';
import { incomingOf } from '../common/arrival.ts';
import { addressOf, connectionFault, wholeContent, withinTimeout } from '../common/departure.ts';
import { parseSocketAddress, type SocketAddress } from '../common/ports.ts';
import {
  DELIMITER_TYPES,
  Deframer,
  type Framing,
  flawOf,
  frame,
  framingOf,
  parseDelimiter,
  parsePrefixWidth,
} from './framing.ts';

const OPTIONS = ['contentType', 'delimiter', 'delimiterType', 'recordLength', 'lengthPrefix'];
/** Closing at once could reset the connection before the peer has read a one-way message. */
const LINGER_MS = 5000;

export function parseAddress(text: string): SocketAddress & { readonly framing: Framing } {
  const address = parseSocketAddress(text, OPTIONS);
  const read = <T>(name: string, parse: (value: string) => T): T | undefined =>
    address.options.has(name) ? parse(address.options.get(name)!) : undefined;
  const type = read('delimiterType', (value) => parseChoice(value, DELIMITER_TYPES));
  const framing = framingOf(
    read('recordLength', (value) => parseInteger(value, 1)),
    read('lengthPrefix', parsePrefixWidth),
    read('delimiter', (value) => parseDelimiter(value, type)),
  );
  return { ...address, framing };
}

/** Each message has a connection of its own. */
export async function send(message: FlowMessage, destination: Destination): Promise<Incoming | undefined> {
  const { host, port, options, framing } = addressOf(destination, parseAddress);
  const content = await wholeContent(message);
  const framed = oneRecord(content.bytes, framing);
  const peer = `tcp://${host}:${port}`;
  return withinTimeout(destination.timeout, async (signal) => {
    const socket = connect({ host, port, noDelay: true }).on('error', () => {});
    let isLingering = false;
    signal.addEventListener('abort', () => isLingering || socket.destroy());
    await once(socket, 'connect').catch((error: unknown) => Promise.reject(connectionFault(error, peer)));
    try {
      if (destination.isOneWay) {
        await once(socket.resume().end(framed), 'finish');
        isLingering = true;
        setTimeout(() => socket.destroy(), LINGER_MS).unref();
        return undefined;
      }
      if (framing.kind === 'close') socket.end(framed);
      else socket.write(framed);
      const bytes = await firstRecord(socket, new Deframer(framing, message.flow.runtime.limits.frameBytes));
      if (bytes) return incomingOf({ bytes, contentType: options.get('contentType') ?? content.contentType });
      throw new Error('the connection was closed with no reply; set OUT_ONLY if none is expected');
    } catch (error) {
      const code = error instanceof RangeError ? ErrorCode.replyUnreadable : ErrorCode.connectionClosed;
      throw connectionFault(error, peer, code);
    }
  });
}

function oneRecord(bytes: Buffer, framing: Framing): Buffer {
  try {
    const framed = frame(bytes, framing);
    const flaw = flawOf(framed, framing);
    if (flaw) throw new Error(flaw);
    return framed;
  } catch (error) {
    throw new Fault(`The message cannot be sent as one record: ${errorText(error)}`);
  }
}

async function firstRecord(socket: Socket, deframer: Deframer): Promise<Buffer | undefined> {
  for await (const chunk of socket) {
    const [record] = deframer.push(chunk as Buffer);
    if (record) return record;
  }
  return deframer.end();
}
