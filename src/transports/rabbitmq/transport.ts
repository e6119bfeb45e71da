import type { Runtime } from '../../engine/runtime.ts';
import type { Transport } from '../../engine/transport.ts';
import { brokerTransport } from '../common/broker-transport.ts';
import { type Broker, readAddress } from './config.ts';
import { RabbitConnection } from './connection.ts';
import { prepareListener } from './listener.ts';
import { RabbitSender } from './sender.ts';
import { prepareStore } from './store.ts';

export function createTransport(runtime: Runtime): Transport {
  return brokerTransport(runtime, {
    connect: (broker: Broker) => RabbitConnection.open(broker, runtime.settings),
    readAddress,
    prepareListener,
    prepareStore,
    makeSender: (pool) => new RabbitSender(pool, runtime.log.category('rabbitmq')),
  });
}
