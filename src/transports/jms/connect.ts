import type { Runtime } from '../../engine/runtime.ts';
import type { Settings } from '../../settings/settings.ts';
import { answered } from '../common/connections.ts';
import { type Broker, type BrokerAddress, type JmsConnection, openSocket } from './connection.ts';
import { StompConnection } from './stomp/connection.ts';

/** Connects to the first of the broker's addresses that answers. */
export async function connect(
  broker: Broker,
  runtime: Runtime,
  signal?: AbortSignal,
  maxBodyBytes: number = runtime.limits.bodyBytes,
): Promise<JmsConnection> {
  let failure: unknown;
  for (const address of broker.addresses) {
    try {
      return await connectTo(address, broker, runtime.settings, signal, maxBodyBytes);
    } catch (error) {
      failure = error;
      if (signal?.aborted) break;
    }
  }
  throw failure;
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
  const socket = openSocket(address, settings);
  const connection = new Connection(socket, maxBodyBytes);
  try {
    await answered(connection.lifeline.guard(connection.logIn(address, broker)), signal);
    return connection;
  } catch (error) {
    socket.destroy();
    throw error;
  }
}
