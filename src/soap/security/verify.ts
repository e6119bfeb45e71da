import type { FlowMessage } from '../../engine/flow-message.ts';
import { addressingBlocks, describeAddressing } from '../../message/addressing.ts';
import { bodyOf, headerOf } from '../../message/envelope.ts';
import type { XmlElement } from '../../xml/tree.ts';
import { childrenOf, descendantsOf } from '../elements.ts';
import { WSRM } from '../reliable/protocol.ts';
import type { Conversation, Protection } from './conversation.ts';
import { checkTrusted } from './keys.ts';
import { CONVERSATION_NAMESPACES, DS, WSSE, WSSE11, WSU, XENC } from './names.ts';
import { protectsMessages } from './policy.ts';
import { Received } from './received.ts';
import { bytesOf, verifySignature } from './signature.ts';
import { checkTimestamp, checkUsernameToken } from './tokens.ts';

const MOST_TOKENS = 32;
const TOKEN_NAMESPACES: readonly string[] = [WSSE, WSSE11, WSU, DS, XENC, ...CONVERSATION_NAMESPACES];

/** The blocks that are meant for this server, and not for an actor further on. */
export function securityHeadersOf(envelope: XmlElement): XmlElement[] {
  return childrenOf(headerOf(envelope), 'Security', WSSE).filter((block) => {
    const actor = block.attribute('actor', envelope.namespace) ?? block.attribute('role', envelope.namespace);
    return !actor || /\/(next|ultimateReceiver)$/.test(actor);
  });
}

/** Checks a message against its policy, and leaves only what may reach mediation. What it throws is for the log alone. */
export async function verifyMessage(
  message: FlowMessage,
  protection: Protection,
  conversation: Conversation,
): Promise<void> {
  const { policy } = protection;
  const { envelope } = message;
  const now = message.clock.now();
  const needsUser = policy.username && !conversation.isInitiator;
  const [security, ...others] = securityHeadersOf(envelope);
  if (!security && !needsUser && !policy.hasTimestamp && !protectsMessages(policy)) return;
  if (!security || others.length)
    throw new Error(`the message has ${security ? 'several Security headers' : 'no Security header'}`);
  if (security.elements().length > MOST_TOKENS) throw new Error('the Security header has too many tokens');
  if (envelope.elements().length !== 2 || envelope.elements()[1] !== bodyOf(envelope))
    throw new Error('the envelope holds something besides one Header and one Body');
  const verification = new Verification(message, security, protection, conversation);
  verification.open();
  const timestamp = single(security, 'Timestamp', WSU, policy.hasTimestamp);
  if (timestamp) checkTimestamp(timestamp, policy, now);
  if (needsUser)
    conversation.user = await checkUsernameToken(single(security, 'UsernameToken', WSSE, true)!, policy, message, now);
  verification.dropUncovered();
  security.remove();
}

function single(security: XmlElement, name: string, namespace: string, isRequired = false): XmlElement | undefined {
  const found = childrenOf(security, name, namespace);
  if (found.length > 1 || (isRequired && !found[0]))
    throw new Error(`the Security header has ${found.length} of <${name}>`);
  return found[0];
}

class Verification {
  readonly #message: FlowMessage;
  readonly #security: XmlElement;
  readonly #protection: Protection;
  readonly #conversation: Conversation;
  readonly #received: Received;
  #covered = new Set<XmlElement>();

  constructor(message: FlowMessage, security: XmlElement, protection: Protection, conversation: Conversation) {
    this.#message = message;
    this.#security = security;
    this.#protection = protection;
    this.#conversation = conversation;
    this.#received = new Received(message, security, protection, conversation);
  }

  /** Decrypts and verifies, in the policy's order. */
  open(): void {
    const { policy } = this.#protection;
    const security = this.#security;
    const { isInitiator } = this.#conversation;
    let endorsed = security.element('Timestamp', WSU);
    if (protectsMessages(policy)) {
      for (const data of childrenOf(security, 'EncryptedData', XENC)) this.#received.decrypt(data);
      if (!policy.encryptsFirst) this.#decryptBody();
      endorsed = this.#verifyMainSignature();
      if (policy.encryptsFirst) this.#decryptBody();
      if (isInitiator && policy.confirmsSignatures) this.#checkConfirmations();
    }
    if (policy.endorser && !isInitiator) this.#verifyEndorsement(endorsed);
  }

  /** A signed Body vouches for the message, so nothing unsigned may travel along with it. */
  dropUncovered(): void {
    if (!this.#protection.policy.signsBody) return;
    const message = this.#message;
    for (const block of message.soapHeader?.children ?? []) {
      if (block.kind === 'element' && this.#covered.has(block)) continue;
      // Without it, each copy of a reliable message would be mediated as a new plain one.
      if (block.kind === 'element' && block.is(WSRM, 'Sequence'))
        throw new Error('the signature does not cover the Sequence header');
      block.remove();
    }
    for (const { children } of [message.document, message.envelope])
      for (const child of children) if (child.kind !== 'element') child.remove();
    const signedAction = describeAddressing(addressingBlocks(message))?.action;
    if (!this.#conversation.isInitiator && signedAction && message.action && message.action !== signedAction)
      throw new Error('the SOAP action differs from the signed Action header');
    for (const element of descendantsOf(message.envelope))
      for (const child of element.children) if (child.kind === 'comment') child.remove();
    const attachments = message.payload.attachments(message.readOptions);
    if (attachments) message.payload.setAttachments({ ...attachments, parts: [] });
  }

  #decryptBody(): void {
    const { body } = this.#message;
    const [data, ...others] = body.elements();
    const isEncrypted = data?.is(XENC, 'EncryptedData') && others.length === 0 && !body.text.trim();
    if (isEncrypted) this.#received.decrypt(data!);
    else if (this.#protection.policy.encryptsBody && (data || body.text.trim()))
      throw new Error('the Body is not encrypted');
  }

  #verifyMainSignature(): XmlElement {
    const { policy } = this.#protection;
    const [received, security] = [this.#received, this.#security];
    const signature = childrenOf(security, 'Signature', DS).find(
      (each) => isKeyed(each) === (policy.binding === 'symmetric'),
    );
    if (!signature) throw new Error('the message is not signed');
    this.#covered =
      policy.binding === 'symmetric'
        ? verifySignature(signature, received.secretOf(signature), received, policy)
        : this.#verifyByCertificate(signature);
    this.#note(signature);
    const token = security.element('UsernameToken', WSSE);
    const headers = (this.#message.soapHeader?.elements() ?? []).filter(
      (block) =>
        block !== security &&
        policy.signedHeaders.some(({ namespace, name }) =>
          block.is(namespace ?? block.namespace, name ?? block.localName),
        ),
    );
    // Judged by identity: a signed element that was moved aside does not vouch for the one in its place.
    const required = [
      policy.signsBody && this.#message.body,
      policy.hasTimestamp && security.element('Timestamp', WSU),
      policy.username?.isSigned && token,
      policy.protectsTokens && received.tokenOf(signature),
      ...childrenOf(security, 'SignatureConfirmation', WSSE11),
      ...headers,
    ];
    for (const element of required)
      if (element && !this.#covered.has(element))
        throw new Error(`the signature does not cover the ${element.localName}`);
    const stray = [...this.#covered].find((element) => !this.#isInPlace(element));
    if (stray) throw new Error(`the signed ${stray.localName} is neither a header block nor in the Body`);
    for (const element of [policy.encryptsSignature && signature, policy.username?.isEncrypted && token])
      if (element && !received.decrypted.has(element)) throw new Error(`the ${element.localName} is not encrypted`);
    return signature;
  }

  /** A signed header block that was moved into another element would still verify, and mediation would miss it. */
  #isInPlace(element: XmlElement): boolean {
    const { body, soapHeader } = this.#message;
    if (element.parent === soapHeader || TOKEN_NAMESPACES.includes(element.namespace)) return true;
    for (let outer: XmlElement['parent'] = element; outer?.kind === 'element'; outer = outer.parent)
      if (outer === body || (outer !== element && this.#covered.has(outer))) return true;
    return false;
  }

  #verifyByCertificate(signature: XmlElement): Set<XmlElement> {
    const { policy, keys } = this.#protection;
    const certificate = this.#received.certificateOf(signature);
    checkTrusted(certificate, keys, this.#message.clock.now());
    if (this.#conversation.isInitiator && keys.peer && !keys.peer.raw.equals(certificate.raw))
      throw new Error("the reply is signed by someone other than the policy's encryptionUser");
    this.#conversation.signer ??= certificate;
    return verifySignature(signature, certificate.publicKey, this.#received, policy);
  }

  #verifyEndorsement(endorsed: XmlElement | undefined): void {
    const signature = childrenOf(this.#security, 'Signature', DS).findLast(
      (each) => each !== endorsed && !isKeyed(each),
    );
    if (!signature || !endorsed || !this.#verifyByCertificate(signature).has(endorsed))
      throw new Error('the endorsing signature is missing');
    this.#note(signature);
  }

  #note(signature: XmlElement): void {
    if (!this.#conversation.isInitiator)
      this.#conversation.signatures.push(bytesOf(signature.element('SignatureValue', DS)).toString('base64'));
  }

  #checkConfirmations(): void {
    const confirmed = childrenOf(this.#security, 'SignatureConfirmation', WSSE11).map((each) =>
      each.attribute('Value')?.replace(/\s/g, ''),
    );
    if (!this.#conversation.signatures.every((value) => confirmed.includes(value)))
      throw new Error("the reply does not confirm the request's signatures");
  }
}

function isKeyed(signature: XmlElement): boolean {
  return (
    signature.element('SignedInfo', DS)?.element('SignatureMethod', DS)?.attribute('Algorithm')?.includes('#hmac-') ??
    false
  );
}
