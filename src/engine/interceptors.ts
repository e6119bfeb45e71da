import type { FlowMessage } from './flow-message.ts';
import { andThen, type Outcome, type Step } from './step.ts';

/** What `[[synapse_handlers]]` do to every message. Each is absent when no handler has that method. */
export interface Interceptors {
  /** Does nothing the second time in a flow, so every way in may call it. */
  readonly requestIn?: Step | undefined;
  readonly requestOut?: Step | undefined;
  readonly responseIn?: Step | undefined;
  readonly responseOut?: Step | undefined;
  dispose?(): Promise<void>;
}

export function intercepted(interceptor: Step | undefined, message: FlowMessage, next: Step): Outcome {
  return interceptor ? andThen(interceptor(message), (goesOn) => goesOn && next(message)) : next(message);
}
