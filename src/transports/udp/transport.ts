import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import type { Problems } from '../../diagnostics/problems.ts';
import type { FlowMessage } from '../../engine/flow-message.ts';
import type { Runtime } from '../../engine/runtime.ts';
import type { Destination, MessageSource, Start, Transport } from '../../engine/transport.ts';
import type { Incoming } from '../../message/message.ts';
import { incomingOf } from '../common/arrival.ts';
import { addressCheck, addressOf, connectionFault, wholeContent, withinTimeout } from '../common/departure.ts';
import { parsePort, parseSocketAddress, type SocketAddress } from '../common/ports.ts';
import { checkSize, LARGEST_DATAGRAM, sendDatagram } from './datagram.ts';
import { listen } from './listener.ts';

const PORT = 'transport.udp.port';
const CONTENT_TYPE = 'transport.udp.contentType';
const MAX_PACKET_SIZE = 'transport.udp.maxPacketSize';

function parseAddress(address: string): SocketAddress {
  return parseSocketAddress(address, ['contentType']);
}

export class UdpTransport implements Transport {
  readonly checkAddress = addressCheck(parseAddress, 'udp://host:port?contentType=text/xml');
  readonly #runtime: Runtime;

  constructor(runtime: Runtime) {
    this.#runtime = runtime;
  }

  prepare(source: MessageSource, problems: Problems): Start | undefined {
    const { parameters } = source;
    parameters.warnOfUnknown('transport.udp.', [PORT, CONTENT_TYPE, MAX_PACKET_SIZE]);
    const missing = [PORT, CONTENT_TYPE].filter((name) => parameters.text(name) === undefined).join(' and ');
    if (missing) problems.warn('missing', source.at, `"${source.name}" does not listen on udp: it lacks ${missing}`);
    const port = parameters.parse(PORT, parsePort);
    const contentType = parameters.text(CONTENT_TYPE);
    const maxPacketSize = parameters.integer(MAX_PACKET_SIZE, 1) ?? LARGEST_DATAGRAM;
    if (port === undefined || contentType === undefined) return undefined;
    return () => listen({ port, contentType, maxPacketSize, source }, this.#runtime);
  }

  /** Each message has a socket of its own, which takes a reply only from where the request went. */
  async send(message: FlowMessage, destination: Destination): Promise<Incoming | undefined> {
    const { host, port, options } = addressOf(destination, parseAddress);
    const content = await wholeContent(message);
    checkSize(content.bytes);
    return withinTimeout(destination.timeout, async (signal) => {
      const socket = createSocket({ type: host.includes(':') ? 'udp6' : 'udp4', signal }).on('error', () => {});
      try {
        socket.connect(port, host);
        await once(socket, 'connect');
        const replied = destination.isOneWay ? undefined : once(socket, 'message');
        const [reply] = await Promise.all([replied, sendDatagram(socket, content.bytes)]);
        const contentType = options.get('contentType') ?? content.contentType;
        return reply && incomingOf({ bytes: reply[0] as Buffer, contentType });
      } catch (error) {
        throw connectionFault(error, `udp://${host}:${port}`);
      }
    });
  }
}
