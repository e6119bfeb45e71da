import { resolve } from 'node:path';
import { errorText } from '../../diagnostics/error-text.ts';
import { readIdentity, readTrustedCertificates } from '../../settings/key-stores.ts';
import { FileError } from '../file-system.ts';
import type { FileSystemSettings } from '../file-systems.ts';
import { OPTION } from '../options.ts';
import type { FileUrl } from '../url.ts';

/** The stores that the URL names, else the server's trust store. Certificates are always checked. */
export function tlsOptions(
  { options }: FileUrl,
  settings: FileSystemSettings,
): { ca?: string[]; key?: string; cert?: string } {
  const trustStore = options.get(OPTION.trustStore);
  const keyStore = options.get(OPTION.keyStore);
  try {
    const ca = trustStore
      ? readTrustedCertificates({
          location: resolve(settings.home, trustStore),
          password: options.get(OPTION.trustStorePassword),
        })
      : settings.trusted?.();
    const identity =
      keyStore &&
      readIdentity({
        location: resolve(settings.home, keyStore),
        password: options.get(OPTION.keyStorePassword),
        keyPassword: options.get(OPTION.keyPassword),
      });
    return { ...(ca && { ca }), ...identity };
  } catch (error) {
    throw new FileError('untrusted', errorText(error));
  }
}

export function isCertificateError(error: unknown): boolean {
  return /CERT|UNABLE_TO_VERIFY/.test(String((error as { code?: unknown } | undefined)?.code));
}
