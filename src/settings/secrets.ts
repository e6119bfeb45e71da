import { constants, privateDecrypt } from 'node:crypto';
import { errorText } from '../diagnostics/error-text.ts';
import type { Position, Problems } from '../diagnostics/problems.ts';
import { readIdentity } from './store-files.ts';

interface SecretSettings {
  text(key: string): string | undefined;
  systemProperty(name: string): string | undefined;
  positionOf(key: string): Position;
}

const DEFAULT_TRANSFORMATION = 'RSA/ECB/OAEPwithSHA1andMGF1Padding';

/** The plain text of a `[secrets]` value: `[text]` as it is, anything else decrypted with the internal key store. */
export function revealSecret(
  alias: string,
  written: string,
  settings: SecretSettings,
  { problems, checking }: { readonly problems: Problems; readonly checking: boolean },
): string | undefined {
  if (written.startsWith('[') && written.endsWith(']')) return written.slice(1, -1);
  try {
    return decrypt(written, settings);
  } catch (error) {
    const at = settings.positionOf(`secrets.${alias}`);
    const message = `the secret "${alias}" cannot be decrypted: ${errorText(error)}`;
    const hint = 'Name the store that encrypted it under [keystore.internal], or write plain text as "[text]".';
    if (checking) problems.warn('unresolved', at, message, hint);
    else problems.error('invalid-value', at, message, hint);
    return undefined;
  }
}

function decrypt(written: string, settings: SecretSettings): string {
  if (!/^[A-Za-z0-9+/\s]{64,}=*\s*$/.test(written)) throw new Error('it is not base64 ciphertext');
  const transformation = settings.systemProperty('org.wso2.CipherTransformation') ?? DEFAULT_TRANSFORMATION;
  if (!/OAEPwithSHA-?1andMGF1/i.test(transformation)) {
    throw new Error(`${transformation} is not supported; encrypt it again with ${DEFAULT_TRANSFORMATION}`);
  }
  const field = (name: string): string | undefined =>
    settings.text(`keystore.internal.${name}`) ?? settings.text(`keystore.primary.${name}`);
  const { key } = readIdentity({
    location: field('file_name')!,
    password: field('password'),
    keyPassword: field('key_password'),
    alias: field('alias'),
  });
  try {
    const padding = constants.RSA_PKCS1_OAEP_PADDING;
    return privateDecrypt({ key, padding, oaepHash: 'sha1' }, Buffer.from(written, 'base64')).toString();
  } catch {
    throw new Error(`it was not encrypted for the key in ${field('file_name')}`);
  }
}
