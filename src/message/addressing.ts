import type { XmlElement } from '../xml/tree.ts';
import type { Message } from './message.ts';

export const ADDRESSING_NAMESPACE = {
  final: 'http://www.w3.org/2005/08/addressing',
  submission: 'http://schemas.xmlsoap.org/ws/2004/08/addressing',
} as const;

export const ANONYMOUS_ADDRESS = `${ADDRESSING_NAMESPACE.final}/anonymous`;

function addressingBlocks(message: Message): XmlElement[] {
  const blocks = message.soapHeader?.elements() ?? [];
  return blocks.filter(
    ({ namespace }) => namespace === ADDRESSING_NAMESPACE.final || namespace === ADDRESSING_NAMESPACE.submission,
  );
}

/** Fills the message's addressing fields from its WS-Addressing headers. */
export function readAddressing(message: Message): void {
  const blocks = addressingBlocks(message);
  for (const block of blocks) {
    const text = (block.element('Address', block.namespace) ?? block).text.trim();
    if (block.localName === 'To') message.to = message.callerAddress = text;
    else if (block.localName === 'From') message.from = text;
    else if (block.localName === 'ReplyTo') message.replyTo = text;
    else if (block.localName === 'FaultTo') message.faultTo = text;
    else if (block.localName === 'RelatesTo') message.relatesTo = text;
    else if (block.localName === 'MessageID' && text) message.id = text;
    else if (block.localName === 'Action') message.action ||= text;
  }
  message.receivedAddressing = blocks.map(({ localName }) => localName);
}

/** Removes the headers that came with the request; one that mediation added after them is meant for the back end. */
export function stripAddressing(message: Message): void {
  for (const name of message.receivedAddressing ?? []) {
    addressingBlocks(message)
      .find(({ localName }) => localName === name)
      ?.remove();
  }
  message.receivedAddressing = undefined;
}
