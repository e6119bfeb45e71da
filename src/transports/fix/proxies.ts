import { Problems } from '../../diagnostics/problems.ts';
import type { FlowMessage } from '../../engine/flow-message.ts';
import type { Parameters } from '../../engine/parameters.ts';
import type { Runtime } from '../../engine/runtime.ts';
import { PROXIES } from '../../engine/service.ts';
import { Fault } from '../../message/fault.ts';
import { getProperty } from '../../message/scopes.ts';
import { PREFIX, ProxySettings } from './proxy-settings.ts';

const SERVICE_NAME = `${PREFIX}ServiceName`;

/** The FIX settings of each deployed proxy. */
export class Proxies {
  readonly #runtime: Runtime;
  readonly #settings = new WeakMap<Parameters, ProxySettings>();

  constructor(runtime: Runtime) {
    this.#runtime = runtime;
  }

  read(proxy: string, parameters: Parameters, problems: Problems): ProxySettings {
    const settings = new ProxySettings(proxy, parameters, this.#runtime, problems);
    this.#settings.set(parameters, settings);
    return settings;
  }

  /** Those of the proxy on whose behalf a message is sent. */
  ofMessage(message: FlowMessage): ProxySettings {
    const name = getProperty(message, 'axis2-client', SERVICE_NAME)?.toString() ?? message.headers.get('service');
    const proxy = name === undefined ? undefined : message.configuration.find(PROXIES, name);
    if (proxy) return this.#of(proxy.name, proxy.parameters);
    const detail = `Set the property ${SERVICE_NAME}, in the scope axis2-client, to the name of a proxy.`;
    throw new Fault('Unable to find a valid service for the message', { detail });
  }

  /** Whether the proxy is still deployed with these settings. */
  isCurrent({ proxy, fingerprint }: ProxySettings): boolean {
    const deployed = this.#runtime.configuration.find(PROXIES, proxy);
    return deployed !== undefined && this.#of(proxy, deployed.parameters).fingerprint === fingerprint;
  }

  /** Starts a flow in a proxy that is not exposed on FIX, for a message that one of its sends has brought about. */
  deliver(name: string, message: FlowMessage): void {
    const undeployed = (): never => {
      throw new Fault(`The proxy "${name}" is no longer deployed`);
    };
    message.flow.witness?.entered(message, { kind: 'proxy', name, protocol: 'fix' });
    void message.flow.run(message, message.configuration.find(PROXIES, name)?.run ?? undeployed);
  }

  /** A proxy with FIX parameters was read when it was deployed, so any other has only defaults. */
  #of(name: string, parameters: Parameters): ProxySettings {
    return this.#settings.get(parameters) ?? this.read(name, parameters, new Problems());
  }
}
