import { errorText } from '../diagnostics/error-text.ts';

/** What one worker made of a command. */
export type Answer<R> = { readonly worker: number } & ({ readonly value: R } | { readonly error: string });

export interface BroadcastOptions {
  /** A worker that starts later is given the latest command with this key too, so that a switch stays switched. */
  readonly rememberAs?: string;
  /** The index of the one worker that is to run it. */
  readonly only?: number;
  /** How many ms another process may take to answer. Default: 30 s. */
  readonly timeout?: number;
}

/** Runs a command in every worker, this one included. It resolves with their answers, in their order. */
export type Broadcast<A, R> = (argument: A, options?: BroadcastOptions) => Promise<Answer<R>[]>;

/** The processes of this daemon. Arguments and answers cross between them, so they are plain data. */
export interface Workers {
  readonly count: number;
  /** From 0. A worker that replaces a dead one takes its index. What must run once runs in worker 0. */
  readonly index: number;
  /** Declares a command. Every worker must do so while it starts, whichever of them then calls the result. */
  command<A, R>(name: string, run: (argument: A) => R | Promise<R>): Broadcast<A, R>;
}

/** A daemon with no workers but itself. */
export const soleWorker: Workers = {
  count: 1,
  index: 0,
  command: (_name, run) => async (argument) => [await answerOf(0, () => run(argument))],
};

export async function answerOf<R>(worker: number, run: () => R | Promise<R>): Promise<Answer<R>> {
  try {
    return { worker, value: await run() };
  } catch (error) {
    return { worker, error: errorText(error) };
  }
}
