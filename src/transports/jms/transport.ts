import type { Runtime } from '../../engine/runtime.ts';
import type { Transport } from '../../engine/transport.ts';
import { brokerTransport } from '../common/broker-transport.ts';
import { readAddress } from './config.ts';
import { connect } from './connect.ts';
import { prepareListener } from './listener.ts';
import { JmsSender } from './sender.ts';
import { prepareStore } from './store.ts';

export function createTransport(runtime: Runtime): Transport {
  return brokerTransport(runtime, {
    connect,
    readAddress,
    prepareListener,
    prepareStore,
    makeSender: (pool) => new JmsSender(runtime, pool),
  });
}
