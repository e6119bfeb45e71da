import { errorText } from '../../diagnostics/error-text.ts';
import type { Origin } from '../../engine/flow.ts';
import type { FlowMessage } from '../../engine/flow-message.ts';
import { NO_CLIENT, type Runtime } from '../../engine/runtime.ts';
import type { Client, MessageSource } from '../../engine/transport.ts';
import { tooLarge } from '../../message/content.ts';
import { isXmlKind } from '../../message/content-type.ts';
import { ErrorCode } from '../../message/fault.ts';
import type { Incoming } from '../../message/message.ts';
import type { Payload, ReadOptions } from '../../message/payload.ts';
import { isTrue } from '../../message/values.ts';

export interface Failure {
  /** `rollback` and `requeue` are the flow's own wish. `unreachable` is a send that failed. */
  readonly kind: 'unreadable' | 'rollback' | 'requeue' | 'unreachable' | 'fault';
  readonly reason: string;
}

export interface BrokerMessage {
  /** The size of its body. */
  readonly size: number;
  /** A fresh copy for each attempt, which is counted from 1. Throws when the message cannot be read. */
  read(attempt: number): Incoming;
  /** Absent when it has no id. */
  readonly origin?: Origin | undefined;
  /** Absent when the message names nowhere to reply to. */
  readonly respond?: Client['respond'] | undefined;
}

const WISHES = [
  ['SET_REQUEUE_ON_ROLLBACK', 'requeue'],
  ['SET_ROLLBACK_ONLY', 'rollback'],
  ['SET_RECOVER', 'rollback'],
] as const;

/** Runs one flow for a broker's message, and says how it ended. */
export async function mediate(
  runtime: Runtime,
  source: MessageSource,
  arrival: BrokerMessage,
  attempt: number,
  onSend: (() => void) | undefined,
): Promise<Failure | undefined> {
  let incoming: Incoming;
  try {
    const allowDtd = source.parameters.text('ApplicationXMLBuilder.allowDTD') === 'true';
    if (arrival.size > runtime.readOptions.maxBytes) throw tooLarge(runtime.readOptions.maxBytes);
    incoming = arrival.read(attempt);
    parse(incoming.payload, allowDtd ? { ...runtime.readOptions, allowDtd } : runtime.readOptions);
  } catch (error) {
    return { kind: 'unreadable', reason: errorText(error) };
  }
  let wish: Failure | undefined;
  const message = runtime.newMessage(incoming, {
    respond: arrival.respond ?? NO_CLIENT.respond,
    branchEnded: (branch) => {
      wish ??= wishOf(branch);
    },
    ...(onSend && { sending: onSend }),
  });
  // A back end's reply replaces the axis2 scope, but what the flow asked for before that still counts.
  const { flow, payload, axis2, properties } = message;
  if (payload.isParsed && payload.isWrapped) [message.isRest, flow.soapVersion] = [true, undefined];
  message.properties.set('TRANSPORT_IN_NAME', source.protocol);
  flow.origin = arrival.origin && attempt > 1 ? { ...arrival.origin, isRepeat: true } : arrival.origin;
  source.deliver(message);
  await flow.ended();
  wish ??= wishOf({ axis2, properties });
  const fault = flow.failure;
  if (wish || !fault) return wish;
  const isUnreachable = fault.options.sending && fault.code !== ErrorCode.soapFaultReply;
  return { kind: isUnreachable ? 'unreachable' : 'fault', reason: `${fault.message} (error ${fault.code})` };
}

/** Content that does not parse never will, so it is found before it can reach a back end or be retried. */
function parse(payload: Payload, options: ReadOptions): void {
  if (payload.isEmpty) return;
  if (payload.kind === 'json') payload.json(options);
  else if (isXmlKind(payload.kind)) payload.document(options);
}

export function wishOf({ axis2, properties }: Pick<FlowMessage, 'axis2' | 'properties'>): Failure | undefined {
  const found = WISHES.find(([name]) => isTrue(axis2.get(name)) || isTrue(properties.get(name)));
  return found && { kind: found[1], reason: `The flow set ${found[0]}` };
}
