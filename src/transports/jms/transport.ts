import type { Position, Problems } from '../../diagnostics/problems.ts';
import type { FlowMessage } from '../../engine/flow-message.ts';
import type { StoreBacking, StoreRequest } from '../../engine/message-store.ts';
import type { Runtime } from '../../engine/runtime.ts';
import type { Destination, MessageSource, Start, Transport } from '../../engine/transport.ts';
import type { Incoming } from '../../message/message.ts';
import { ConnectionPool } from '../common/connections.ts';
import { Addresses } from '../common/options.ts';
import { readAddress, readListening, type Target } from './config.ts';
import { connect } from './connect.ts';
import { listen } from './listener.ts';
import { type JmsPool, JmsSender } from './sender.ts';
import { prepareStore } from './store.ts';

export class JmsTransport implements Transport {
  readonly #runtime: Runtime;
  readonly #pool: JmsPool;
  readonly #sender: JmsSender;
  readonly #addresses: Addresses<Target>;

  constructor(runtime: Runtime) {
    this.#runtime = runtime;
    this.#pool = new ConnectionPool((broker) => connect(broker, runtime));
    this.#sender = new JmsSender(runtime, this.#pool);
    this.#addresses = new Addresses((address, at, problems) => readAddress(address, at, problems, runtime));
  }

  prepare(source: MessageSource, problems: Problems): Start | undefined {
    const listening = readListening(source, problems, this.#runtime);
    return listening && listen(this.#runtime, source, listening);
  }

  checkAddress(address: string, at: Position, problems: Problems): void {
    readAddress(address, at, problems, this.#runtime);
  }

  async send(message: FlowMessage, destination: Destination): Promise<Incoming | undefined> {
    return this.#sender.send(message, this.#addresses.resolve(destination), destination);
  }

  prepareStore(request: StoreRequest, problems: Problems): StoreBacking | undefined {
    return prepareStore(request, problems, this.#runtime, this.#pool);
  }

  close(): Promise<void> {
    return this.#pool.close();
  }
}
