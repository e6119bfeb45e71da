import type { LogFields } from '../diagnostics/log.ts';
import { ErrorCode, type Fault } from '../message/fault.ts';
import type { FlowMessage } from './flow-message.ts';
import { SEQUENCES } from './kinds.ts';
import { andThen, STOP, type Step } from './step.ts';

/** A stack that is never changed in place, so that copies of a message can share it. */
export interface FaultHandler {
  /** The key of a sequence, an inline one, or `empty` for one with no mediators. */
  readonly sequence: { readonly key: string } | Step | 'empty';
  readonly outer: FaultHandler | undefined;
}

/** The bottom of every stack: the sequence named `fault`. */
export const GLOBAL_HANDLER: FaultHandler = { sequence: { key: 'fault' }, outer: undefined };

/** Has the sequence `key` handle the faults of `body`, including those of the sends that it makes. */
export function withHandler(key: string | undefined, body: Step): Step {
  if (key === undefined) return body;
  const sequence = { key };
  return (message) => {
    const outer = message.handlers;
    message.handlers = { sequence, outer };
    // After a fault the handler stays on the stack, where the flow will find it.
    return andThen(body(message), (goesOn) => {
      message.handlers = outer;
      return goesOn;
    });
  };
}

/** Whether anything but the stock logging would run after a fault. */
export function hasOwnHandler(message: FlowMessage): boolean {
  return message.handlers !== GLOBAL_HANDLER || message.configuration.find(SEQUENCES, 'fault')?.isStockFault === false;
}

/** Records a fault on the message and takes the innermost handler off its stack. Undefined when none is left. */
export function handleFault(message: FlowMessage, fault: Fault): Step | undefined {
  const fields = { ...message.logFields, at: placeOfStep(message) };
  describeFault(message, fault);
  message.payload.dropSpentStream();
  message.frame = undefined;
  message.depth = 0;
  const handler = fault.options.skipsHandlers ? undefined : message.handlers;
  if (!handler) return giveUp(message, fault, fields);
  message.handlers = handler.outer;
  const { sequence } = handler;
  // An empty handler swallows a mediation fault, as upstream; a failed send stays a failure.
  if (sequence === 'empty') return giveUp(message, fault, fields, !fault.options.sending);
  if (typeof sequence === 'function') return logged(fault, fields, sequence);
  return () =>
    andThen(message.configuration.resolve(SEQUENCES, sequence.key), (found) => {
      if (found && !found.isStockFault) return logged(fault, fields, found.run)(message);
      if (handler === GLOBAL_HANDLER || found) return giveUp(message, fault, fields) ?? found?.run(message) ?? STOP;
      message.host.log.warn(`The fault sequence "${sequence.key}" does not exist`, message.logFields);
      throw fault;
    });
}

/** `FILE:LINE` of the innermost mediator that the message is in. */
function placeOfStep(message: FlowMessage): string | undefined {
  for (let frame = message.frame; frame; frame = frame.parent) {
    const place = frame.steps[frame.next - 1]?.subject?.at();
    if (place) return `${message.flow.runtime.settings.relativePath(place.file)}:${place.line}`;
  }
  return undefined;
}

function logged(fault: Fault, fields: LogFields, handler: Step): Step {
  return (message) => {
    message.host.log.warn(`Fault ${summaryOf(fault)}`, fields);
    return handler(message);
  };
}

function giveUp(message: FlowMessage, fault: Fault, fields: LogFields, isQuiet = false): undefined {
  message.host.log.error(`Unhandled fault ${summaryOf(fault)}`, fields);
  message.flow.fail(fault, isQuiet);
  return undefined;
}

function summaryOf({ code, message, options }: Fault): string {
  return `${code}: ${message}${options.detail ? ` (${options.detail})` : ''}`;
}

function describeFault(message: FlowMessage, fault: Fault): void {
  const { properties } = message;
  const { sending, detail } = fault.options;
  // After a blocking call the status stays the reply's, as upstream.
  if (!sending && message.isReply && (message.hasCalled || message.isResponse)) message.axis2.set('HTTP_SC', 500);
  // A second error with no code of its own keeps the first one's values.
  if (fault.code === ErrorCode.mediation && properties.has('ERROR_CODE')) return;
  properties.set('ERROR_CODE', fault.code);
  properties.set('ERROR_MESSAGE', fault.message.split('\n', 1)[0]!);
  properties.set('ERROR_DETAIL', detail ?? fault.message);
  properties.set('ERROR_EXCEPTION', fault.message);
  if (sending) properties.set('SENDING_FAULT', true);
}
