import { isWideMarkup } from '../platform/charset.ts';
import { XmlElement } from '../xml/tree.ts';
import { ensureHeader } from './envelope.ts';
import type { Message } from './message.ts';
import { isSwitchedOn } from './scopes.ts';
import { isTrue } from './values.ts';

export const ADDRESSING_NAMESPACE = {
  final: 'http://www.w3.org/2005/08/addressing',
  submission: 'http://schemas.xmlsoap.org/ws/2004/08/addressing',
} as const;

export const ANONYMOUS_ADDRESS = `${ADDRESSING_NAMESPACE.final}/anonymous`;
/** Whatever is sent here is discarded. */
export const NO_ADDRESS = `${ADDRESSING_NAMESPACE.final}/none`;

const ANONYMOUS_IN_SUBMISSION = `${ADDRESSING_NAMESPACE.submission}/role/anonymous`;
const NO_HEADERS: readonly string[] = [];
/** The start of an envelope that has no Header, or an empty one. */
const BODY_FIRST = /^(?:<\?xml[^<]*)?<[\w.:-]*Envelope[^<]*(?:<[\w.:-]*Header *\/>\s*)?<(?:[\w.-]+:)?Body[\s>]/;
const BODY_FIRST_WITHIN = 512;

export interface EndpointReference {
  readonly address: string;
  /** They become header blocks of whatever is sent there. */
  readonly parameters: readonly XmlElement[];
}

/** What a request's WS-Addressing headers say about its response. */
export interface RequestAddressing {
  readonly namespace: string;
  readonly messageId: string | undefined;
  readonly action: string | undefined;
  readonly replyTo?: EndpointReference | undefined;
  readonly faultTo?: EndpointReference | undefined;
}

export function anonymousIn(namespace: string): string {
  return namespace === ADDRESSING_NAMESPACE.final ? ANONYMOUS_ADDRESS : ANONYMOUS_IN_SUBMISSION;
}

export function isAnonymous(address: string): boolean {
  return address === ANONYMOUS_ADDRESS || address === ANONYMOUS_IN_SUBMISSION;
}

export function addressingBlocks(message: Message): XmlElement[] {
  const blocks = message.soapHeader?.elements() ?? [];
  return blocks.filter(
    ({ namespace }) => namespace === ADDRESSING_NAMESPACE.final || namespace === ADDRESSING_NAMESPACE.submission,
  );
}

/** Tells without parsing, so that a message with no such headers stays bytes. */
export function mayHaveAddressing({ payload, readOptions }: Message): boolean {
  if (payload.isPending || (payload.kind !== 'soap11' && payload.kind !== 'soap12')) return false;
  if (payload.isParsed) return true;
  const bytes = payload.bytes(readOptions);
  if (isWideMarkup(bytes)) return true;
  return !BODY_FIRST.test(bytes.toString('latin1', 0, BODY_FIRST_WITHIN)) && bytes.includes('/addressing');
}

export function describeAddressing(blocks: readonly XmlElement[]): RequestAddressing | undefined {
  const find = (name: string): XmlElement | undefined => blocks.find(({ localName }) => localName === name);
  return (
    blocks[0] && {
      namespace: blocks[0].namespace,
      messageId: find('MessageID')?.text.trim() || undefined,
      action: find('Action')?.text.trim() || undefined,
      replyTo: referenceOf(find('ReplyTo')),
      faultTo: referenceOf(find('FaultTo')),
    }
  );
}

function referenceOf(block: XmlElement | undefined): EndpointReference | undefined {
  const holders = block?.elements().filter(({ localName }) => /^Reference(Parameters|Properties)$/.test(localName));
  const parameters = holders?.flatMap((holder) => holder.elements().map((parameter) => parameter.clone())) ?? [];
  return block && { address: addressOf(block), parameters };
}

function addressOf(block: XmlElement): string {
  return (block.element('Address', block.namespace) ?? block).text.trim();
}

/** Fills the message's addressing fields from its WS-Addressing headers, except those that mediation has set. */
export function readAddressing(message: Message): RequestAddressing | undefined {
  message.receivedAddressing = NO_HEADERS;
  const blocks = mayHaveAddressing(message) ? addressingBlocks(message) : [];
  for (const block of blocks) {
    const text = addressOf(block);
    const { localName } = block;
    if (localName === 'To' && !isAnonymous(text) && message.to === message.callerAddress)
      message.to = message.callerAddress = text;
    else if (localName === 'From') message.from ??= text;
    else if (localName === 'ReplyTo') message.replyTo ??= text;
    else if (localName === 'FaultTo') message.faultTo ??= text;
    else if (localName === 'RelatesTo') message.relatesTo ??= text;
    else if (localName === 'MessageID' && text) message.id = text;
    else if (localName === 'Action') message.action ||= text;
  }
  message.receivedAddressing = blocks.map(({ localName }) => localName);
  return describeAddressing(blocks);
}

export function preservesAddressing({ properties }: Message): boolean {
  return isTrue(properties.get('PRESERVE_WS_ADDRESSING'));
}

/** Removes the headers that came with the request; one that mediation added after them is meant for the back end. */
export function stripAddressing(message: Message): void {
  if (!message.receivedAddressing?.length) return;
  const blocks = addressingBlocks(message);
  const unseen = new Map<string, number>();
  for (const name of message.receivedAddressing) unseen.set(name, (unseen.get(name) ?? 0) + 1);
  for (const block of blocks) {
    const count = unseen.get(block.localName);
    if (!count) continue;
    unseen.set(block.localName, count - 1);
    block.remove();
  }
  message.receivedAddressing = NO_HEADERS;
}

/** Adds a header for each value, unless the message has one of that name. */
export function addAddressing(
  message: Message,
  namespace: string,
  values: Readonly<Record<string, string | undefined>>,
): void {
  const present = new Set(addressingBlocks(message).map(({ localName }) => localName));
  for (const [name, value] of Object.entries(values)) {
    if (!value || present.has(name)) continue;
    const block = new XmlElement(`wsa:${name}`, namespace);
    if (/^(From|ReplyTo|FaultTo)$/.test(name)) block.append(new XmlElement('wsa:Address', namespace).setText(value));
    else block.setText(value);
    ensureHeader(message.envelope).append(block);
  }
}

/** Makes a SOAP message the reply to a request. `outputAction` is the one that a WSDL gives. */
export function addressReply(message: Message, request: RequestAddressing, outputAction?: string): void {
  if (preservesAddressing(message) || isSwitchedOn(message, 'disableAddressingForOutMessages')) return;
  const { namespace } = request;
  const blocks = addressingBlocks(message);
  const isRequests = message.receivedAddressing?.includes('Action');
  const backEndAction = isRequests ? undefined : describeAddressing(blocks)?.action;
  for (const block of blocks) block.remove();
  const faultAction = namespace + (namespace === ADDRESSING_NAMESPACE.final ? '/soap/fault' : '/fault');
  const usualAction = message.soapFault ? faultAction : (outputAction ?? `${request.action ?? 'urn:mediate'}Response`);
  const action = (message.hasNewAction && message.action) || backEndAction || usualAction;
  const target = (message.soapFault && request.faultTo) || request.replyTo;
  const to = target?.address ?? anonymousIn(namespace);
  message.setAction(action);
  addAddressing(message, namespace, {
    To: to === ANONYMOUS_ADDRESS ? undefined : to,
    Action: action,
    MessageID: `urn:uuid:${message.clock.uuid()}`,
    RelatesTo: request.messageId,
  });
  for (const parameter of target?.parameters ?? []) {
    const block = parameter.clone();
    if (namespace === ADDRESSING_NAMESPACE.final) block.setAttribute('wsa:IsReferenceParameter', 'true', namespace);
    ensureHeader(message.envelope).append(block);
  }
}
