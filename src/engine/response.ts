import { addressReply } from '../message/addressing.ts';
import { MediaType } from '../message/content-type.ts';
import { leavesUnchanged } from '../message/output.ts';
import { Payload } from '../message/payload.ts';
import { plainFault, readSoapFault } from '../message/soap-fault.ts';
import { writeXml } from '../xml/writer.ts';
import type { FlowMessage } from './flow-message.ts';
import { intercepted } from './interceptors.ts';
import { type Outcome, STOP } from './step.ts';

/** Sends the message to the client as a response, and stops. */
export function answer(message: FlowMessage): Outcome {
  message.isResponse = true;
  message.to = undefined;
  return intercepted(message.flow.runtime.interceptors.responseOut, message, deliver);
}

function deliver(message: FlowMessage): Outcome {
  const { flow } = message;
  flow.acceptIfForced(message);
  if (flow.answer !== 'none' && !flow.client.takesManyResponses) {
    if (flow.answer === 'responded') message.host.log.warn('The client already has its response', message.logFields);
    return STOP;
  }
  if (message.payload.isPending && (needsEnvelope(message) || needsAddressing(message) || !leavesUnchanged(message))) {
    return message.collect().then(() => deliver(message));
  }
  shapeForClient(message);
  if (needsAddressing(message)) addressReply(message, flow.addressing!, flow.outputAction);
  flow.witness?.answering(message);
  const sending = flow.client.respond(message);
  flow.answer = 'responded';
  return sending ? sending.then(() => STOP) : STOP;
}

/** A SOAP client gets its own SOAP version, whatever format the back end was spoken to in. */
function needsEnvelope({ flow: { soapVersion }, payload, outputKind, wasSentPlain }: FlowMessage): boolean {
  if (soapVersion === undefined || payload.isEmpty) return false;
  return wasSentPlain || outputKind === (soapVersion === 'soap11' ? 'soap12' : 'soap11');
}

function needsAddressing({ flow, outputKind, payload }: FlowMessage): boolean {
  return (
    flow.addressing?.messageId !== undefined && (outputKind === 'soap11' || outputKind === 'soap12') && !payload.isEmpty
  );
}

function shapeForClient(message: FlowMessage): void {
  const { flow, headers } = message;
  const authorization = headers.get('Authorization');
  if (authorization && [flow.authorization, flow.sentAuthorization].includes(authorization))
    headers.delete('Authorization');
  if (flow.cookie && headers.get('Cookie') === flow.cookie) headers.delete('Cookie');
  for (const [name, value] of flow.responseHeaders ?? []) headers.set(name, value);
  const fault = message.isMadeFault ? message.soapFault : undefined;
  if (needsEnvelope(message)) {
    message.convertToSoap(flow.soapVersion!);
    // Plain XML that came as text/xml must not leave as it came.
    if (message.payload.isWrapped) message.document.modified = true;
  } else if (fault && flow.soapVersion) {
    message.setMessageType(MediaType[message.soapVersion]);
  } else if (fault) {
    const { detail = [], reason } = readSoapFault(fault);
    const text = detail.map((node) => (node.kind === 'text' ? node.value : writeXml(node))).join('');
    message.setPayload(Payload.ofXml(plainFault(text.trim() || reason)));
    if (message.outputKind !== 'json') message.setMessageType(MediaType.xml);
  }
}
