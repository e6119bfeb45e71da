import { errorText } from '../../diagnostics/error-text.ts';
import { Fault } from '../../message/fault.ts';
import { onClock } from '../../message/on-clock.ts';
import type { FlowMessage } from '../flow-message.ts';
import { answer } from '../response.ts';
import { andThen, type Outcome, type Step } from '../step.ts';
import type { Extension, MessageContext, Verdict } from './api.ts';
import { Context } from './context.ts';
import { contextOf } from './environment.ts';

function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | undefined)?.then === 'function';
}

/** Rejects when users' code has not settled in time, so that neither a client nor a deployment waits for ever. */
export async function withinLimit<T>(work: T | PromiseLike<T>, limit: number): Promise<T> {
  if (limit === 0) return work;
  let timer: NodeJS.Timeout | undefined;
  const expiry = new Promise<never>((_, reject) => {
    const text = `it did not finish in the ${limit} ms that limits.extension_time allows`;
    timer = setTimeout(() => reject(new Error(text)), limit);
  });
  try {
    return await Promise.race([work, expiry]);
  } finally {
    clearTimeout(timer);
  }
}

/** An error's `errorCode` becomes ERROR_CODE. The faults of built-in children pass through as they are. */
function faultOf(name: string, error: unknown): Fault {
  if (error instanceof Fault) return error;
  const { errorCode: code, stack } = Object(error) as { errorCode?: unknown; stack?: unknown };
  const hasCode = typeof code === 'number' || typeof code === 'string';
  const text = hasCode ? errorText(error) : `${name} failed: ${errorText(error)}`;
  return new Fault(text, {
    cause: error,
    ...(hasCode && { code }),
    ...(typeof stack === 'string' && { detail: stack }),
  });
}

export interface CallOptions {
  /** For faults. */
  readonly name: string;
  readonly readsPayload: boolean;
  /** It runs built-in mediators, which have time limits of their own. */
  readonly hasChildren?: boolean;
}

export function readsPayload(extension: Extension): boolean {
  return extension.isContentAware?.() !== false;
}

/** A call of users' code as a step: whatever it throws, or rejects with, is a fault of that message. */
export function extensionStep(options: CallOptions, call: (context: MessageContext) => Verdict): Step {
  const fail = (context: Context, error: unknown): never => {
    Context.takeWishToRespond(context);
    throw faultOf(options.name, error);
  };
  const run = (message: FlowMessage): Outcome => {
    const context = contextOf(message);
    const finish = (verdict: unknown): Outcome =>
      Context.takeWishToRespond(context) ? answer(message) : verdict !== false;
    let verdict: Verdict;
    try {
      verdict = options.hasChildren ? call(context) : onClock(message.clock, () => call(context));
    } catch (error) {
      return fail(context, error);
    }
    if (!isThenable(verdict)) return finish(verdict);
    const limit = options.hasChildren ? 0 : message.flow.runtime.limits.extensionTime;
    return withinLimit(verdict, limit).then(finish, (error: unknown) => fail(context, error));
  };
  if (!options.readsPayload) return run;
  return (message) => (message.payload.isPending ? message.collect().then(() => run(message)) : run(message));
}

/** Runs the steps in order, until one stops. Undefined when there are none. */
export function inTurn(steps: readonly Step[]): Step | undefined {
  if (steps.length === 0) return undefined;
  return steps.reduceRight((rest, step) => (message) => andThen(step(message), (goesOn) => goesOn && rest(message)));
}
