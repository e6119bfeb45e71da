import { makeCertificate, makeJksStore, type TestCertificate } from './certificates.ts';
import type { HomeOptions } from './home.ts';

const certificates = new Map<string, TestCertificate>();

/** RSA keys are slow to make, so each is made once. */
export function party(name: 'client' | 'service' | 'stranger'): TestCertificate {
  if (!certificates.has(name)) certificates.set(name, makeCertificate({ name, keyType: 'rsa' }));
  return certificates.get(name)!;
}

export function storeOf(own: 'client' | 'service' | 'stranger'): Buffer {
  const peer = own === 'service' ? 'client' : 'service';
  return makeJksStore({ password: 'secret', keys: { [own]: party(own) }, trusted: { [peer]: party(peer) } });
}

/** A home whose key is `own`, which trusts the other side, and where ann may call and be sent as. */
export function securedHome(own: 'client' | 'service' | 'stranger', artifacts: string[], http = ''): HomeOptions {
  const store = 'file_name = "keys.jks"\npassword = "secret"';
  const ann = 'name = "ann"\npassword = "open sesame"';
  const toml = `${http}\n[keystore.primary]\n${store}\n[truststore]\n${store}\n[[soap.users]]\n${ann}\n[[soap.credentials]]\n${ann}`;
  return { artifacts, toml, files: { 'keys.jks': storeOf(own) } };
}

export const nest = (name: string, content = ''): string =>
  `<sp:${name}><wsp:Policy>${content}</wsp:Policy></sp:${name}>`;
export const SIGNED = '<sp:SignedParts><sp:Body/></sp:SignedParts>';
export const ENCRYPTED = '<sp:EncryptedParts><sp:Body/></sp:EncryptedParts>';
export const FOR_SERVICE =
  '<r:RampartConfig xmlns:r="http://ws.apache.org/rampart/policy"><r:user>ann</r:user><r:encryptionUser>service</r:encryptionUser></r:RampartConfig>';

export function asymmetric(more = '', suite = 'Basic256'): string {
  const tokens =
    nest('InitiatorToken', '<sp:X509Token/>') + nest('RecipientToken', '<sp:X509Token sp:IncludeToken="x/Never"/>');
  return nest('AsymmetricBinding', `${tokens}${nest('AlgorithmSuite', `<sp:${suite}/>`)}<sp:IncludeTimestamp/>${more}`);
}

export function symmetric(token = '', more = ''): string {
  const protection = nest('ProtectionToken', nest('X509Token', `<sp:RequireThumbprintReference/>${token}`));
  return nest('SymmetricBinding', `${protection}<sp:IncludeTimestamp/>${more}`);
}

export function policyEntry(assertions: string, key = 'policy'): string {
  const namespaces =
    'xmlns:wsp="http://www.w3.org/ns/ws-policy" xmlns:sp="http://docs.oasis-open.org/ws-sx/ws-securitypolicy/200702"';
  return `<localEntry key="${key}"><wsp:Policy ${namespaces}>${assertions}</wsp:Policy></localEntry>`;
}

export const ENFORCED = '<enableSec/><policy key="policy"/>';
export const APPLIED = '<enableSec policy="policy"/>';
