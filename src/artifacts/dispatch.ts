import type { FlowMessage } from '../engine/flow-message.ts';
import { servicesPath } from '../engine/listener-addresses.ts';
import { PROXIES, type ProxyService, type Service } from '../engine/service.ts';
import type { Outcome } from '../engine/step.ts';
import { percentDecode } from '../platform/percent.ts';
import { AwaitedReplies, REPLY_SERVICE } from '../soap/addressing/awaited-replies.ts';
import { APIS, type Api } from './api/api.ts';
import { runApi } from './api/api-request.ts';
import { ApiTable } from './api/api-table.ts';
import { answerWithOpenApi, asksForOpenApi } from './api/openapi.ts';
import { withoutTrailingSlashes } from './api/uri-template.ts';
import { runMain } from './main.ts';
import { answerWith, answerWithText } from './own-response.ts';
import { answerWithPage, asksForMetadata, listServices } from './proxy/description.ts';
import { parseTarget, type RequestTarget } from './request-target.ts';

/** Offers an HTTP request to the proxies, then the APIs, then the `main` sequence. */
export function dispatch(message: FlowMessage): Outcome {
  const target = targetOf(message);
  return toProxy(message, target) ?? toApi(message, target, 'default') ?? toMain(message, target);
}

export function targetOf(message: FlowMessage): RequestTarget {
  message.callerAddress = message.to;
  return parseTarget(message.to ?? '/');
}

export function toApi(message: FlowMessage, target: RequestTarget, listener: string): Outcome | undefined {
  const api = message.configuration.derive(ApiTable.of).find(message, target.path, listener);
  const described = asksForOpenApi(message, target.query) && describedApi(message, target, listener, api);
  if (described) return answerWithOpenApi(described, message, target.query);
  return api && runApi(api, message, target, listener);
}

/** Upstream serves an API's document under its name, as /Shop or /Shop:v2; its context works too. */
function describedApi(
  { configuration }: FlowMessage,
  { path }: RequestTarget,
  listener: string,
  atPath: Api | undefined,
): Api | undefined {
  const name = percentDecode(path.slice(1));
  const named = configuration.find(APIS, name) ?? configuration.find(APIS, name.replace(':', ':v'));
  if (named?.bindsTo.includes(listener)) return named;
  return atPath?.prefix === withoutTrailingSlashes(path) ? atPath : undefined;
}

export function toProxy(message: FlowMessage, target: RequestTarget): Outcome | undefined {
  const base = message.configuration.derive(proxyPrefix);
  const { path } = target;
  if (isServiceList(message, target, base)) return listServices(message, base);
  if (!path.startsWith(base)) return undefined;
  const slash = path.indexOf('/', base.length);
  const name = percentDecode(path.slice(base.length, slash < 0 ? undefined : slash));
  const proxy = findProxy(message, name);
  if (!proxy) return name === REPLY_SERVICE ? takeAwaitedReply(message) : undefined;
  const transport = String(message.properties.get('TRANSPORT_IN_NAME'));
  if (!proxy.servesOn(transport)) return answerWithText(message, 403, `This service is not offered over ${transport}.`);
  if (!proxy.isActive() && asksForMetadata(target.query))
    return answerWithPage(message, 503, 'This service is inactive');
  if (!proxy.isActive()) return answerWithText(message, 503, 'This service is inactive.');
  const method = message.axis2.get('HTTP_METHOD');
  const isAtRoot = slash < 0 || slash === path.length - 1;
  const description =
    target.query && isAtRoot && (method === 'GET' || method === 'HEAD')
      ? proxy.describe(message, target.query)
      : undefined;
  if (description !== undefined) return description;
  message.axis2.set('REST_URL_POSTFIX', (slash < 0 ? '' : path.slice(slash)) + target.search);
  return proxy.run(message);
}

/** An API at that path comes first. */
function isServiceList(message: FlowMessage, { path }: RequestTarget, base: string): boolean {
  const isBase = path === base || (path.length === base.length - 1 && base.startsWith(path));
  if (!isBase || base === '/' || message.axis2.get('HTTP_METHOD') !== 'GET') return false;
  return !message.configuration.derive(ApiTable.of).find(message, path, 'default');
}

async function takeAwaitedReply(message: FlowMessage): Promise<boolean> {
  const isAwaited = await message.flow.runtime.shared(AwaitedReplies.of).deliver(message);
  return isAwaited ? answerWith(message, 202) : answerWithText(message, 404, 'No request waits for this reply.');
}

function proxyPrefix({ runtime }: FlowMessage['configuration']): string {
  return `${servicesPath(runtime.settings)}/`;
}

/** Generated WSDLs give addresses such as `Orders.OrdersHttpSoap11Endpoint`. */
function findProxy({ configuration }: FlowMessage, name: string): ProxyService | undefined {
  return configuration.find(PROXIES, name) ?? configuration.find(PROXIES, name.replace(/\.[^.]*Endpoint$/, ''));
}

export function toMain(message: FlowMessage, target: RequestTarget, service?: Service): Outcome {
  if (target.path === '/favicon.ico') return answerWith(message, 404);
  // As upstream, what follows a service's name is the postfix even when no proxy has that name.
  const base = message.configuration.derive(proxyPrefix);
  const rest = target.path.startsWith(base) ? target.path.slice(base.length).replace(/^[^/]*/, '') : target.path;
  message.axis2.set('REST_URL_POSTFIX', rest + target.search);
  return runMain(message, service);
}
