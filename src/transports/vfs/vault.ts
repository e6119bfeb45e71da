import { constants, privateDecrypt } from 'node:crypto';
import { primaryIdentity, readIdentity } from '../../settings/key-stores.ts';
import { vfsSection } from '../../settings/sections/vfs.ts';
import type { Settings } from '../../settings/settings.ts';

const ENCRYPTED = /\{wso2:vault-decrypt\('([^']*)'\)\}/g;

/** Replaces each `{wso2:vault-decrypt('…')}`. Throws an error of one line. */
export function withDecrypted(text: string, settings: Settings): string {
  return text.replace(ENCRYPTED, (_, base64: string) => decrypt(Buffer.from(base64, 'base64'), keyOf(settings)));
}

function keyOf(settings: Settings): string {
  const { keyStore: location, keyStorePassword: password, keyPassword, keyAlias: alias } = settings.section(vfsSection);
  const identity = location ? readIdentity({ location, password, keyPassword, alias }) : primaryIdentity(settings);
  if (!identity) throw new Error('there is no key store; set [transport.vfs] listener.keystore.location');
  return identity.key;
}

function decrypt(ciphertext: Buffer, key: string): string {
  try {
    return privateDecrypt({ key, padding: constants.RSA_PKCS1_OAEP_PADDING }, ciphertext).toString();
  } catch {
    // Upstream's default is PKCS #1 v1.5, which Node refuses to unpad because of a timing attack. That attack needs
    // chosen ciphertexts, and these come from the operator's own files.
    const block = privateDecrypt({ key, padding: constants.RSA_NO_PADDING }, ciphertext);
    const end = block.indexOf(0, 2);
    if (block[0] !== 0 || block[1] !== 2 || end < 10) throw new Error('it was encrypted for another key');
    return block.toString('utf8', end + 1);
  }
}
