import type { FlowMessage } from '../../engine/flow-message.ts';
import type { Runtime } from '../../engine/runtime.ts';
import type { Destination, Stop, Transport } from '../../engine/transport.ts';
import type { Incoming } from '../../message/message.ts';
import { ConnectionPool } from '../common/connections.ts';
import { acceptance, addressCheck, addressOf } from '../common/departure.ts';
import { prepareShared, SharedListener } from '../common/shared-listener.ts';
import { type Centre, centreOf } from './centre.ts';
import { addressFields, textOf } from './text.ts';

function parseAddress(address: string): string {
  const number = /^sms:(?:\/\/)?(\+?\d{1,20})\/?$/i.exec(address)?.[1];
  if (number === undefined) throw new Error(`"${address}" is not a phone number`);
  return number;
}

export class SmsTransport implements Transport {
  readonly checkAddress = addressCheck(parseAddress, 'sms://+15550100');
  readonly prepare = prepareShared;
  readonly #runtime: Runtime;
  readonly #services = new SharedListener('sms');
  readonly #pool = new ConnectionPool(async (centre: Centre) =>
    (await import('./link.ts')).Link.open(centre, this.#runtime.settings),
  );
  #centre: Centre | undefined;

  constructor(runtime: Runtime) {
    this.#runtime = runtime;
  }

  async start(): Promise<Stop> {
    const runtime = this.#runtime;
    const centre = centreOf('listener', runtime);
    return this.#services.runOnce(runtime, async (signal) => {
      const { Receiver } = await import('./receiver.ts');
      await new Receiver(centre, this.#services, runtime).run(signal);
    });
  }

  async send(message: FlowMessage, destination: Destination): Promise<Incoming | undefined> {
    const number = addressOf(destination, parseAddress);
    this.#centre ??= centreOf('sender', this.#runtime);
    const route = { ...addressFields('source', this.#centre.phoneNumber), ...addressFields('dest', number) };
    const text = await textOf(message);
    await this.#pool.use(this.#centre, destination.timeout, (link) => link.submit(route, text));
    return destination.isOneWay ? undefined : acceptance();
  }

  close(): Promise<void> {
    return this.#pool.close();
  }
}
