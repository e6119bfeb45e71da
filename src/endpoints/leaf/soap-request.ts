import type { FlowMessage } from '../../engine/flow-message.ts';
import { preservesAddressing, stripAddressing } from '../../message/addressing.ts';
import { quote } from '../../message/content-type.ts';

/** What every outgoing request gets: its SOAPAction, and no WS-Addressing headers that were meant for this server. */
export function finishSoapRequest(message: FlowMessage): void {
  const { headers, action, outputKind } = message;
  if (message.receivedAddressing && !preservesAddressing(message)) stripAddressing(message);
  if (outputKind === 'soap12') return;
  const needsOne = outputKind === 'soap11' && message.hasChosenType && !headers.has('SOAPAction');
  if (message.hasNewAction || needsOne) headers.set('SOAPAction', quote(action ?? ''));
}
