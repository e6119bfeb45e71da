import type { Flow } from '../../engine/flow.ts';
import type { FlowMessage } from '../../engine/flow-message.ts';
import type { Eventually, Slot } from '../../engine/state.ts';
import { andThen } from '../../engine/step.ts';

/** The concurrency slots of each flow, by throttle id and by the branch that took them. */
const held = new WeakMap<Flow, Map<string, Map<FlowMessage, Slot>>>();

/** Whether the message has, or gets, one of the `limit` slots that its service has for `id`. */
export function takeSlot(message: FlowMessage, id: string, limit: number): Eventually<boolean> {
  const { flow } = message;
  const slots = slotsOf(flow, id);
  if (slots.has(message)) return true;
  // A flow that calls a back end once for each of many items must not be crowded out by those that are done.
  for (const branch of slots.keys()) if (branch.isReply) freeSlot(branch, id);
  return andThen(flow.runtime.state.takeSlot(`${serviceKey(message)}${id}`, limit), (slot) => {
    if (!slot) return false;
    slots.set(message, slot);
    flow.onEnd(slot.release);
    return true;
  });
}

/** Frees the message's own slot, or else the oldest of its flow, since a response may be another message object. */
export function freeSlot(message: FlowMessage, id: string): void {
  const slots = held.get(message.flow)?.get(id);
  const [owner] = slots?.has(message) ? [message] : (slots?.keys() ?? []);
  if (!owner) return;
  slots!.get(owner)!.release();
  slots!.delete(owner);
}

/** Each proxy and API has its own slots and counters, also in a sequence that they share. */
export function serviceKey({ service }: FlowMessage): string {
  return `${service?.kind}:${service?.name.length}:${service?.name}:`;
}

function slotsOf(flow: Flow, id: string): Map<FlowMessage, Slot> {
  const byId = held.get(flow) ?? new Map<string, Map<FlowMessage, Slot>>();
  const slots = byId.get(id) ?? new Map<FlowMessage, Slot>();
  held.set(flow, byId.set(id, slots));
  return slots;
}
