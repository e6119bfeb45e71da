import type { Endpoint } from '../../engine/endpoint.ts';
import type { FlowMessage } from '../../engine/flow-message.ts';
import { circleFault } from '../indirect.ts';

/** The groups that are sending a message, outermost first. */
const enclosing = new WeakMap<FlowMessage, readonly Endpoint[]>();

/**
 * Notes that `group` is sending the message, or this copy of it, until the result is called. Faults when it already is:
 * groups that hold each other by key would otherwise pass the message round for ever.
 */
export function enterGroup(group: Endpoint, message: FlowMessage, copy: FlowMessage = message): () => void {
  const outer = enclosing.get(message) ?? [];
  if (outer.includes(group)) throw circleFault();
  enclosing.set(copy, [...outer, group]);
  return () => void enclosing.set(copy, outer);
}
