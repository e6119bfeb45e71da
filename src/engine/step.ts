import type { FlowMessage } from './flow-message.ts';
import { observed, type Subject } from './observation.ts';

export const CONTINUE = true;
export const STOP = false;

/** Whether the mediators that follow run. A promise only when the step really waits. A fault is thrown. */
export type Outcome = boolean | Promise<boolean>;

export type Step = (message: FlowMessage) => Outcome;

export interface CompiledStep {
  readonly run: Step;
  /** The payload is collected before it runs. */
  readonly readsPayload: boolean;
  /** Undefined for a step of the engine's own, which no artifact spells out. */
  readonly subject: Subject | undefined;
}

/** How far a message has got through a list of steps, and what was in force when it entered the list. */
export interface Frame {
  readonly steps: readonly CompiledStep[];
  next: number;
  readonly parent: Frame | undefined;
  readonly handlers: FlowMessage['handlers'];
  readonly templateArguments: FlowMessage['templateArguments'];
  readonly depth: number;
}

export const doNothing: Step = () => CONTINUE;

/** Goes on at once with a value, and later with a promised one. */
export function andThen<T, R>(value: T | Promise<T>, next: (value: T) => R | Promise<R>): R | Promise<R> {
  return value instanceof Promise ? value.then(next) : next(value);
}

export function sequenceOf(steps: readonly CompiledStep[]): Step {
  if (steps.length === 0) return doNothing;
  return (message) => {
    const { frame: parent, handlers, templateArguments, depth } = message;
    return runFrame({ steps, next: 0, parent, handlers, templateArguments, depth }, message);
  };
}

/**
 * Runs `next` on whichever message reaches the end of `body`. That may be another one than went in: the result of
 * an aggregate, say, which gets there by way of `restAfter`.
 */
export function thenRun(body: Step, next: Step, nextReadsPayload = false): Step {
  return sequenceOf([
    { run: body, readsPayload: false, subject: undefined },
    { run: next, readsPayload: nextReadsPayload, subject: undefined },
  ]);
}

function runStep({ run, subject }: CompiledStep, message: FlowMessage): Outcome {
  return subject ? observed(subject, message, run) : run(message);
}

function runFrame(frame: Frame, message: FlowMessage): Outcome {
  const { steps } = frame;
  while (frame.next < steps.length) {
    message.frame = frame;
    const step = steps[frame.next++]!;
    const outcome = step.readsPayload ? runReading(step, message) : runStep(step, message);
    if (outcome === CONTINUE) continue;
    return outcome === STOP ? STOP : outcome.then((goesOn) => goesOn && runFrame(frame, message));
  }
  message.frame = frame.parent;
  return CONTINUE;
}

function runReading(step: CompiledStep, message: FlowMessage): Outcome {
  if (message.payload.isPending) return message.collect().then(() => runReading(step, message));
  message.noticeAddressing();
  return runStep(step, message);
}

/**
 * A step that runs whatever follows the step that `message` is in, out to the end of its outermost list.
 * A splitter runs it on each branch that is to carry on after it.
 */
export function restAfter(message: FlowMessage): Step {
  const pending: Frame[] = [];
  for (let frame = message.frame; frame; frame = frame.parent) pending.push({ ...frame });
  return (branch) => {
    const frames: Frame[] = [];
    for (const frame of pending.toReversed()) frames.unshift({ ...frame, parent: frames[0] });
    return resume(frames[0], branch);
  };
}

function resume(frame: Frame | undefined, message: FlowMessage): Outcome {
  if (!frame) return CONTINUE;
  message.handlers = frame.handlers;
  message.templateArguments = frame.templateArguments;
  message.depth = frame.depth;
  return andThen(runFrame(frame, message), (goesOn) => goesOn && resume(frame.parent, message));
}
