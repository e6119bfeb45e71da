import { type Lifeline, sendTimeout, withTimeout } from './connections.ts';

const DEFAULT_WAIT_MS = 30_000;
export const REPLY_PREFETCH = 1000;

/** How long a request waits: as long as it asks to, within its endpoint's timeout. 0 asks for nothing. */
export function replyWait(asked: number | undefined, timeout: number): number {
  return Math.min(asked || DEFAULT_WAIT_MS, timeout || Infinity);
}

/** Pairs the replies that come over one connection with the requests that wait for them. */
export class Replies<M> {
  readonly #lifeline: Lifeline;
  /** Requests that were given the same correlation id are answered in turn. */
  readonly #waiting = new Map<string, Set<(reply: M) => void>>();

  constructor(lifeline: Lifeline) {
    this.#lifeline = lifeline;
  }

  /** Runs `send`, which says by which ids its reply may be known, and waits for that reply. */
  async exchange(timeout: number, send: (expect: (id: string) => void) => Promise<unknown>): Promise<M> {
    const ids: string[] = [];
    let forget = (): void => {};
    const reply = new Promise<M>((resolve, reject) => {
      const take = (message: M): void => {
        forget();
        resolve(message);
      };
      const unhook = this.#lifeline.onCut(reject);
      let isOver = false;
      forget = () => {
        isOver = true;
        unhook();
        for (const id of ids) {
          const others = this.#waiting.get(id);
          if (others?.delete(take) && others.size === 0) this.#waiting.delete(id);
        }
      };
      send((id) => {
        if (isOver) return;
        ids.push(id);
        this.#waiting.set(id, (this.#waiting.get(id) ?? new Set()).add(take));
      }).catch(reject);
    });
    try {
      return await withTimeout(reply, timeout, sendTimeout);
    } finally {
      forget();
    }
  }

  /** False when no request waits for it. */
  offer(correlationId: string | undefined, reply: M): boolean {
    const [take] = this.#waiting.get(correlationId ?? '') ?? [];
    take?.(reply);
    return take !== undefined;
  }
}
