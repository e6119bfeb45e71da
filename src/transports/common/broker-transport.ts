import type { Position, Problems } from '../../diagnostics/problems.ts';
import type { FlowMessage } from '../../engine/flow-message.ts';
import type { StoreBacking, StoreRequest } from '../../engine/message-store.ts';
import type { Runtime } from '../../engine/runtime.ts';
import type { Destination, MessageSource, Start, Transport } from '../../engine/transport.ts';
import type { Incoming } from '../../message/message.ts';
import { addressReader } from './addresses.ts';
import type { BrokerConnection, Peer } from './connections.ts';
import { ConnectionPool } from './pool.ts';

interface BrokerSender<Target> {
  send(message: FlowMessage, target: Target, destination: Destination): Promise<Incoming | undefined>;
}

/** What sets one kind of broker apart. */
interface BrokerProtocol<Target, Broker extends Peer, Connection extends BrokerConnection> {
  connect(broker: Broker, runtime: Runtime): Promise<Connection>;
  /** Undefined after it has reported why the address cannot be used. */
  readAddress(address: string, at: Position, problems: Problems, runtime: Runtime): Target | undefined;
  prepareListener(source: MessageSource, problems: Problems, runtime: Runtime): Start | undefined;
  makeSender(pool: ConnectionPool<Broker, Connection>, runtime: Runtime): BrokerSender<Target>;
  prepareStore?(
    request: StoreRequest,
    problems: Problems,
    runtime: Runtime,
    pool: ConnectionPool<Broker, Connection>,
  ): StoreBacking | undefined;
}

/** Its sends and its stores share one pool of connections, and each address is read once. */
export function brokerTransport<Target, Broker extends Peer, Connection extends BrokerConnection>(
  runtime: Runtime,
  protocol: BrokerProtocol<Target, Broker, Connection>,
): Transport {
  const pool = new ConnectionPool((broker: Broker) => protocol.connect(broker, runtime));
  const sender = protocol.makeSender(pool, runtime);
  const targetOf = addressReader((address, at, problems) => protocol.readAddress(address, at, problems, runtime));
  return {
    prepare: (source, problems) => protocol.prepareListener(source, problems, runtime),
    checkAddress: (address, at, problems) => void protocol.readAddress(address, at, problems, runtime),
    send: async (message, destination) => sender.send(message, targetOf(destination), destination),
    prepareStore: (request, problems) => protocol.prepareStore?.(request, problems, runtime, pool),
    close: () => pool.close(),
  };
}
