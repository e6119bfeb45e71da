import type { FlowMessage } from '../../engine/flow-message.ts';
import { PROXIES, type ProxyService } from '../../engine/service.ts';
import { STOP } from '../../engine/step.ts';
import type { MessageSource, Start } from '../../engine/transport.ts';
import { readAddressing } from '../../message/addressing.ts';
import { Fault } from '../../message/fault.ts';
import { percentDecode } from '../../platform/percent.ts';

/** The proxies behind one port or account of the server, where each message names its own. */
export class SharedListener {
  readonly #transport: string;
  /** Those that name the transport. A proxy that names none is served too. */
  readonly #sources = new Set<MessageSource>();

  constructor(transport: string) {
    this.#transport = transport;
  }

  /** The one artifact that names the transport, which takes messages that name no service. */
  get soleName(): string | undefined {
    return this.#sources.size === 1 ? [...this.#sources][0]!.name : undefined;
  }

  prepare(source: MessageSource): Start {
    return async () => {
      this.#sources.add(source);
      return async () => void this.#sources.delete(source);
    };
  }

  /** `nameOf` runs inside the flow, so it may fault. */
  deliver(message: FlowMessage, nameOf: () => string | undefined): void {
    void message.flow.run(message, () => {
      const name = nameOf() ?? this.soleName;
      const source = [...this.#sources].find((candidate) => candidate.name === name);
      const proxy = source ? undefined : offeredProxy(message, name, this.#transport);
      if (proxy || source?.kind === 'proxy')
        message.flow.witness?.entered(message, { kind: 'service', name: name!, protocol: this.#transport });
      if (proxy) return proxy.run(message);
      source!.deliver(message);
      return STOP;
    });
  }
}

/** The service that a SOAP message's WS-Addressing `To` names. */
export function addressedService(message: FlowMessage): string | undefined {
  if (!message.isRest) readAddressing(message);
  const name = /\/services\/([^/?]+)/.exec(message.to ?? '')?.[1];
  return name && percentDecode(name);
}

/** Faults unless the proxy is deployed, switched on and, when a transport is named, offered on it. */
export function offeredProxy(message: FlowMessage, name: string | undefined, transport?: string): ProxyService {
  const proxy = name === undefined ? undefined : message.configuration.find(PROXIES, name);
  if (!proxy || (transport !== undefined && !proxy.servesOn(transport))) {
    const text = name === undefined ? 'The message names no service' : `There is no service ${JSON.stringify(name)}`;
    throw new Fault(text, { status: 404, public: true });
  }
  if (!proxy.isActive()) throw new Fault(`The service "${name}" is inactive`, { status: 503, public: true });
  return proxy;
}
