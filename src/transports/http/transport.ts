import { errorText } from '../../diagnostics/error-text.ts';
import type { Position, Problems } from '../../diagnostics/problems.ts';
import type { FlowMessage } from '../../engine/flow-message.ts';
import type { Runtime } from '../../engine/runtime.ts';
import type { Destination, MessageSource, Start, Stop, Transport } from '../../engine/transport.ts';
import type { Incoming } from '../../message/message.ts';
import { httpListenerSection } from '../../settings/sections/http.ts';
import { serverSection } from '../../settings/sections/server.ts';
import { bindAddressOf } from '../common/ports.ts';
import { prepareInbound } from './inbound.ts';
import { Listeners } from './listeners.ts';
import { Sender } from './sender.ts';
import { originOf } from './target.ts';

export class HttpTransport implements Transport {
  readonly #runtime: Runtime;
  readonly #listeners: Listeners;
  readonly #sender: Sender;

  constructor(runtime: Runtime) {
    this.#runtime = runtime;
    this.#listeners = new Listeners(runtime);
    this.#sender = new Sender(runtime, this.#listeners.ports);
  }

  async start(): Promise<Stop> {
    const runtime = this.#runtime;
    const { settings } = runtime;
    const values = settings.section(httpListenerSection);
    const { offset } = settings.section(serverSection);
    const deliver = (message: FlowMessage): void => runtime.dispatch(message);
    const stops: (() => unknown)[] = [];
    const stop = async (): Promise<void> => void (await Promise.all(stops.map((one) => one())));
    try {
      await this.#sender.checkSettings();
      const tls = values.securedEnable
        ? await (await import('./tls/server.ts')).listenerTls(settings, runtime.log.category('http'))
        : undefined;
      if (tls) {
        stops.push(tls.close);
        const port = values.securedPort && values.securedPort + offset;
        const setting = '[transport.http] listener.secured_port';
        stops.push(
          await this.#listeners.open({
            port,
            host: bindAddressOf(settings, values.securedBindAddress),
            handshake: tls.handshake,
            setting,
            isMain: true,
            deliver,
          }),
        );
      }
      if (values.enable) {
        const port = values.port && values.port + offset;
        const setting = '[transport.http] listener.port';
        stops.push(await this.#listeners.open({ port, host: values.bindAddress, setting, isMain: true, deliver }));
      }
    } catch (error) {
      await stop();
      throw error;
    }
    return stop;
  }

  prepare(source: MessageSource, problems: Problems): Start | undefined {
    return source.kind === 'proxy' ? undefined : prepareInbound(source, problems, this.#runtime, this.#listeners);
  }

  checkAddress(address: string, at: Position, problems: Problems): void {
    try {
      // A template's variables are filled in later.
      if (!/[{$]/.test(address)) originOf(address);
    } catch (error) {
      problems.error('invalid-value', at, errorText(error), 'Write it as http://host:port/path.');
    }
  }

  send(message: FlowMessage, destination: Destination): Promise<Incoming | undefined> {
    return this.#sender.send(message, destination);
  }

  close(): Promise<void> {
    return this.#sender.close();
  }
}
