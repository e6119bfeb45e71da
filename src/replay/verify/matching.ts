import { type Call, isHttpUrl, type Request } from '../capture.ts';
import { sameBytes } from '../compare/messages.ts';

/** A call that today's artifacts make, and the captured one that it stands for, if any. */
export interface LiveCall {
  request: Request;
  readonly stretch: string;
  index: number | undefined;
  score: number;
}

const SAME_PLACE = 16;
const SAME_BODY = 8;
const SAME_QUERY = 4;
const SAME_STRETCH = 2;
const PERFECT = SAME_PLACE + SAME_BODY + SAME_QUERY + SAME_STRETCH;

export function placeOf({ method, url }: Request): string {
  const query = url.indexOf('?');
  return `${method} ${query < 0 ? url : url.slice(0, query)}`;
}

/** An answer can stand in only for another of its sort. */
function sortOf({ method, url }: Request): string {
  if (method === 'RESPOND') return 'response';
  return method === 'SEND' || isHttpUrl(url) ? 'message' : 'operation';
}

/**
 * Pairs calls as they are made, since each needs its answer at once. A later call that fits a captured one better
 * takes it over, so a call that was put in front of another comes out as extra and not as re-routed.
 */
export class CallMatcher {
  readonly live: LiveCall[] = [];
  readonly #captured: readonly Call[];
  readonly #holders: (LiveCall | undefined)[] = [];

  constructor(captured: readonly Call[]) {
    this.#captured = captured;
  }

  match(request: Request, stretch: string): LiveCall {
    const call: LiveCall = { request, stretch, index: undefined, score: 0 };
    // Unchanged artifacts make their calls in the captured order, so the search starts at this call's own number.
    this.#claim(call, this.live.length);
    this.live.push(call);
    return call;
  }

  /** Gives those that were displaced a second chance, and returns the captured calls that nothing stands for. */
  settle(): number[] {
    for (const call of this.live) if (call.index === undefined) this.#claim(call, 0, true);
    return [...this.#captured.keys()].filter((index) => !this.#holders[index]);
  }

  #claim(call: LiveCall, from: number, onlyFree = false): void {
    const count = this.#captured.length;
    call.score = 0;
    for (let step = 0; step < count && call.score < PERFECT; step++) {
      const index = (from + step) % count;
      const holder = this.#holders[index];
      const score = holder && onlyFree ? 0 : scoreOf(call, this.#captured[index]!);
      if (score <= call.score || score <= (holder?.score ?? 0)) continue;
      call.index = index;
      call.score = score;
    }
    if (call.index === undefined) return;
    const displaced = this.#holders[call.index];
    if (displaced) displaced.index = undefined;
    this.#holders[call.index] = call;
  }
}

function scoreOf({ request, stretch }: LiveCall, captured: Call): number {
  const other = captured.request;
  const isSameUrl = request.url === other.url;
  const isSamePlace = (isSameUrl && request.method === other.method) || placeOf(request) === placeOf(other);
  const isSameStretch = stretch === captured.stretch;
  if (!isSamePlace && (!isSameStretch || sortOf(request) !== sortOf(other))) return 0;
  const place = (isSamePlace ? SAME_PLACE : 0) + (isSameUrl ? SAME_QUERY : 0);
  return place + (sameBytes(request.body, other.body) ? SAME_BODY : 0) + (isSameStretch ? SAME_STRETCH : 0);
}
