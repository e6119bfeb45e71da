import type { Problems } from '../../diagnostics/problems.ts';
import type { FlowMessage } from '../../engine/flow-message.ts';
import type { Runtime } from '../../engine/runtime.ts';
import { STOP } from '../../engine/step.ts';
import type { Destination, MessageSource, Start, Transport } from '../../engine/transport.ts';
import { schemeOf } from '../../engine/transports.ts';
import { headerOf, type ReceivedMail } from '../../mail/parse.ts';
import type { Incoming } from '../../message/message.ts';
import { mailSection } from '../../settings/sections/mail.ts';
import { arrive, incomingOf } from '../common/arrival.ts';
import { acceptance, addressCheck, addressOf, withinTimeout } from '../common/departure.ts';
import { layered, layerOf } from '../common/options.ts';
import { attach, contentOf, type MailContent } from './incoming.ts';
import { mailOf, parseAddress, replyFields } from './outgoing.ts';
import { CUT_OFF, type Mediate, Poller } from './poller.ts';
import { type PollerConfig, readPollerConfig } from './poller-config.ts';
import { Sender } from './sender.ts';

export class MailTransport implements Transport {
  readonly checkAddress = addressCheck(parseAddress, 'mailto:name@example.com');
  readonly #runtime: Runtime;
  readonly #senders = new Map<string, Sender>();
  /** The mailboxes that this process is polling, where a reply can be seen. */
  readonly #polled = new Set<PollerConfig>();
  readonly #origins = new WeakMap<FlowMessage['flow'], PollerConfig>();
  /** By the Message-ID of the request. */
  readonly #awaited = new Map<string, (reply: MailContent) => void>();

  constructor(runtime: Runtime) {
    this.#runtime = runtime;
  }

  prepare(source: MessageSource, problems: Problems): Start | undefined {
    const runtime = this.#runtime;
    const defaults = runtime.settings.section(mailSection).listenerParameters;
    const config = readPollerConfig(
      layered([layerOf(defaults, source.at), source.parameters.all], source.at, problems),
      problems,
    );
    if (!config) return undefined;
    return async () => {
      const artifact = `${source.kind.toLowerCase()}:${source.name}`;
      const poller = new Poller(config, artifact, runtime, (mail) => this.#mediate(mail, config, source));
      const exclusive = runtime.state.runExclusively(`mail ${artifact}`, (signal) => {
        this.#polled.add(config);
        return poller.run(signal).finally(() => this.#polled.delete(config));
      });
      return () => exclusive.stop();
    };
  }

  async send(message: FlowMessage, destination: Destination): Promise<Incoming | undefined> {
    const fields = addressOf(destination, parseAddress);
    const sender = this.#senderFor(schemeOf(destination.address)!);
    const { headers, ...content } = await mailOf(message, fields);
    const replyTo = bareAddress(headers['Reply-To'] ?? headers.From ?? sender.from ?? '');
    const id = `<${message.clock.uuid()}@${/@([\w.-]+)$/.exec(replyTo)?.[1] ?? 'localhost'}>`;
    const mail = { ...content, headers: { ...headers, 'Message-ID': id } };
    // The poller that started this flow is waiting for it, and would never fetch the reply.
    const origin = this.#origins.get(message.flow);
    const canBeAnswered = [...this.#polled].some((one) => one !== origin && bareAddress(one.address) === replyTo);
    return withinTimeout(destination.timeout, async (signal) => {
      const replied = canBeAnswered && !destination.isOneWay ? this.#replyTo(id, signal) : undefined;
      await sender.send(mail, signal);
      return destination.isOneWay ? undefined : (replied ?? acceptance());
    });
  }

  #replyTo(id: string, signal: AbortSignal): Promise<Incoming> {
    signal.addEventListener('abort', () => this.#awaited.delete(id));
    return new Promise((resolve) => {
      this.#awaited.set(id, (content) => {
        const reply = incomingOf(content, content.headers);
        attach(reply.payload, content);
        resolve(reply);
      });
    });
  }

  #senderFor(scheme: string): Sender {
    if (!this.#senders.has(scheme)) this.#senders.set(scheme, new Sender(scheme, this.#runtime));
    return this.#senders.get(scheme)!;
  }

  async #mediate(mail: ReceivedMail, config: PollerConfig, source: MessageSource): ReturnType<Mediate> {
    const waiting = this.#awaited.get(headerOf(mail, 'In-Reply-To') ?? '');
    const content = contentOf(mail, config);
    if (waiting) return void waiting(content);
    const respond = async (response: FlowMessage): Promise<void> => {
      const fields = replyFields(mail, config.address);
      if (fields) await this.#senderFor('mailto').send(await mailOf(response, fields, content.others));
      else this.#runtime.log.category('mail').info('An automatic reply gets no reply', response.logFields);
    };
    const message = arrive(this.#runtime, { ...content, transport: 'mailto' }, { respond });
    const { flow, payload } = message;
    attach(payload, content);
    this.#origins.set(flow, config);
    // As upstream, a payload that does not parse fails its mail, even if no step would read it.
    const { handlers } = message;
    message.handlers = undefined;
    void flow.run(message, () => {
      if (payload.kind !== 'text' && payload.kind !== 'binary') message.validate();
      message.handlers = handlers;
      source.deliver(message);
      return STOP;
    });
    await flow.ended();
    if (flow.wasCutOff) return CUT_OFF;
    return flow.failure && `${flow.failure.message} (message ${message.id})`;
  }
}

function bareAddress(field: string): string {
  return (/<([^<>]*)>/.exec(field)?.[1] ?? field).trim().toLowerCase();
}
