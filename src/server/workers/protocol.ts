import type { Answer, BroadcastOptions } from '../../engine/workers.ts';
import type { Store } from '../../state/store.ts';

/** Tells a process which worker it is, as `INDEX/COUNT`. */
export const WORKER_VARIABLE = 'MYELIN_WORKER';

export interface Command {
  readonly name: string;
  readonly argument: unknown;
}

/** What a worker may ask of the primary. */
export type PrimaryCalls = {
  store(operation: keyof Store, args: unknown[]): unknown;
  broadcast(command: Command, options: BroadcastOptions): Promise<Answer<unknown>[]>;
  /** The worker takes commands from now on. The result is those that it has missed. */
  join(): Command[];
  /** The worker is serving. */
  ready(): void;
  /** Resolves when the other workers have exited, if the daemon is stopping, and else at once. */
  outlastOthers(): Promise<unknown>;
  /** The worker cannot start, and is about to exit. */
  failed(reason: string): void;
};

/** What the primary may ask of a worker. */
export type WorkerCalls = {
  run(command: Command): unknown;
  stop(): void;
};
