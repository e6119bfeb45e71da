import type { FlowMessage } from '../engine/flow-message.ts';

/** A function that undoes what an attempt did to the message. Undefined for a body too large to keep, which is sent once. */
export async function snapshot(message: FlowMessage): Promise<(() => void) | undefined> {
  const { payload, handlers, to } = message;
  if (payload.isOneShot && (payload.options.length ?? 0) > message.readOptions.maxBytes) return undefined;
  if (payload.isOneShot) await message.collect();
  const saved = message.clone();
  return () => {
    message.payload = saved.payload.clone();
    message.adoptLabels(saved);
    message.receivedAddressing = saved.receivedAddressing;
    message.handlers = handlers;
    message.to = to;
  };
}
