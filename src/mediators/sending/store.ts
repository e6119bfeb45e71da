import { defineMediator } from '../../engine/define.ts';
import type { Flow } from '../../engine/flow.ts';
import type { FlowMessage } from '../../engine/flow-message.ts';
import { MESSAGE_STORES } from '../../engine/message-store.ts';
import { reachOutside } from '../../engine/outside.ts';
import { attr } from '../../engine/spec/index.ts';
import { CONTINUE } from '../../engine/step.ts';
import { snapshotMessage } from '../../engine/stored-message.ts';
import { findStore, pushOrFailOver } from '../../engine/storing.ts';
import { Fault } from '../../message/fault.ts';
import type { Observable } from '../../message/host.ts';
import { serialize } from '../../message/output.ts';

export const store = defineMediator({
  element: 'store',
  summary: 'Puts a copy of the message in a message store, and goes on once it is there.',
  shape: {
    messageStore: attr.key('The store.').required(),
    sequence: attr.name('A sequence that runs first.'),
  },
  compile({ messageStore, sequence }, scope) {
    const nameOf = scope.key(MESSAGE_STORES, messageStore);
    const before = scope.branch(sequence);
    scope.readsPayload();
    return async (message) => {
      const name = nameOf(message);
      const { frame, handlers, depth } = message;
      // As upstream, the message is stored even when that sequence stops.
      if (before) await before(message);
      Object.assign(message, { frame, handlers, depth });
      if (message.payload.isPending) await message.collect();
      try {
        await write(message, name);
      } catch (error) {
        throw noteUnstored(message, error);
      }
      noteStored(message);
      return CONTINUE;
    };
  },
});

async function write(message: FlowMessage, name: string): Promise<void> {
  const target = findStore(message.configuration, name);
  const sequenceNumber = target.sequenceNumberOf?.(message);
  const { head, body } = snapshotMessage(message, Date.now());
  const request = (): Observable => {
    const copy = message.clone();
    const { contentType, body: bytes = Buffer.alloc(0) } = serialize(copy);
    if (contentType) copy.headers.set('Content-Type', contentType);
    return { headers: copy.headers.raw, body: bytes as Buffer };
  };
  await reachOutside(message, { address: `store:${name}`, operation: 'write', request, isOneWay: true }, () =>
    pushOrFailOver(target, { head: { ...head, sequenceNumber }, body }, message.configuration).then(() => undefined),
  );
}

/** By flow: the messages that are in no store, and the failure that stands for them. */
const unstored = new WeakMap<Flow, { readonly messages: Set<FlowMessage>; readonly fault: Fault }>();

/** A fault sequence that only logs would end in 202. So the flow counts as failed until the message is stored after all. */
function noteUnstored(message: FlowMessage, error: unknown): Fault {
  const { flow, axis2 } = message;
  const fault = Fault.from(error);
  const entry = unstored.get(flow) ?? { messages: new Set(), fault };
  entry.messages.add(message);
  unstored.set(flow, entry);
  flow.fail(fault);
  axis2.delete('FORCE_SC_ACCEPTED');
  axis2.set('HTTP_SC', 500);
  return fault;
}

function noteStored(message: FlowMessage): void {
  const { flow } = message;
  const entry = unstored.get(flow);
  if (!entry?.messages.delete(message)) return;
  if (message.axis2.get('HTTP_SC') === 500) message.axis2.delete('HTTP_SC');
  if (entry.messages.size > 0) return;
  unstored.delete(flow);
  if (flow.failure === entry.fault) flow.failure = undefined;
}
