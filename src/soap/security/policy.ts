import type { XmlElement } from '../../xml/tree.ts';
import { childrenOf, descendantsOf } from '../elements.ts';
import { isOptional, nested, Unenforceable } from '../policy/assertions.ts';
import { aes, type Cipher } from './ciphers.ts';
import { CONVERSATION_NAMESPACES } from './names.ts';
import type { Hash } from './signature.ts';

const SECURITY_POLICY_11 = 'http://schemas.xmlsoap.org/ws/2005/07/securitypolicy';
const BINDING_PARTS =
  /^((Transport|Initiator|Recipient|Protection)Token|AlgorithmSuite|Layout|IncludeTimestamp|EncryptBeforeSigning|EncryptSignature|ProtectTokens|OnlySignEntireHeadersAndBody)$/;

export interface CertificateRule {
  /** Whether the certificate itself travels: `Always`, `AlwaysToRecipient`, `Never`… */
  readonly inclusion: string;
  readonly reference: 'thumbprint' | 'subjectKey' | 'issuerSerial';
}

export interface SecurityPolicy {
  binding?: 'transport' | 'asymmetric' | 'symmetric';
  needsHttps?: boolean;
  needsClientCertificate?: boolean;
  hasTimestamp?: boolean;
  digest: Hash;
  signatureHash: Hash;
  cipher: Cipher;
  encryptsFirst?: boolean;
  encryptsSignature?: boolean;
  protectsTokens?: boolean;
  confirmsSignatures?: boolean;
  /** The namespace of DerivedKeyToken, when keys must be derived. */
  derivation?: string | undefined;
  initiator?: CertificateRule;
  /** Of a symmetric binding too: the secret is encrypted to it. */
  recipient?: CertificateRule;
  endorser?: CertificateRule;
  username?: {
    readonly isDigest: boolean;
    readonly needsNonce: boolean;
    readonly isSigned: boolean;
    readonly isEncrypted: boolean;
  };
  signsBody?: boolean;
  /** Undefined for a part that any value matches. */
  signedHeaders: { readonly namespace: string | undefined; readonly name: string | undefined }[];
  encryptsBody?: boolean;
  /** The text of each child of RampartConfig, by name. */
  options: Map<string, string>;
  /** The properties of RampartConfig's `signatureCrypto`, and then of its others. */
  stores: Map<string, string>[];
  /** A user needs a role from each of these lists. */
  roles: (readonly string[])[];
}

export function isSecurityAssertion({ namespace, localName }: XmlElement): boolean {
  return namespace.includes('securitypolicy') || isPrivateAssertion(localName);
}

/** These configure the server, and may hold passwords. */
export function isPrivateAssertion(localName: string): boolean {
  return localName === 'RampartConfig' || localName === 'CarbonSecConfig';
}

/** Throws Unenforceable. */
export function readSecurityPolicy(assertions: readonly XmlElement[]): SecurityPolicy {
  const policy: SecurityPolicy = {
    digest: 'sha1',
    signatureHash: 'sha1',
    cipher: aes(256, false),
    signedHeaders: [],
    options: new Map(),
    stores: [],
    roles: [],
  };
  for (const assertion of assertions) readAssertion(assertion, policy);
  const protects = protectsMessages(policy);
  for (const assertion of assertions) {
    if (/^SignedParts$|Encrypted/.test(assertion.localName) && !policy.binding)
      throw new Unenforceable(assertion, 'needs a binding');
    if (assertion.localName === 'CarbonSecConfig' && policy.roles.length > 0 && !policy.username)
      throw new Unenforceable(assertion, 'names roles, which need a UsernameToken');
    if (assertion.localName.includes('Endorsing') && !protects && !policy.hasTimestamp)
      throw new Unenforceable(assertion, 'needs a signature or a timestamp to endorse');
  }
  // Under a transport binding, TLS is what signs and encrypts.
  if (!protects)
    Object.assign(policy, { signsBody: false, encryptsBody: false, signedHeaders: [], encryptsSignature: false });
  return policy;
}

function readAssertion(assertion: XmlElement, policy: SecurityPolicy): void {
  const name = assertion.localName;
  if (/^(Transport|Asymmetric|Symmetric)Binding$/.test(name)) readBinding(assertion, policy);
  else if (/^(Signed)?(Endorsing)?(Encrypted)?SupportingTokens$/.test(name)) readTokens(assertion, policy);
  else if (name === 'SignedParts') {
    const parts = assertion.elements();
    const other = parts.find(({ localName }) => localName !== 'Body' && localName !== 'Header');
    if (other) throw new Unenforceable(other);
    policy.signsBody ||= parts.length === 0 || assertion.element('Body') !== undefined;
    for (const header of childrenOf(assertion, 'Header'))
      policy.signedHeaders.push({ namespace: header.attribute('Namespace'), name: header.attribute('Name') });
  } else if (name === 'EncryptedParts') {
    const other = assertion.elements().find(({ localName }) => localName !== 'Body');
    if (other) throw new Unenforceable(other, 'cannot be encrypted; only the Body can');
    policy.encryptsBody = true;
  } else if (/^Wss1[01]$/.test(name)) {
    policy.confirmsSignatures ||= nested(assertion, /^MustSupportRef|^RequireSignatureConfirmation$/).has(
      'RequireSignatureConfirmation',
    );
  } else if (name === 'RampartConfig') readRampart(assertion, policy);
  else if (name === 'CarbonSecConfig') {
    const roles = descendantsOf(assertion).find((each) => each.attribute('name')?.endsWith('.allowedroles'));
    if (roles?.text.trim()) policy.roles.push(rolesIn(roles.text));
  }
  // Trust only qualifies issued tokens, which are refused where they are asked for.
  else if (!/^Trust1[03]$/.test(name) && !isOptional(assertion)) throw new Unenforceable(assertion);
}

function readBinding(binding: XmlElement, policy: SecurityPolicy): void {
  if (policy.binding) throw new Unenforceable(binding, 'is a second binding');
  policy.binding = binding.localName.replace('Binding', '').toLowerCase() as 'transport' | 'asymmetric' | 'symmetric';
  const parts = nested(binding, BINDING_PARTS);
  policy.hasTimestamp = parts.has('IncludeTimestamp');
  policy.encryptsFirst = parts.has('EncryptBeforeSigning');
  policy.encryptsSignature = parts.has('EncryptSignature');
  policy.protectsTokens = parts.has('ProtectTokens');
  nested(parts.get('Layout'), /^(Lax|Strict|LaxTsFirst)$/);
  const [suite = 'Basic256'] = nested(parts.get('AlgorithmSuite'), /^Basic(128|192|256)(GCM)?(Sha256)?$/).keys();
  policy.cipher = aes(Number(suite.slice(5, 8)), suite.includes('GCM'));
  // The standard's suites sign with SHA-1 whatever their digest; a stronger signature is accepted too.
  policy.digest = suite.endsWith('Sha256') ? 'sha256' : 'sha1';
  const certificate = (role: string): CertificateRule => {
    const token = nested(parts.get(role), /^X509Token$/).get('X509Token');
    if (!token) throw new Unenforceable(binding, `needs an X509Token as its ${role}`);
    return readCertificateRule(token, policy, role === 'ProtectionToken');
  };
  if (policy.binding === 'symmetric') policy.recipient = certificate('ProtectionToken');
  else if (policy.binding === 'asymmetric')
    [policy.initiator, policy.recipient] = [certificate('InitiatorToken'), certificate('RecipientToken')];
  else {
    const https = nested(parts.get('TransportToken'), /^HttpsToken$/).get('HttpsToken');
    policy.needsHttps = true;
    policy.needsClientCertificate =
      nested(https, /^RequireClientCertificate$/).size > 0 ||
      /^\s*(true|1)\s*$/i.test(https?.attribute('RequireClientCertificate') ?? '');
  }
}

function readCertificateRule(token: XmlElement, policy: SecurityPolicy, mayDerive: boolean): CertificateRule {
  const parts = nested(
    token,
    /^(WssX509V[13]Token1[01]|Require(Thumbprint|KeyIdentifier|IssuerSerial)Reference|RequireDerivedKeys)$/,
  );
  const derived = parts.get('RequireDerivedKeys');
  if (derived && !mayDerive) throw new Unenforceable(derived, "is supported only for a symmetric binding's token");
  if (derived) policy.derivation = CONVERSATION_NAMESPACES[token.namespace === SECURITY_POLICY_11 ? 0 : 1];
  const inclusion = token.attributes.find(({ localName }) => localName === 'IncludeToken')?.value.replace(/.*\//, '');
  const other = parts.has('RequireKeyIdentifierReference') ? 'subjectKey' : 'issuerSerial';
  return {
    inclusion: inclusion ?? 'Always',
    reference: parts.has('RequireThumbprintReference') ? 'thumbprint' : other,
  };
}

function readTokens(holder: XmlElement, policy: SecurityPolicy): void {
  const name = holder.localName;
  const [token] = nested(holder, /^(Signed)?Endorsing/.test(name) ? /^X509Token$/ : /^UsernameToken$/).values();
  if (!token) return;
  if (token.localName === 'X509Token') {
    if (policy.endorser || name !== 'EndorsingSupportingTokens') throw new Unenforceable(holder);
    policy.endorser = readCertificateRule(token, policy, false);
    return;
  }
  if (policy.username) throw new Unenforceable(token, 'is supported only once');
  const parts = nested(token, /^(WssUsernameToken1[01]|HashPassword|Nonce|Created)$/);
  const isDigest = parts.has('HashPassword');
  const needsNonce = isDigest || parts.has('Nonce') || parts.has('Created');
  policy.username = {
    isDigest,
    needsNonce,
    isSigned: name.startsWith('Signed'),
    isEncrypted: name.includes('Encrypted'),
  };
}

function readRampart(config: XmlElement, policy: SecurityPolicy): void {
  for (const child of config.elements()) {
    const { localName } = child;
    if (/Validator|ValidatorCbClass$|^kerberos/i.test(localName)) throw new Unenforceable(child);
    if (/^(signature|encryption|decryption)Cr?ypto$/.test(localName)) {
      const properties = childrenOf(child.firstElement(), 'property');
      policy.stores[localName.startsWith('signature') ? 'unshift' : 'push'](
        new Map(
          properties.map((each) => [each.attribute('name')?.replace(/.*\.merlin\./, '') ?? '', each.text.trim()]),
        ),
      );
    } else policy.options.set(localName, child.text.trim());
    if (/^timestamp(TTL|MaxSkew)$/.test(localName) && !/^\d{1,8}$/.test(child.text.trim()))
      throw new Unenforceable(child, 'must be a number of seconds');
  }
}

export function rolesIn(text: string): string[] {
  return text.match(/[^\s,][^,]*/g)?.map((role) => role.trim()) ?? [];
}

export function protectsMessages({ binding }: SecurityPolicy): boolean {
  return binding === 'asymmetric' || binding === 'symmetric';
}

/** A Rampart option that is given in seconds, in ms. */
export function millisecondsOf({ options }: SecurityPolicy, name: 'timestampTTL' | 'timestampMaxSkew'): number {
  return Number(options.get(name) ?? 300) * 1000;
}
