import { randomBytes, type X509Certificate } from 'node:crypto';
import type { FlowMessage } from '../../engine/flow-message.ts';
import { ensureHeader } from '../../message/envelope.ts';
import { Payload } from '../../message/payload.ts';
import { parseXml } from '../../xml/reader.ts';
import type { XmlElement } from '../../xml/tree.ts';
import { writeXml } from '../../xml/writer.ts';
import { elementsOf, mustUnderstand } from '../elements.ts';
import { cipherData, deriveKey, encrypt, KEY_TRANSPORT, wrapKey } from './ciphers.ts';
import type { Conversation, Protection } from './conversation.ts';
import { keyIdentifier, referenceTo, sha1 } from './keys.ts';
import { DS, ds, ValueType, WSSE11, WSU, wsse, XENC, xenc } from './names.ts';
import { type CertificateRule, protectsMessages } from './policy.ts';
import { createSignature, type SigningKey } from './signature.ts';
import { createTimestamp, createUsernameToken } from './tokens.ts';
import { securityHeadersOf } from './verify.ts';

export interface Credentials {
  readonly name: string;
  readonly password: string;
}

interface KeyUse<K> {
  readonly key: K;
  /** Its token, when that is in the message. */
  readonly token?: XmlElement | undefined;
  reference(): XmlElement;
}

/** Gives a SOAP message the Security header that its policy asks for. */
export function protectMessage(
  message: FlowMessage,
  protection: Protection,
  conversation: Conversation,
  credentials?: Credentials,
): void {
  const { policy } = protection;
  if (!credentials && !policy.hasTimestamp && !protectsMessages(policy)) return;
  for (const old of securityHeadersOf(message.envelope)) old.remove();
  new Protector(message, protection, conversation).protect(credentials);
}

class Protector {
  readonly #message: FlowMessage;
  readonly #protection: Protection;
  readonly #conversation: Conversation;
  readonly #security = wsse('Security');
  readonly #idPrefix: string;
  #ids = 0;

  constructor(message: FlowMessage, protection: Protection, conversation: Conversation) {
    this.#message = message;
    this.#protection = protection;
    this.#conversation = conversation;
    this.#idPrefix = `id-${message.clock.uuid()}`;
  }

  protect(credentials: Credentials | undefined): void {
    const { policy, keys } = this.#protection;
    const { isInitiator, signatures } = this.#conversation;
    const now = this.#message.clock.now();
    const timestamp = policy.hasTimestamp ? this.#add(createTimestamp(policy, now)) : undefined;
    const token =
      credentials &&
      createUsernameToken(credentials.name, credentials.password, policy, now, this.#message.clock.uuid());
    const values = signatures.length ? signatures : [undefined];
    const confirmations = (!isInitiator && policy.confirmsSignatures ? values : []).map((Value) =>
      this.#add(elementsOf('wsse11', WSSE11)('SignatureConfirmation', { Value })),
    );
    const signed = [timestamp, policy.username?.isSigned && token, ...confirmations].filter((each) => !!each);
    const endorse = (target: XmlElement): unknown =>
      isInitiator &&
      policy.endorser &&
      this.#add(
        this.#sign([target], { ...this.#certificate(keys.own!.certificate, policy.endorser), key: keys.own!.key }),
      );
    if (protectsMessages(policy)) this.#signAndEncrypt(signed, token, endorse);
    else if (token) this.#add(token);
    if (!protectsMessages(policy) && timestamp) endorse(timestamp);
    const { envelope } = this.#message;
    ensureHeader(envelope).prepend(mustUnderstand(this.#security, envelope));
  }

  /** A receiver undoes the header's entries from the top, so the step that is done last stands first. */
  #signAndEncrypt(
    tokens: XmlElement[],
    token: XmlElement | undefined,
    endorse: (signature: XmlElement) => unknown,
  ): void {
    const { policy, keys } = this.#protection;
    const { isInitiator } = this.#conversation;
    const parts = this.#settleParts();
    const hidesToken = token && (policy.username?.isEncrypted || policy.binding === 'symmetric' || policy.encryptsBody);
    const encrypts = policy.encryptsBody || policy.encryptsSignature || hidesToken;
    const secret = policy.binding === 'symmetric' || encrypts ? this.#secret() : undefined;
    const encryptionKey = encrypts ? this.#derived(secret!, policy.cipher.keyBytes) : undefined;
    const signingKey: KeyUse<SigningKey> =
      policy.binding === 'symmetric'
        ? this.#derived(secret!, 24)
        : {
            ...this.#certificate(keys.own!.certificate, (isInitiator ? policy.initiator : policy.recipient)!),
            key: keys.own!.key,
          };
    const [early, late] = [this.#add(xenc('ReferenceList')), xenc('ReferenceList')];
    if (token) this.#add(token);
    if (policy.encryptsBody && policy.encryptsFirst) this.#encrypt(this.#message.body, 'Content', encryptionKey!, late);
    const targets = [...tokens, ...parts, ...(policy.protectsTokens && signingKey.token ? [signingKey.token] : [])];
    const signature = this.#add(this.#sign(targets, signingKey));
    endorse(signature);
    if (policy.encryptsBody && !policy.encryptsFirst)
      this.#encrypt(this.#message.body, 'Content', encryptionKey!, early);
    if (hidesToken) this.#encrypt(token, 'Element', encryptionKey!, early);
    if (policy.encryptsSignature) this.#encrypt(signature, 'Element', encryptionKey!, early);
    if (!early.firstElement()) early.remove();
    if (late.firstElement()) this.#add(late);
  }

  /** Gives the Body and the header blocks ids, and rereads the envelope, so that prefixes are as the receiver will see them. */
  #settleParts(): XmlElement[] {
    const message = this.#message;
    const { policy } = this.#protection;
    const signsBody = policy.signsBody || !policy.hasTimestamp;
    const parts = (): XmlElement[] => [...(message.soapHeader?.elements() ?? []), ...(signsBody ? [message.body] : [])];
    for (const part of parts()) this.#idOf(part);
    message.setPayload(
      Payload.ofXml(parseXml(writeXml(message.envelope), { maxDepth: message.readOptions.maxDepth + 2 }).root),
    );
    return parts();
  }

  #add(element: XmlElement): XmlElement {
    this.#security.append(element);
    return element;
  }

  #idOf(element: XmlElement): string {
    const isPlain = element.namespace === XENC || element.namespace === DS;
    const existing = element.attribute('Id', isPlain ? '' : WSU);
    if (existing) return existing;
    const id = `${this.#idPrefix}-${++this.#ids}`;
    element.setAttribute(isPlain ? 'Id' : 'wsu:Id', id, isPlain ? '' : WSU);
    return id;
  }

  #local(token: XmlElement, valueType: string): Omit<KeyUse<never>, 'key'> {
    const URI = `#${this.#idOf(this.#add(token))}`;
    const reference = (): XmlElement => {
      const element = wsse('SecurityTokenReference', {}, wsse('Reference', { URI, ValueType: valueType }));
      return valueType === ValueType.encryptedKey
        ? element.setAttribute('wsse11:TokenType', valueType, WSSE11)
        : element;
    };
    return { token, reference };
  }

  #certificate(certificate: X509Certificate, rule: CertificateRule): Omit<KeyUse<never>, 'key'> {
    const including = this.#conversation.isInitiator ? /^(Always|AlwaysToRecipient|Once)$/ : /^Always(ToInitiator)?$/;
    if (!including.test(rule.inclusion)) return { reference: () => referenceTo(certificate, rule) };
    const attributes = { EncodingType: ValueType.base64, ValueType: ValueType.x509 };
    return this.#local(wsse('BinarySecurityToken', attributes, certificate.raw.toString('base64')), ValueType.x509);
  }

  #secret(): KeyUse<Buffer> {
    const { policy, keys } = this.#protection;
    const conversation = this.#conversation;
    const { isInitiator, secret, signer } = conversation;
    if (policy.binding === 'symmetric' && !isInitiator) {
      if (!secret) throw new Error('the request brought no key to protect the response with');
      const reference = (): XmlElement =>
        keyIdentifier(ValueType.encryptedKeyHash, secret.hash).setAttribute(
          'wsse11:TokenType',
          ValueType.encryptedKey,
          WSSE11,
        );
      return { key: secret.key, reference };
    }
    const recipient = keys.peer ?? (isInitiator ? undefined : signer);
    if (!recipient) throw new Error('there is no certificate to encrypt for: the policy needs an encryptionUser');
    const key = randomBytes(policy.cipher.keyBytes);
    const wrapped = wrapKey(key, recipient.publicKey);
    if (policy.binding === 'symmetric') conversation.secret = { key, hash: sha1(wrapped) };
    const keyInfo = ds('KeyInfo', {}, referenceTo(recipient, (isInitiator ? policy.recipient : policy.initiator)!));
    const token = xenc(
      'EncryptedKey',
      {},
      xenc('EncryptionMethod', { Algorithm: KEY_TRANSPORT }),
      keyInfo,
      cipherData(wrapped),
    );
    return { key, ...this.#local(token, ValueType.encryptedKey) };
  }

  #derived(secret: KeyUse<Buffer>, length: number): KeyUse<Buffer> {
    const namespace = this.#protection.policy.derivation;
    if (!namespace) return secret;
    const [wsc, nonce] = [elementsOf('wsc', namespace), randomBytes(16)];
    const parts = [
      wsc('Offset', {}, '0'),
      wsc('Length', {}, String(length)),
      wsc('Nonce', {}, nonce.toString('base64')),
    ];
    const token = wsc('DerivedKeyToken', {}, secret.reference(), ...parts);
    return { key: deriveKey(secret.key, nonce, length), ...this.#local(token, `${namespace}/dk`) };
  }

  #sign(elements: readonly XmlElement[], { key, reference }: KeyUse<SigningKey>): XmlElement {
    const { digest, signatureHash } = this.#protection.policy;
    const targets = new Map(elements.map((element) => [this.#idOf(element), element]));
    const signature = createSignature({ targets, key, keyReference: reference(), digest, signatureHash });
    if (this.#conversation.isInitiator) this.#conversation.signatures.push(signature.element('SignatureValue')!.text);
    return signature;
  }

  #encrypt(
    element: XmlElement,
    type: 'Content' | 'Element',
    { key, reference }: KeyUse<Buffer>,
    list: XmlElement,
  ): void {
    const { cipher } = this.#protection.policy;
    const text = (type === 'Content' ? element.children : [element]).map((node) => writeXml(node)).join('');
    const method = xenc('EncryptionMethod', { Algorithm: cipher.uri });
    const data = xenc(
      'EncryptedData',
      { Type: XENC + type },
      method,
      ds('KeyInfo', {}, reference()),
      cipherData(encrypt(text, key, cipher)),
    );
    list.append(xenc('DataReference', { URI: `#${this.#idOf(data)}` }));
    if (type === 'Content') element.replaceChildren(data);
    else element.replaceWith(data);
  }
}
