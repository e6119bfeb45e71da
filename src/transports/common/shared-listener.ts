import type { Problems } from '../../diagnostics/problems.ts';
import type { Configuration } from '../../engine/configuration.ts';
import type { FlowMessage } from '../../engine/flow-message.ts';
import { PROXIES, type ProxyService } from '../../engine/service.ts';
import type { MessageSource } from '../../engine/transport.ts';
import { readAddressing } from '../../message/addressing.ts';
import { Fault } from '../../message/fault.ts';
import { percentDecode } from '../../platform/percent.ts';

/** The proxies behind one port or account of the server, where each message names its own. */
export class SharedListener {
  readonly #transport: string;

  constructor(transport: string) {
    this.#transport = transport;
  }

  /** Those that name the transport. A proxy that names none is served too. */
  readonly #sourcesOf = ({ artifacts }: Configuration): MessageSource[] =>
    artifacts
      .flatMap(({ compilation }) => compilation.sources)
      .filter(({ kind, protocol }) => kind === 'proxy' && protocol === this.#transport);

  /** `nameOf` runs inside the flow, so it may fault. With no name, the only proxy that names the transport is meant. */
  deliver(message: FlowMessage, nameOf: () => string | undefined): void {
    void message.flow.run(message, () => {
      const sources = message.configuration.derive(this.#sourcesOf);
      const name = nameOf() ?? (sources.length === 1 ? sources[0]!.name : undefined);
      const proxy = offeredProxy(message, name, this.#transport);
      message.flow.witness?.entered(message, { kind: 'service', name: proxy.name, protocol: this.#transport });
      return proxy.run(message);
    });
  }
}

/** The `prepare` of a transport that has only a shared listener, which leaves nothing to start. */
export function prepareShared({ kind, protocol, at }: MessageSource, problems: Problems): undefined {
  if (kind === 'proxy') return;
  problems.error(
    'unsupported',
    at,
    `there are no ${protocol} inbound endpoints`,
    `Use a proxy with transports="${protocol}".`,
  );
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
