import type { Position } from '../../diagnostics/problems.ts';
import { synapseElement } from '../../engine/expansion.ts';
import { bracedExpression, type Scope } from '../../engine/scope.ts';
import { Reading } from '../../engine/spec/element-reader.ts';
import { child, type Fields, placeOf } from '../../engine/spec/index.ts';
import { readShape } from '../../engine/spec/shape.ts';
import type { DynamicText } from '../../expression/expression.ts';
import type { XmlElement } from '../../xml/tree.ts';

const switchOf = (summary: string): ReturnType<typeof child.choice<'enable' | 'disable'>> =>
  child.choice(['enable', 'disable'], summary);

export const connectionShape = {
  name: child.text('A label.'),
  connectionType: child.choice(['HTTP', 'HTTPS'], 'A label; the scheme of `baseUrl` decides.'),
  baseUrl: child.source('What every path is appended to.').required(),
  certificateConfigurable: child.text('Has no effect: add the certificate to the trust store.'),
  authType: child.choice(['None', 'Basic Auth', 'OAuth'], 'How it logs in.'),
  oauthGrantType: child.choice(['Authorization Code', 'Client Credentials', 'Password'], 'The OAuth grant.'),
  oauthAuthorizationMode: child.text('`Header` or `Payload`.'),
  username: child.text('For Basic authentication and the password grant.'),
  password: child.text('Likewise.'),
  clientId: child.text('For OAuth.'),
  clientSecret: child.text('For OAuth.'),
  tokenUrl: child.text('For OAuth.'),
  refreshToken: child.text('For the authorization code grant.'),
  requestParameters: child
    .text('More fields for the token request, as `name:value,…`.')
    .named('requestParameters', 'additionalProperties'),
  timeoutDuration: child.text('As `timeout/duration` of an endpoint.'),
  timeoutAction: child.text('As `timeout/responseAction`.'),
  retryErrorCodes: child.text('As `markForSuspension/errorCodes`.'),
  retryCount: child.text('As `markForSuspension/retriesBeforeSuspension`.'),
  retryDelay: child.text('As `markForSuspension/retryDelay`.'),
  suspendErrorCodes: child.text('As `suspendOnFailure/errorCodes`.'),
  suspendInitialDuration: child.text('As `suspendOnFailure/initialDuration`.'),
  suspendProgressionFactor: child.text('As `suspendOnFailure/progressionFactor`.'),
  suspendMaximumDuration: child.text('As `suspendOnFailure/maximumDuration`.'),
  qualityServiceAddressOption: switchOf('Adds WS-Addressing headers.'),
  qualityServiceAddressVersion: child.text('`final` or `submission`.'),
  qualityServiceAddressSeparateListener: switchOf('As `enableAddressing/@separateListener`.'),
  qualityServiceSecurityOption: switchOf('Applies WS-Security.'),
  qualityServiceSecurityInboundOutboundPolicyOption: switchOf('Has a policy for each direction.'),
  qualityServiceSecurityPolicyKey: child.text('The key of the policy.'),
  qualityServiceSecurityInboundPolicyKey: child.text('The key of the policy for replies.'),
  qualityServiceSecurityOutboundPolicyKey: child.text('The key of the policy for requests.'),
  miscellaneousProperties: child.text('Set on each request, as `name:scope:value,…`.'),
  miscellaneousDescription: child.text('Prose for people.'),
  traceOption: switchOf('Whether its messages are traced.').named('trace'),
  statisticsOption: switchOf('Whether its messages are counted.').named('statistics'),
};

type ConnectionFields = Fields<typeof connectionShape>;

export interface Connection {
  readonly baseUrl: DynamicText;
  readonly at: Position;
  /** The `<endpoint>` that it amounts to. */
  endpoint(method: string, uriTemplate: string): XmlElement;
}

/** Reads the `<http.init>` in a local entry. Undefined, and reported, when there is none. */
export function readConnection(key: string, scope: Scope): Connection | undefined {
  const resource = scope.requiredResource(key);
  if (!resource) return undefined;
  if (!resource.looksLikeXml || resource.xml.localName !== 'http.init')
    return scope.error('invalid-value', `the local entry "${key}" holds no <http.init>`);
  const reading = new Reading(scope.runtime.catalog, scope.problems);
  const fields = readShape(connectionShape, resource.xml, reading);
  if (reading.isBroken) return undefined;
  const at = placeOf(fields);
  if (fields.certificateConfigurable) {
    scope.warn(
      'no-effect',
      'the certificate is not added to the trust store',
      'Add it to the store that [truststore] names.',
      placeOf(fields, 'certificateConfigurable'),
    );
  }
  const isComputed = bracedExpression(fields.baseUrl) !== undefined;
  const fixed = isComputed ? undefined : scope.resolve(fields.baseUrl.text.trim(), at);
  return {
    baseUrl: isComputed ? scope.dynamicText(fields.baseUrl) : () => fixed,
    at,
    endpoint: (method, template) => endpointOf(fields, method, template),
  };
}

/** An element with a child for each value that is given. */
function group(
  name: string,
  values: Readonly<Record<string, string | undefined>>,
  ...more: (XmlElement | undefined)[]
): XmlElement {
  const given = Object.entries(values).filter(([, text]) => text !== undefined);
  return synapseElement(name, {}, ...given.map(([key, text]) => synapseElement(key, {}, text)), ...more);
}

function endpointOf(fields: ConnectionFields, method: string, template: string): XmlElement {
  const http = synapseElement(
    'http',
    { method, 'uri-template': template, trace: fields.traceOption, statistics: fields.statisticsOption },
    group('timeout', { duration: fields.timeoutDuration, responseAction: fields.timeoutAction }),
    group('markForSuspension', {
      errorCodes: fields.retryErrorCodes,
      retriesBeforeSuspension: fields.retryCount,
      retryDelay: fields.retryDelay,
    }),
    group('suspendOnFailure', {
      errorCodes: fields.suspendErrorCodes,
      initialDuration: fields.suspendInitialDuration,
      progressionFactor: fields.suspendProgressionFactor,
      maximumDuration: fields.suspendMaximumDuration,
    }),
    authenticationOf(fields),
    ...qualitiesOf(fields),
  );
  const properties = listOf(fields.miscellaneousProperties, 3).map(([name, scope, value]) =>
    synapseElement('property', { name, scope, value }),
  );
  return synapseElement('endpoint', { name: fields.name }, http, ...properties);
}

function authenticationOf(fields: ConnectionFields): XmlElement | undefined {
  const { authType, oauthGrantType, username, password, clientId, clientSecret, tokenUrl, refreshToken } = fields;
  if (authType === 'Basic Auth')
    return synapseElement('authentication', {}, group('basicAuth', { username, password }));
  if (authType !== 'OAuth') return undefined;
  const client = { clientId, clientSecret, tokenUrl, authMode: fields.oauthAuthorizationMode };
  const parameters = listOf(fields.requestParameters, 2).map(([name, value]) =>
    synapseElement('parameter', { name }, value),
  );
  const more = synapseElement('requestParameters', {}, ...parameters);
  const grant =
    oauthGrantType === 'Client Credentials'
      ? group('clientCredentials', client, more)
      : oauthGrantType === 'Password'
        ? group('passwordCredentials', { ...client, username, password }, more)
        : group('authorizationCode', { ...client, refreshToken }, more);
  return synapseElement('authentication', {}, synapseElement('oauth', {}, grant));
}

function qualitiesOf(fields: ConnectionFields): (XmlElement | false)[] {
  const separateListener = fields.qualityServiceAddressSeparateListener === 'enable' ? 'true' : undefined;
  const policies =
    fields.qualityServiceSecurityInboundOutboundPolicyOption === 'enable'
      ? {
          inboundPolicy: fields.qualityServiceSecurityInboundPolicyKey,
          outboundPolicy: fields.qualityServiceSecurityOutboundPolicyKey,
        }
      : { policy: fields.qualityServiceSecurityPolicyKey };
  return [
    fields.qualityServiceAddressOption === 'enable' &&
      synapseElement('enableAddressing', { version: fields.qualityServiceAddressVersion, separateListener }),
    fields.qualityServiceSecurityOption === 'enable' && synapseElement('enableSec', policies),
  ];
}

/** Splits `a:b,c:d`. The last part of an item may hold colons, as a URL does. */
function listOf(text: string | undefined, partCount: number): string[][] {
  return (text?.split(',') ?? []).map((item) => {
    const parts = item.split(':');
    return [...parts.slice(0, partCount - 1), parts.slice(partCount - 1).join(':')].map((part) => part.trim());
  });
}
