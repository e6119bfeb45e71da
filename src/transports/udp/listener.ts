import { createSocket, type RemoteInfo, type Socket } from 'node:dgram';
import { once } from 'node:events';
import { errorText } from '../../diagnostics/error-text.ts';
import type { Runtime } from '../../engine/runtime.ts';
import type { MessageSource, Stop } from '../../engine/transport.ts';
import { udpSection } from '../../settings/sections/sockets.ts';
import { arrive, artifactOf } from '../common/arrival.ts';
import { wholeContent } from '../common/departure.ts';
import { dropReporter } from '../common/drops.ts';
import { bindAddressOf, cannotOpen, listeningOn } from '../common/ports.ts';
import { checkSize, sendDatagram } from './datagram.ts';

interface UdpService {
  readonly port: number;
  readonly contentType: string;
  readonly maxPacketSize: number;
  readonly source: MessageSource;
}

export async function listen(service: UdpService, runtime: Runtime): Promise<Stop> {
  const { bindAddress, maxActive } = runtime.settings.section(udpSection);
  const log = runtime.log.category('udp');
  const host = bindAddressOf(runtime.settings, bindAddress);
  const socket = createSocket(host?.includes(':') ? 'udp6' : 'udp4');
  await once(socket.bind({ port: service.port, address: host, exclusive: true }), 'listening').catch(
    (error: unknown) => {
      socket.close();
      throw cannotOpen({ port: service.port, host, setting: 'transport.udp.port' }, error);
    },
  );
  const active = new Set<Promise<void>>();
  const drop = dropReporter('A datagram', log, { artifact: artifactOf(service.source) });
  socket.on('error', (error) => log.error(`The UDP listener met an error: ${errorText(error)}`));
  socket.on('message', (bytes, from) => {
    if (bytes.length > service.maxPacketSize) return drop(`${bytes.length} bytes are over transport.udp.maxPacketSize`);
    if (active.size >= maxActive) return drop('[transport.udp] listener.max_active flows are running');
    const ended: Promise<void> = mediate(bytes, from, socket, service, runtime).then(() => void active.delete(ended));
    active.add(ended);
  });
  log.info(listeningOn('udp', host, socket.address().port));
  return async () => {
    socket.removeAllListeners('message');
    await Promise.all(active);
    await once(socket.close(), 'close');
  };
}

/** A failure is not answered: a source address may be forged, and two such listeners would never stop. */
function mediate(
  bytes: Buffer,
  from: RemoteInfo,
  socket: Socket,
  service: UdpService,
  runtime: Runtime,
): Promise<void> {
  const arrival = { bytes, contentType: service.contentType, transport: 'udp', peer: from.address };
  const message = arrive(runtime, arrival, {
    async respond(response) {
      const content = await wholeContent(response);
      checkSize(content.bytes);
      if (content.bytes.length > 0) await sendDatagram(socket, content.bytes, from);
    },
  });
  service.source.deliver(message);
  return message.flow.ended();
}
