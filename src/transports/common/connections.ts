import { ErrorCode, Fault } from '../../message/fault.ts';
import { LONGEST_TIMER_MS } from '../../platform/pause.ts';

export const CONNECT_TIMEOUT_MS = 15_000;
/** For the goodbye to a broker, which also flushes the last acknowledgements. */
const CLOSE_TIMEOUT_MS = 3000;

/** Tells everything that waits on one connection when it is gone. */
export class Lifeline {
  #error: Error | undefined;
  readonly #listeners = new Set<(error: Error) => void>();

  get isCut(): boolean {
    return this.#error !== undefined;
  }

  /** The first cause is the one that is kept. */
  cut(error: Error): void {
    if (this.#error) return;
    this.#error = error;
    for (const listener of this.#listeners) listener(error);
    this.#listeners.clear();
  }

  /** Gives a function that takes the listener off again. */
  onCut(listener: (error: Error) => void): () => void {
    if (this.#error) listener(this.#error);
    else this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  /** Settles as `work` does, or rejects when the line is cut first. */
  guard<T>(work: Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      work.then(resolve, reject).finally(this.onCut(reject));
    });
  }

  /** Resolves when `signal` aborts, and rejects when the line is cut. */
  until(signal: AbortSignal): Promise<void> {
    return new Promise((resolve, reject) => {
      const stop = (): void => resolve();
      if (signal.aborted) return stop();
      signal.addEventListener('abort', stop, { once: true });
      this.onCut((error) => {
        signal.removeEventListener('abort', stop);
        reject(error);
      });
    });
  }
}

/** What a connection is made from. It is plain data, and equal data shares a connection. */
export interface Peer {
  /** For logs and faults, without credentials. */
  readonly label: string;
}

export interface BrokerConnection {
  readonly lifeline: Lifeline;
  /** Never rejects, and does not hang. */
  close(): Promise<void>;
}

export function withTimeout<T>(work: Promise<T>, ms: number, error: () => Error): Promise<T> {
  if (!(ms > 0 && ms <= LONGEST_TIMER_MS)) return work;
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(error()), ms);
    work.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}

/** Waits for a broker's part of a handshake. */
export function answered<T>(work: Promise<T>, signal?: AbortSignal, ms = CONNECT_TIMEOUT_MS): Promise<T> {
  const line = new Lifeline();
  const stop = (): void => line.cut(new Error('the consumer is stopping'));
  if (signal?.aborted) stop();
  signal?.addEventListener('abort', stop);
  return withTimeout(line.guard(work), ms, () => new Error(`no answer came within ${ms} ms`)).finally(() =>
    signal?.removeEventListener('abort', stop),
  );
}

/** Tries the nodes of a broker in order, and rejects as the last one did. */
export async function firstThatAnswers<Node, Connection>(
  nodes: readonly Node[],
  open: (node: Node) => Promise<Connection>,
  signal?: AbortSignal,
): Promise<Connection> {
  let failure: unknown;
  for (const node of nodes) {
    try {
      return await open(node);
    } catch (error) {
      failure = error;
      if (signal?.aborted) break;
    }
  }
  throw failure;
}

export async function sayGoodbye(goodbye: Promise<unknown>): Promise<void> {
  await answered(goodbye, undefined, CLOSE_TIMEOUT_MS).catch(() => {});
}

export function sendTimeout(): Fault {
  return Fault.sending(ErrorCode.timeout, 'Send timeout');
}
