import type { Endpoint } from '../../engine/endpoint.ts';
import type { FlowMessage } from '../../engine/flow-message.ts';
import type { Scope } from '../../engine/scope.ts';
import { attr, child, type Fields, placeOf, settingShape } from '../../engine/spec/index.ts';
import { valueText } from '../../message/values.ts';
import { LeafEndpoint } from '../leaf/leaf.ts';

const memberShape = {
  hostName: attr.name('Its host.').required(),
  httpPort: attr.name('Its port for requests that came over HTTP.'),
  httpsPort: attr.name('Its port for requests that came over HTTPS.'),
  properties: child.list('property', settingShape, 'Such as `loadbalance.weight`.'),
};

export const childrenShape = {
  endpoints: child.endpoints('A child.'),
  members: child.list('member', memberShape, "A host that takes the request's own path, in place of child endpoints."),
};

export interface Child {
  readonly endpoint: Endpoint;
  readonly weight: number;
}

export function compileChildren({ endpoints, members }: Fields<typeof childrenShape>, scope: Scope): Child[] {
  if (endpoints.length && members.length)
    scope.error('conflict', 'a group has either <endpoint> or <member> children, not both');
  return [
    ...endpoints.map((fields) => ({ endpoint: scope.endpoint(fields), weight: weightOf(fields, scope) })),
    ...members.map((fields) => ({ endpoint: memberEndpoint(fields, scope), weight: weightOf(fields, scope) })),
  ];
}

function weightOf(fields: object, scope: Scope): number {
  const { properties } = fields as { properties: readonly { name: string; value?: string }[] };
  const property = properties.find(({ name }) => name === 'loadbalance.weight');
  if (property && !/^\s*\d+\s*$/.test(property.value ?? '')) {
    scope.error('invalid-value', 'loadbalance.weight must be a whole number', undefined, placeOf(property));
  }
  return Number(property?.value ?? 1);
}

function memberEndpoint(fields: Fields<typeof memberShape>, scope: Scope): Endpoint {
  const at = placeOf(fields);
  const [host, http, https] = [fields.hostName, fields.httpPort, fields.httpsPort].map(
    (text) => text && scope.resolve(text, at),
  );
  if (!fields.httpPort && !fields.httpsPort)
    scope.error('missing', '<member> needs "httpPort" or "httpsPort"', undefined, at);
  if ([http, https].some((port) => port !== undefined && !/^\d{1,5}$/.test(port))) {
    scope.error('invalid-value', 'the port of a <member> must be a number', undefined, at);
  }
  const address = ({ properties, axis2 }: FlowMessage): string => {
    const isSecure = https !== undefined && (http === undefined || properties.get('TRANSPORT_IN_NAME') === 'https');
    const target = valueText(axis2.get('TransportInURL') ?? '').replace(/^(?:\w+:\/\/[^/?]*)?\/?/, '/');
    return isSecure ? `https://${host}:${https}${target}` : `http://${host}:${http}${target}`;
  };
  return new LeafEndpoint('member', undefined, {}, { address, takesPostfix: false }, scope);
}
