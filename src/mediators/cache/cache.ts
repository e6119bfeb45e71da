import { didYouMean } from '../../diagnostics/suggest.ts';
import { defineMediator } from '../../engine/define.ts';
import { stopAfter } from '../../engine/exchange.ts';
import { stableName } from '../../engine/identity.ts';
import { answer } from '../../engine/response.ts';
import type { Scope } from '../../engine/scope.ts';
import { attr, child, type Fields, placeOf } from '../../engine/spec/index.ts';
import { CONTINUE, type Step } from '../../engine/step.ts';
import { compileJavaRegex } from '../../java/regex.ts';
import { Fault } from '../../message/fault.ts';
import { branchShape } from '../target.ts';
import { type HeaderFilter, headerFilter } from './request-key.ts';
import { type CacheRules, collectResponse, findResponse } from './response-cache.ts';

const METHODS = ['*', 'GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS', 'CONNECT'];
const STOCK_GENERATOR = /^org\.wso2\.[\w.]+\.digest\.(HttpRequestHash|REQUESTHASH|DOMHASH)Generator$/;
const GENERATOR = "One of upstream's three. `DOMHASHGenerator` leaves the headers out.";

const protocolShape = {
  type: attr.choice(['HTTP'], 'The only protocol.'),
  methods: child.text('The methods whose responses are kept, with commas between. Default: all.'),
  headersToExcludeInHash: child.text('Request headers that do not tell requests apart; `*` is all.'),
  headersToIncludeInHash: child.text('The only request headers that do.'),
  responseCodes: child.text('A regex for the statuses that are kept. Default: all, errors included.'),
  enableCacheControl: child.choice(['true', 'false'], "Honours a response's `Cache-Control` and `ETag`."),
  includeAgeHeader: child.choice(['true', 'false'], 'Adds `Age` to a response from the cache.'),
  hashGenerator: child.text(GENERATOR),
};

const shape = {
  collector: attr.boolean('`false` looks a request up; `true` keeps its response.').required(),
  id: attr.name('A label.'),
  scope: attr.choice(['per-host', 'per-mediator', 'distributed'], 'Not needed: `[cluster] url` shares every cache.'),
  timeout: attr.integer('How long a response is kept, in seconds.', 0).default(5000),
  maxMessageSize: attr.integer('The largest body that is kept, in bytes.'),
  hashGenerator: attr.name(GENERATOR),
  onCacheHit: child.element(
    branchShape,
    'Runs on a response from the cache, and must send it. Without it, the client gets the response at once.',
  ),
  protocol: child.element(protocolShape, 'What is kept, and what tells requests apart.'),
  implementation: child.element(
    {
      type: attr.choice(['memory', 'disk'], 'Not needed: entries are in memory, or in the cluster store.'),
      maxSize: attr.integer('The most responses that are kept.'),
    },
    "The cache's size.",
  ),
};

type CacheFields = Fields<typeof shape>;

export const cache = defineMediator({
  element: 'cache',
  summary: 'Answers a repeated request with the response that a collector kept.',
  shape,
  compile: (fields, scope) => (fields.collector ? collector : finder(fields, scope)),
});

const collector: Step = (message) => {
  if (!message.isResponse && !message.isReply) throw new Fault('A cache with collector="true" takes responses only');
  return collectResponse(message);
};

function finder(fields: CacheFields, scope: Scope): Step {
  const rules = rulesOf(fields, scope);
  let isUsed = false;
  // What the artifact's old version answered must not outlive it.
  scope.onDispose(() => (isUsed ? rules.entries.clear() : undefined));
  return (message) => {
    if (message.isResponse) throw new Fault('A cache with collector="false" takes requests only');
    isUsed = true;
    return rules.lifetime === 0 ? CONTINUE : findResponse(message, rules);
  };
}

function rulesOf(fields: CacheFields, scope: Scope): CacheRules {
  const { protocol, onCacheHit, maxMessageSize = -1 } = fields;
  const { limits, state } = scope.runtime;
  const maxEntries = fields.implementation?.maxSize ?? 0;
  const methods = methodsOf(protocol, scope);
  const codes = protocol?.responseCodes;
  const statuses =
    codes && scope.attempt(() => compileJavaRegex(codes), 'invalid-value', placeOf(protocol, 'responseCodes'));
  const onHit =
    onCacheHit?.sequence || onCacheHit?.steps.length ? scope.branch(onCacheHit.sequence, onCacheHit) : undefined;
  return {
    entries: state.cache(stableName(scope, 'cache'), maxEntries > 0 ? { maxEntries } : {}),
    lifetime: fields.timeout * 1000,
    maxBytes: Math.min(
      maxMessageSize < 0 ? Number.POSITIVE_INFINITY : maxMessageSize,
      limits.cacheBytes,
      limits.bodyBytes,
    ),
    honoursCacheControl: protocol?.enableCacheControl === 'true',
    addsAge: protocol?.includeAgeHeader === 'true',
    isHashed: hashedHeaders(fields, scope),
    takesMethod: (method) => methods.length === 0 || methods.includes('*') || methods.includes(method),
    takesStatus: (status) => !statuses || statuses.matches(String(status)),
    onHit: onHit ? (message) => stopAfter(onHit(message)) : answer,
  };
}

function methodsOf(protocol: CacheFields['protocol'], scope: Scope): string[] {
  const methods = listOf(protocol?.methods?.toUpperCase());
  for (const method of methods.filter((name) => !METHODS.includes(name))) {
    scope.error(
      'invalid-value',
      `"${method}" is not an HTTP method`,
      didYouMean(method, METHODS),
      placeOf(protocol!, 'methods'),
    );
  }
  return methods;
}

function hashedHeaders({ protocol, hashGenerator }: CacheFields, scope: Scope): HeaderFilter {
  const generator = protocol?.hashGenerator ?? hashGenerator;
  if (generator && !STOCK_GENERATOR.test(generator)) {
    const hint = 'Remove it, and choose the headers with headersToIncludeInHash or headersToExcludeInHash.';
    scope.error('java-class', `the hash generator ${generator} is a Java class`, hint);
  }
  if (generator?.endsWith('.DOMHASHGenerator')) return headerFilter([], ['*']);
  const [included, excluded] = [protocol?.headersToIncludeInHash, protocol?.headersToExcludeInHash];
  return headerFilter(listOf(included?.toLowerCase()), listOf(excluded?.toLowerCase()));
}

function listOf(text: string | undefined): string[] {
  return text?.split(/[\s,]+/).filter(Boolean) ?? [];
}
