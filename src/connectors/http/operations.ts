import { defineMediator, type MediatorSpec } from '../../engine/define.ts';
import { expand, synapseElement } from '../../engine/expansion.ts';
import type { Scope } from '../../engine/scope.ts';
import { attr, buildInlineXml, child, content, type Fields, type Source } from '../../engine/spec/index.ts';
import { CONTINUE, doNothing, type Step } from '../../engine/step.ts';
import { replyRecord } from '../../message/reply-value.ts';
import { connectionShape, readConnection } from './connection.ts';
import { compileHeaders, compilePath, joinUrl, unbraced } from './request-parts.ts';

const URL_PROPERTY = 'uri.var.httpConnectorUrl';

/** Arguments that set an axis2 property for the request. */
const TRANSPORT_PROPERTIES = {
  postToUri: 'POST_TO_URI',
  forceScAccepted: 'FORCE_SC_ACCEPTED',
  disableChunking: 'DISABLE_CHUNKING',
  noEntityBody: 'NO_ENTITY_BODY',
  forceHttp10: 'FORCE_HTTP_1.0',
  httpSc: 'HTTP_SC',
  httpScDesc: 'HTTP_SC_DESC',
  nonErrorHttpStatusCodes: 'non.error.http.status.codes',
  faultsAsHttp200: 'FAULTS_AS_HTTP_200',
  noKeepAlive: 'NO_KEEPALIVE',
  restUrlPostfix: 'REST_URL_POSTFIX',
  requestHostHeader: 'REQUEST_HOST_HEADER',
  forcePostPutNobody: 'FORCE_POST_PUT_NOBODY',
  forceHttpContentLength: 'FORCE_HTTP_CONTENT_LENGTH',
  copyContentLengthFromIncoming: 'COPY_CONTENT_LENGTH_FROM_INCOMING',
};

const bodyShape = { source: content.source('The body, which may hold `${…}`.'), xml: content.xml('The body, as XML.') };

const shape = {
  configKey: attr.name('The local entry that holds its `<http.init>`.').required(),
  relativePath: child.source('The path and query, which may hold `${…}`.'),
  headers: child.source('Such as `[["Accept", "application/json"]]`; it may hold `${…}`.'),
  requestBodyType: child.choice(['JSON', 'XML', 'TEXT'], 'Without it, the payload is sent.'),
  requestBodyJson: child.element(bodyShape, 'The body.'),
  requestBodyXml: child.element(bodyShape, 'The body.'),
  requestBodyText: child.element(bodyShape, 'The body.'),
  responseVariable: child.text("Takes the reply's `payload`, `headers` and `attributes`."),
  overwriteBody: child.choice(
    ['true', 'false'],
    'The reply becomes the message; by default, unless there is a variable.',
  ),
  ...Object.fromEntries(
    Object.entries(TRANSPORT_PROPERTIES).map(([name, property]) => [name, child.source(`Sets \`${property}\`.`)]),
  ),
};

type OperationFields = Fields<typeof shape>;

function operation(method: string): MediatorSpec {
  return defineMediator({
    element: `http.${method.toLowerCase()}`,
    summary: `Sends a ${method} request over a connection, and goes on with the reply.`,
    shape,
    compile(fields, scope) {
      const request = compileRequest(method, fields, scope);
      const { responseVariable } = fields;
      const keepsMessage =
        fields.overwriteBody === undefined ? responseVariable !== undefined : fields.overwriteBody === 'false';
      if (keepsMessage) scope.readsPayload();
      return async (message) => {
        const before = keepsMessage ? message.clone() : undefined;
        const goesOn = await request(message);
        message.properties.delete(URL_PROPERTY);
        if (!goesOn) return goesOn;
        if (responseVariable !== undefined) {
          await message.collect();
          message.variables.set(responseVariable, replyRecord(message));
        }
        if (before) {
          message.payload = before.payload;
          message.adoptLabels(before);
          message.isReply = before.isReply;
        }
        return CONTINUE;
      };
    },
  });
}

/** The request is a `<payloadFactory>` and a `<call>`, so it behaves as they do. */
function compileRequest(method: string, fields: OperationFields, scope: Scope): Step {
  const connection = readConnection(fields.configKey, scope);
  const path = fields.relativePath && compilePath(fields.relativePath, scope);
  const headers = fields.headers && compileHeaders(fields.headers, scope);
  const setBody = compileBody(fields, scope);
  const properties = Object.entries(TRANSPORT_PROPERTIES).flatMap(([name, property]) => {
    const source = (fields as Partial<Record<string, unknown>>)[name] as Source | undefined;
    return source ? [{ property, text: scope.dynamicText(source) }] : [];
  });
  if (!connection) return doNothing;
  const call = scope.steps([
    expand(synapseElement('call', {}, connection.endpoint(method, `{+${URL_PROPERTY}}`)), scope, connection.at),
  ]);
  return (message) => {
    // All of these may read the payload, so they come before the body replaces it.
    const url = joinUrl(connection.baseUrl(message) ?? '', path?.(message) ?? '');
    const pairs = headers?.(message) ?? [];
    const values = properties.map(({ property, text }) => [property, text(message)?.trim()] as const);
    setBody(message);
    for (const [name, value] of pairs) message.headers.set(name, value);
    // Editors write every switch as false, which must not undo one that the flow has set.
    for (const [name, value] of values) if (value && value !== 'false') message.axis2.set(name, value);
    message.properties.set(URL_PROPERTY, url);
    return call(message);
  };
}

function compileBody(fields: OperationFields, scope: Scope): Step {
  const type = fields.requestBodyType;
  const bodies = { JSON: fields.requestBodyJson, XML: fields.requestBodyXml, TEXT: fields.requestBodyText };
  const body = type && [bodies[type], ...Object.values(bodies)].find((each) => each?.source || each?.xml[0]);
  if (!body) return doNothing;
  const text = body.source && unbraced(body.source);
  const format = synapseElement(
    'format',
    {},
    body.xml[0] ? buildInlineXml(body.xml[0]) : type === 'JSON' ? text?.replace(/^'(.*)'$/s, '$1') : text,
  );
  for (const [prefix, uri] of Object.entries(body.source?.namespaces ?? {})) format.declare(prefix, uri);
  // Collected here, the step below never waits.
  scope.readsPayload();
  return scope.steps([expand(synapseElement('payloadFactory', { 'media-type': type }, format), scope)]);
}

const init = defineMediator({
  element: 'http.init',
  summary: 'A connection. It stands in a local entry, whose key is the `configKey` of the operations.',
  shape: connectionShape,
  compile: (_fields, scope) =>
    scope.error('conflict', '<http.init> belongs in a local entry', "Name that entry in the operation's configKey.") ??
    doNothing,
});

export const httpOperations: readonly MediatorSpec[] = [
  init,
  ...['GET', 'POST', 'PUT', 'DELETE', 'PATCH', 'HEAD', 'OPTIONS'].map(operation),
];
