import type { Problems } from '../../diagnostics/problems.ts';
import type { FlowMessage } from '../../engine/flow-message.ts';
import type { Runtime } from '../../engine/runtime.ts';
import type { Destination, MessageSource, Start, Transport } from '../../engine/transport.ts';
import type { Incoming } from '../../message/message.ts';
import { addressCheck } from '../common/departure.ts';
import { parseAddress } from './address.ts';
import { readInboundConfig } from './inbound-config.ts';
import type { Sender } from './sender.ts';

export class WebSocketTransport implements Transport {
  readonly checkAddress = addressCheck(parseAddress, 'ws://host:port/path');
  readonly #runtime: Runtime;
  #sender: Promise<Sender> | undefined;

  constructor(runtime: Runtime) {
    this.#runtime = runtime;
  }

  prepare(source: MessageSource, problems: Problems): Start | undefined {
    if (source.kind === 'proxy') {
      const hint = `Use an <inboundEndpoint protocol="${source.protocol}">.`;
      problems.warn('no-effect', source.at, `a proxy does not listen on ${source.protocol}`, hint);
      return undefined;
    }
    const config = readInboundConfig(source, problems, this.#runtime);
    return config && (async () => (await import('./listener.ts')).listen(config, this.#runtime));
  }

  async send(message: FlowMessage, destination: Destination): Promise<Incoming | undefined> {
    this.#sender ??= import('./sender.ts').then(({ Sender }) => new Sender(this.#runtime));
    return (await this.#sender).send(message, destination);
  }

  async close(): Promise<void> {
    await (await this.#sender)?.close();
  }
}
