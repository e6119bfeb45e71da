import { preMediate } from '../../engine/exchange.ts';
import { GLOBAL_HANDLER } from '../../engine/fault-handling.ts';
import type { FlowMessage } from '../../engine/flow-message.ts';
import { SEQUENCES } from '../../engine/kinds.ts';
import { enterService } from '../../engine/service.ts';
import { andThen, type Outcome } from '../../engine/step.ts';
import { Fault } from '../../message/fault.ts';
import { formDecode } from '../../platform/percent.ts';
import { answerWith } from '../own-response.ts';
import type { RequestTarget } from '../request-target.ts';
import type { Api } from './api.ts';
import { allowedMethods, applyCors } from './cors.ts';
import type { ApiResource } from './resource.ts';

/** Picks the resource for a request that has reached an API, and runs it. */
export function runApi(api: Api, message: FlowMessage, target: RequestTarget, listener: string): Outcome {
  const path = target.path.slice(api.prefix.length);
  const method = String(message.axis2.get('HTTP_METHOD'));
  describeRequest(api, message, target, path, method);
  if (!api.requestHandlers) return runMatching(api, message, target, listener);
  enterApi(api, message);
  return andThen(api.requestHandlers(message), (goesOn) => goesOn && runMatching(api, message, target, listener));
}

function runMatching(api: Api, message: FlowMessage, target: RequestTarget, listener: string): Outcome {
  const path = target.path.slice(api.prefix.length);
  const method = String(message.axis2.get('HTTP_METHOD'));
  const resources = api.resources.filter(({ bindsTo }) => bindsTo?.includes(listener) ?? true);
  for (const resource of resources) {
    const variables = takesMethod(resource, method) && resource.fits(message) && resource.match(path, target.query);
    if (variables) return runResource(resource, message, variables, target.query, method);
  }
  enterApi(api, message);
  const matching = resources.filter((resource) => resource.match(path, target.query));
  if (matching.some((resource) => takesMethod(resource, method))) return answerWith(message, 400);
  // As upstream, a method that some other resource takes makes this a 404.
  const isWrongMethod = matching.length > 0 && !resources.some((resource) => takesMethod(resource, method));
  const handler = message.configuration.find(
    SEQUENCES,
    isWrongMethod ? '_method_not_allowed_handler_' : '_resource_mismatch_handler_',
  );
  return handler ? handler.run(message) : answerWith(message, isWrongMethod ? 405 : 404);
}

function enterApi(api: Api, message: FlowMessage): void {
  enterService(message, {
    kind: 'api',
    name: api.name,
    label: `api:${api.name}`,
    outSequence: undefined,
    handlers: GLOBAL_HANDLER,
  });
}

function takesMethod({ methods }: ApiResource, method: string): boolean {
  return methods.length === 0 || methods.includes(method) || method === 'OPTIONS';
}

function describeRequest(api: Api, message: FlowMessage, target: RequestTarget, path: string, method: string): void {
  const { properties } = message;
  const postfix = path + target.search;
  properties.set('SYNAPSE_REST_API', api.name);
  properties.set('SYNAPSE_REST_API_VERSION', api.version ?? '');
  properties.set('REST_API_CONTEXT', api.context);
  properties.set('REST_FULL_REQUEST_PATH', target.path + target.search);
  properties.set('REST_SUB_REQUEST_PATH', postfix || '/');
  properties.set('REST_METHOD', method);
  properties.set('REST_URL_PREFIX', `${properties.get('TRANSPORT_IN_NAME')}://${message.headers.get('Host') ?? ''}`);
  message.axis2.set('REST_URL_POSTFIX', postfix);
}

function runResource(
  resource: ApiResource,
  message: FlowMessage,
  variables: ReadonlyMap<string, string>,
  query: string,
  method: string,
): Outcome {
  enterService(message, resource.service);
  const allowsOrigin = applyCors(message, resource);
  if (method === 'OPTIONS' && !mediatesOptions(resource, message)) {
    return answerWith(message, allowsOrigin ? 200 : 403, ['Allow', allowedMethods(resource)]);
  }
  for (const [name, value] of variables) message.properties.set(`uri.var.${name}`, value);
  if (query) setQueryProperties(message, query);
  return andThen(preMediate(message), (goesOn) => goesOn && resource.run(message));
}

function mediatesOptions(resource: ApiResource, { headers }: FlowMessage): boolean {
  const forwards = Number(headers.get('Max-Forwards') ?? Number.NaN);
  if (!resource.methods.includes('OPTIONS') || forwards <= 0) return false;
  if (forwards > 0) headers.set('Max-Forwards', String(forwards - 1));
  return true;
}

function setQueryProperties(message: FlowMessage, query: string): void {
  if (/%(?![0-9a-f]{2})/i.test(query)) {
    message.axis2.set('HTTP_SC', 400);
    throw new Fault('The query has a malformed percent escape', { code: 400, status: 400, public: true });
  }
  let last: string | undefined;
  for (const pair of query.split('&')) {
    const cut = pair.indexOf('=');
    if (cut >= 0) {
      last = `query.param.${pair.slice(0, cut)}`;
      message.properties.set(last, formDecode(pair.slice(cut + 1)));
    } else if (last !== undefined && pair) {
      // Upstream takes a piece with no "=" for the rest of a value whose "&" was not escaped.
      message.properties.set(last, `${message.properties.get(last)}&${formDecode(pair)}`);
    }
  }
}
