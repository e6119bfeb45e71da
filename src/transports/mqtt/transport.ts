import type { Runtime } from '../../engine/runtime.ts';
import type { Transport } from '../../engine/transport.ts';
import { brokerTransport } from '../common/broker-transport.ts';
import { wholeContent } from '../common/departure.ts';
import { type Broker, readAddress } from './config.ts';
import { MqttConnection } from './connection.ts';
import { prepareListener } from './listener.ts';

export function createTransport(runtime: Runtime): Transport {
  return brokerTransport(runtime, {
    connect: (broker: Broker) => MqttConnection.open(broker, runtime.settings),
    readAddress,
    prepareListener,
    makeSender: (pool) => ({
      // MQTT has no replies, so every send is one-way.
      async send(message, target, { timeout }) {
        const { bytes } = await wholeContent(message);
        await pool.use(target.broker, timeout, (connection) => connection.publish(target, bytes));
        return undefined;
      },
    }),
  });
}
