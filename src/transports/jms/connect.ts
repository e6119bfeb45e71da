import type { Runtime } from '../../engine/runtime.ts';
import type { Settings } from '../../settings/settings.ts';
import { openSocket } from '../common/client-tls.ts';
import { answered, firstThatAnswers } from '../common/connections.ts';
import { type Broker, type BrokerAddress, HEARTBEAT_MS, type JmsConnection } from './connection.ts';
import { StompConnection } from './stomp/connection.ts';

/** Connects to the first of the broker's addresses that answers. */
export function connect(
  broker: Broker,
  runtime: Runtime,
  signal?: AbortSignal,
  maxBodyBytes: number = runtime.limits.bodyBytes,
): Promise<JmsConnection> {
  const open = (address: BrokerAddress): Promise<JmsConnection> =>
    connectTo(address, broker, runtime.settings, signal, maxBodyBytes);
  return firstThatAnswers(broker.addresses, open, signal);
}

async function connectTo(
  address: BrokerAddress,
  broker: Broker,
  settings: Settings,
  signal: AbortSignal | undefined,
  maxBodyBytes: number,
): Promise<JmsConnection> {
  const Connection =
    address.protocol === 'stomp' ? StompConnection : (await import('./amqp/connection.ts')).AmqpConnection;
  const { host, port, isSecure } = address;
  const socket = openSocket(host, port, isSecure ? broker.tls : undefined, settings).setKeepAlive(true, HEARTBEAT_MS);
  const connection = new Connection(socket, maxBodyBytes);
  try {
    await answered(connection.lifeline.guard(connection.logIn(address, broker)), signal);
    return connection;
  } catch (error) {
    socket.destroy();
    throw error;
  }
}
