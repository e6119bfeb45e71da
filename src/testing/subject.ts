import { APIS } from '../artifacts/api/api.ts';
import type { CompiledArtifact } from '../engine/compile.ts';
import type { FlowMessage } from '../engine/flow-message.ts';
import { SEQUENCES } from '../engine/kinds.ts';
import { proxyPath } from '../engine/listener-addresses.ts';
import type { Runtime } from '../engine/runtime.ts';
import { runSequence } from '../engine/sequences.ts';
import { PROXIES } from '../engine/service.ts';
import { HeaderMap } from '../message/headers.ts';
import { Payload } from '../message/payload.ts';
import { setProperty } from '../message/scopes.ts';
import { guessMediaType } from './bodies.ts';
import { parsedText } from './requests.ts';
import type { Input } from './suite-shape.ts';
import type { Surroundings } from './surroundings.ts';

/** Starts a flow in the artifact under test, and gives its first message. */
export type Subject = (input: Input, surroundings: Surroundings) => FlowMessage;

/** Undefined for a kind of artifact that takes no messages of its own. */
export function subjectOf({ kind, name }: CompiledArtifact, runtime: Runtime): Subject | undefined {
  const api = kind === APIS ? runtime.configuration.find(APIS, name) : undefined;
  if (api) {
    const protocol = api.transports?.includes('http') === false ? 'https' : 'http';
    const host = `${api.hostname ?? 'localhost'}${api.port === undefined ? '' : `:${api.port}`}`;
    return serviceSubject(runtime, api.prefix, host, { method: 'GET', protocol });
  }
  const proxy = kind === PROXIES ? runtime.configuration.find(PROXIES, name) : undefined;
  if (proxy) {
    const protocol = proxy.servesOn('http') ? 'http' : 'https';
    const run = (message: FlowMessage): void => void message.flow.run(message, proxy.run);
    // The proxy of a file or a queue gets the message directly.
    const isOnHttp = proxy.servesOn(protocol);
    return serviceSubject(
      runtime,
      proxyPath(runtime.settings, name),
      'localhost',
      { method: 'POST', protocol },
      isOnHttp ? undefined : run,
    );
  }
  return kind === SEQUENCES ? sequenceSubject(runtime, name) : undefined;
}

function serviceSubject(
  runtime: Runtime,
  prefix: string,
  host: string,
  defaults: { readonly method: string; readonly protocol: string },
  deliver: (message: FlowMessage) => void = (message): void => runtime.dispatch(message),
): Subject {
  return ({ path = '', method = defaults.method, protocol = defaults.protocol, payload, properties }, surroundings) => {
    const headers = properties?.all.filter(({ scope }) => scope === 'transport') ?? [];
    const hasHost = headers.some(({ name }) => name.toLowerCase() === 'host');
    const message = surroundings.messageOf(runtime, {
      ...parsedText(hasHost ? headers : [{ name: 'Host', value: host }, ...headers], payload),
      method: method.toUpperCase(),
      target: `${prefix}${path === '/' ? '' : path.replace(/^(?=[^/?])/, '/')}`.replace(/^(?!\/)/, '/'),
      protocol,
    });
    for (const { scope, name, value } of properties?.all ?? [])
      if (scope !== 'transport') setProperty(message, scope, name, value);
    message.flow.witness = surroundings;
    deliver(message);
    return message;
  };
}

function sequenceSubject(runtime: Runtime, key: string): Subject {
  return ({ payload, properties }, surroundings) => {
    const content = payload === undefined ? new Payload() : new Payload(Buffer.from(payload), guessMediaType(payload));
    const message = runtime.newMessage({ headers: new HeaderMap(), payload: content });
    for (const { scope, name, value } of properties?.all ?? []) setProperty(message, scope, name, value);
    message.flow.witness = surroundings;
    void message.flow.run(message, (started) => runSequence(started, key));
    return message;
  };
}
