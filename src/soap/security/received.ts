import { X509Certificate } from 'node:crypto';
import type { FlowMessage } from '../../engine/flow-message.ts';
import { observe } from '../../message/host.ts';
import { escapeAttribute } from '../../xml/escape.ts';
import { parseXml } from '../../xml/reader.ts';
import type { XmlElement } from '../../xml/tree.ts';
import { childrenOf, descendantsOf } from '../elements.ts';
import { cipherValueOf, decrypt, deriveKey, unwrapKey } from './ciphers.ts';
import type { Conversation, Protection } from './conversation.ts';
import { certificateFor, sha1 } from './keys.ts';
import { DS, ValueType, WSSE, WSU, XENC } from './names.ts';
import { bytesOf, type Targets } from './signature.ts';

/** Resolves the ids and key references of one received envelope, and decrypts it in place. */
export class Received implements Targets {
  /** The elements that came encrypted. */
  readonly decrypted = new Set<XmlElement>();
  readonly #message: FlowMessage;
  readonly #security: XmlElement;
  readonly #protection: Protection;
  readonly #conversation: Conversation;
  readonly #ids = new Map<string, XmlElement[]>();
  #unwrapped: { readonly token: XmlElement; readonly key: Buffer } | undefined;

  constructor(message: FlowMessage, security: XmlElement, protection: Protection, conversation: Conversation) {
    this.#message = message;
    this.#security = security;
    this.#protection = protection;
    this.#conversation = conversation;
    this.#index(message.envelope);
  }

  byId(uri: string | undefined): XmlElement {
    const found = (uri?.startsWith('#') && this.#ids.get(uri.slice(1))) || [];
    if (found.length !== 1)
      throw new Error(`${found.length} elements have the id ${JSON.stringify(uri?.slice(0, 100))}`);
    return found[0]!;
  }

  /** A capture masks the password, so it has the verdict on the token too. Live, this is always `matches`. */
  isIntact(target: XmlElement, matches: boolean): boolean {
    return target.is(WSSE, 'UsernameToken') ? observe(this.#message.clock, 'wsse token', () => matches) : matches;
  }

  /** The token in this message that a signature's or cipher text's KeyInfo points at. */
  tokenOf(holder: XmlElement): XmlElement | undefined {
    const direct = referenceIn(holder)?.element('Reference', WSSE);
    return direct && this.byId(direct.attribute('URI'));
  }

  certificateOf(signature: XmlElement): X509Certificate {
    const token = this.tokenOf(signature);
    const embedded = signature.element('KeyInfo', DS)?.element('X509Data', DS)?.element('X509Certificate', DS);
    if (token?.is(WSSE, 'BinarySecurityToken') || embedded) return new X509Certificate(bytesOf(token ?? embedded));
    const reference = referenceIn(signature);
    const certificate = reference && certificateFor(reference, this.#protection.keys.trusted);
    if (!certificate) throw new Error("the signer's certificate is neither in the message nor trusted");
    return certificate;
  }

  secretOf(holder: XmlElement): Buffer {
    const token = this.tokenOf(holder);
    if (token?.localName === 'DerivedKeyToken') return this.#derive(token);
    if (this.#protection.policy.derivation) throw new Error('the policy asks for derived keys');
    return this.#rootSecretOf(holder);
  }

  /** Replaces an EncryptedData with what it holds. */
  decrypt(data: XmlElement): void {
    const plain = decrypt(data, this.secretOf(data), this.#protection.policy.cipher);
    const scope = [...(data.parent as XmlElement).namespacesInScope()];
    const declarations = scope.map(([prefix, uri]) => ` xmlns${prefix && `:${prefix}`}="${escapeAttribute(uri)}"`);
    const wrapped = Buffer.concat([Buffer.from(`<plain${declarations.join('')}>`), plain, Buffer.from('</plain>')]);
    const wrapper = parseXml(wrapped, { maxDepth: this.#message.readOptions.maxDepth }).root;
    for (const element of wrapper.elements()) {
      this.decrypted.add(element);
      this.#index(element);
    }
    data.parent!.insert(wrapper.children, data);
    data.remove();
  }

  #index(top: XmlElement): void {
    for (const element of descendantsOf(top)) {
      for (const id of new Set([element.attribute('Id', WSU), element.attribute('Id')])) {
        if (id === undefined) continue;
        if (!this.#ids.get(id)?.push(element)) this.#ids.set(id, [element]);
      }
    }
  }

  #derive(token: XmlElement): Buffer {
    const number = (name: string, usual: number): number => Number(token.element(name)?.text ?? usual);
    const length = number('Length', 32);
    const offset = number('Offset', number('Generation', 0) * length);
    if (!(length >= 16 && length <= 64 && offset >= 0 && offset <= 1024))
      throw new Error('a derived key has a bad length or offset');
    return deriveKey(
      this.#rootSecretOf(token),
      bytesOf(token.element('Nonce')),
      length,
      offset,
      token.element('Label')?.text,
    );
  }

  /** One message has one secret. With two, a stranger could sign another's cipher text under a key of their own. */
  #rootSecretOf(holder: XmlElement): Buffer {
    const conversation = this.#conversation;
    const { policy, keys } = this.#protection;
    if (policy.binding === 'symmetric' && conversation.isInitiator) {
      const identifier = referenceIn(holder)?.element('KeyIdentifier', WSSE);
      const isOurs =
        identifier?.attribute('ValueType') === ValueType.encryptedKeyHash &&
        conversation.secret?.hash.equals(bytesOf(identifier));
      if (!isOurs) throw new Error("the reply does not use the request's key");
      return conversation.secret!.key;
    }
    const token =
      this.tokenOf(holder) ??
      holder.element('KeyInfo', DS)?.element('EncryptedKey', XENC) ??
      childrenOf(this.#security, 'EncryptedKey', XENC)[0];
    if (!token?.is(XENC, 'EncryptedKey') || !keys.own)
      throw new Error('the message has no EncryptedKey for this server');
    this.#unwrapped ??= { token, key: unwrapKey(token, keys.own.key) };
    if (this.#unwrapped.token !== token) throw new Error('the message uses more than one EncryptedKey');
    if (policy.binding === 'symmetric')
      conversation.secret = { key: this.#unwrapped.key, hash: sha1(cipherValueOf(token)) };
    return this.#unwrapped.key;
  }
}

function referenceIn(holder: XmlElement): XmlElement | undefined {
  return (holder.element('KeyInfo', DS) ?? holder).element('SecurityTokenReference', WSSE);
}
