import { ANONYMOUS_ADDRESS } from '../message/addressing.ts';
import { ErrorCode, Fault } from '../message/fault.ts';
import type { Incoming } from '../message/message.ts';
import { faultElementOf, readSoapFault } from '../message/soap-fault.ts';
import { isTrue } from '../message/values.ts';
import type { Endpoint } from './endpoint.ts';
import type { FlowMessage, Split } from './flow-message.ts';
import { intercepted } from './interceptors.ts';
import { SEQUENCES } from './kinds.ts';
import { answer } from './response.ts';
import { nested, runSequence } from './sequences.ts';
import { andThen, CONTINUE, type Outcome, STOP, type Step } from './step.ts';

export function isOneWay(message: FlowMessage): boolean {
  return isTrue(message.properties.get('OUT_ONLY'));
}

/** Turns the message into a back end's reply. It continues unless the `pre-mediate` sequence stops it. */
export function takeReply(message: FlowMessage, reply: Incoming): Outcome {
  message.receive(reply);
  message.to = ANONYMOUS_ADDRESS;
  return preMediate(message);
}

/** The error that FORCE_ERROR_ON_SOAP_FAULT makes of a fault reply. The message then is that reply, for the handlers. */
export function forcedError(message: FlowMessage, reply: Incoming): Promise<Fault | undefined> | undefined {
  const { payload } = reply;
  const isSoap = (payload.kind === 'soap11' || payload.kind === 'soap12') && !payload.isEmpty;
  if (!isSoap || !isTrue(message.properties.get('FORCE_ERROR_ON_SOAP_FAULT'))) return undefined;
  message.flow.onEnd(() => payload.discard());
  return message.collect(payload).then(() => {
    const fault = faultElementOf(payload.document(message.readOptions).root);
    if (!fault) return undefined;
    message.receive(reply);
    const { reason, detail } = readSoapFault(fault);
    const text = detail?.map((node) => node.stringValue).join('');
    return new Fault(reason, { code: ErrorCode.soapFaultReply, sending: true, ...(text && { detail: text }) });
  });
}

/** Runs what precedes every flow and every reply: the global handlers, and the sequence of that name if it is deployed. */
export function preMediate(message: FlowMessage): Outcome {
  const { requestIn, responseIn } = message.flow.runtime.interceptors;
  return intercepted(message.isReply ? responseIn : requestIn, message, runPreMediate);
}

function runPreMediate(message: FlowMessage): Outcome {
  return message.configuration.find(SEQUENCES, 'pre-mediate')?.run(message) ?? CONTINUE;
}

/** Sends the message and has its reply mediated: by the sequence `receive`, else the service's out sequence. */
export function send(message: FlowMessage, endpoint: Endpoint, receive?: string): Outcome {
  return andThen(endpoint.recipients(message), (recipients) =>
    recipients
      ? fanOut(message, recipients, (copy, to) => sendOne(copy, to, receive))
      : sendOne(message, endpoint, receive),
  );
}

/** Starts a branch for each member of a recipient list, and stops. Their replies are a split that `aggregate` can join. */
export function fanOut(
  message: FlowMessage,
  recipients: readonly Endpoint[],
  run: (copy: FlowMessage, to: Endpoint) => Outcome,
): Outcome {
  if (message.payload.isOneShot) return message.collect().then(() => fanOut(message, recipients, run));
  const split: Split = { id: undefined, count: recipients.length };
  const copies = recipients.map((_, index) =>
    Object.assign(message.clone(), { branch: { split, index, outer: message.branch } }),
  );
  for (const [index, copy] of copies.entries()) void message.flow.run(copy, () => run(copy, recipients[index]!));
  return STOP;
}

function sendOne(message: FlowMessage, endpoint: Endpoint, receive: string | undefined): Outcome {
  const failed = (error: unknown): never => {
    if (error instanceof Fault && error.code === ErrorCode.soapFaultReply) message.isResponse = true;
    throw error;
  };
  return endpoint.send(message).then((reply) => {
    if (!reply) return STOP;
    message.isResponse = true;
    message.properties.delete('RESPONSE');
    message.handlers = message.service?.handlers;
    message.frame = undefined;
    const next: Step = receive === undefined ? runOutSequence : (reply) => runSequence(reply, receive);
    return andThen(takeReply(message, reply), (goesOn) => goesOn && stopAfter(next(message)));
  }, failed);
}

export function runOutSequence(message: FlowMessage): Outcome {
  const out = message.service?.outSequence;
  // Counted as nesting, since an out sequence that always sends again would otherwise never end.
  return out ? nested(message, 'outSequence', out) : answer(message);
}

export function stopAfter(outcome: Outcome): Outcome {
  return typeof outcome === 'boolean' ? STOP : outcome.then(() => STOP);
}
