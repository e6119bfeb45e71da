import type { Flow } from '../../engine/flow.ts';
import type { FlowMessage } from '../../engine/flow-message.ts';
import { type Cache, despiteOutage, type Eventually } from '../../engine/state.ts';
import { andThen, CONTINUE, type Outcome, type Step } from '../../engine/step.ts';
import { HeaderMap } from '../../message/headers.ts';
import { observe } from '../../message/host.ts';
import { type HeaderFilter, hashesBody, methodOf, requestKey } from './request-key.ts';
import {
  captureResponse,
  decodeResponse,
  encodeResponse,
  restoreResponse,
  type StoredResponse,
  statusOf,
} from './stored-response.ts';

export interface CacheRules {
  readonly entries: Cache;
  /** In ms. */
  readonly lifetime: number;
  readonly maxBytes: number;
  readonly honoursCacheControl: boolean;
  readonly addsAge: boolean;
  readonly isHashed: HeaderFilter;
  takesMethod(method: string): boolean;
  takesStatus(status: number): boolean;
  /** Answers, and stops. */
  readonly onHit: Step;
}

/** A request that was not answered from the cache, on its way to a collector. */
interface Miss {
  readonly rules: CacheRules;
  /** The entry that the back end has been asked to confirm. */
  readonly toConfirm: StoredResponse | undefined;
}

/** Upstream's name for the property. Copies of a message inherit it, so it leads each response to its own request. */
const KEY_PROPERTY = 'requestHash';
const misses = new WeakMap<Flow, Map<string, Miss>>();

const PARTIAL_CONTENT = 206;
const NOT_MODIFIED = 304;

/** Answers from the cache, or notes the request for the collector. */
export function findResponse(message: FlowMessage, rules: CacheRules): Outcome {
  message.properties.delete(KEY_PROPERTY);
  if (!rules.takesMethod(methodOf(message))) return CONTINUE;
  if (message.payload.isPending && hashesBody(message))
    return message.collect().then(() => findResponse(message, rules));
  const key = requestKey(message, rules.isHashed);
  message.properties.set(KEY_PROPERTY, key);
  // Decoded first, so that a capture can mask what the entry holds.
  const found = observe(message.clock, 'cache', () =>
    andThen(despiteOutage(rules.entries.get(key)), (bytes) => {
      const stored = bytes && decodeResponse(bytes);
      return stored && { ...stored };
    }),
  );
  return andThen(found, (stored) => {
    if (stored && (!rules.honoursCacheControl || isFresh(stored, message.clock.now())))
      return serve(message, stored, rules);
    const tag = stored && !message.headers.has('If-None-Match') && new HeaderMap(stored.headers).get('ETag');
    if (tag) message.headers.set('If-None-Match', tag);
    const ofFlow = misses.get(message.flow) ?? new Map<string, Miss>();
    misses.set(message.flow, ofFlow.set(key, { rules, toConfirm: tag ? stored : undefined }));
    return CONTINUE;
  });
}

/** Keeps the response to a request that missed. */
export function collectResponse(message: FlowMessage): Outcome {
  const key = String(message.properties.get(KEY_PROPERTY));
  const miss = misses.get(message.flow)?.get(key);
  if (!miss) return CONTINUE;
  const { rules, toConfirm } = miss;
  const status = statusOf(message);
  if (status === NOT_MODIFIED && toConfirm) {
    const confirmed = { ...toConfirm, storedAt: message.clock.now() };
    return andThen(keep(key, confirmed, rules), () => serve(message, confirmed, rules));
  }
  if (status === NOT_MODIFIED || status === PARTIAL_CONTENT || !rules.takesStatus(status)) return CONTINUE;
  if (rules.honoursCacheControl && /\b(no-store|private)\b/.test(directivesOf(message.headers))) {
    return andThen(despiteOutage(rules.entries.delete(key)), () => CONTINUE);
  }
  return andThen(collectWithin(message, rules.maxBytes), () => {
    if (message.payload.isPending) return CONTINUE;
    const response = captureResponse(message);
    return response.body.length > rules.maxBytes ? CONTINUE : andThen(keep(key, response, rules), () => CONTINUE);
  });
}

/** A body that is too large to keep goes on streaming. */
function collectWithin(message: FlowMessage, maxBytes: number): Eventually<void> {
  const { isPending, options } = message.payload;
  if (!isPending) return undefined;
  if (options.length === undefined) return message.payload.collectIfSmall(maxBytes);
  return options.length <= maxBytes ? message.collect() : undefined;
}

function keep(key: string, response: StoredResponse, { entries, lifetime }: CacheRules): Eventually<unknown> {
  return despiteOutage(entries.set(key, encodeResponse(response), lifetime));
}

function serve(message: FlowMessage, stored: StoredResponse, rules: CacheRules): Outcome {
  restoreResponse(message, stored);
  if (rules.addsAge) message.headers.set('Age', String(Math.floor(ageOf(stored, message.clock.now()))));
  return rules.onHit(message);
}

function isFresh(stored: StoredResponse, now: number): boolean {
  const directives = directivesOf(new HeaderMap(stored.headers));
  const maxAge = /\bs-maxage="?(\d+)/.exec(directives) ?? /\bmax-age="?(\d+)/.exec(directives);
  return !/\bno-cache\b/.test(directives) && (!maxAge || ageOf(stored, now) < Number(maxAge[1]));
}

/** In seconds, with the time that it had already spent in other caches. */
function ageOf(stored: StoredResponse, now: number): number {
  return Math.max(0, now - stored.storedAt) / 1000 + (Number(new HeaderMap(stored.headers).get('Age')) || 0);
}

function directivesOf(headers: HeaderMap): string {
  return headers.getAll('Cache-Control').join().toLowerCase();
}
