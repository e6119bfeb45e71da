import { generateKeyPairSync, X509Certificate } from 'node:crypto';
import { existsSync, linkSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { dirname } from 'node:path';
import { errorText } from '../diagnostics/error-text.ts';
import type { Log } from '../diagnostics/log.ts';
import { issueCertificate } from './certificate.ts';
import { keyStoreSection, trustStoreSection } from './sections/key-stores.ts';
import { serverSection } from './sections/server.ts';
import type { Settings } from './settings.ts';
import { type Identity, readIdentity, readTrustedCertificates } from './store-files.ts';

export { type Identity, readIdentity, readTrustedCertificates, type StoreReference } from './store-files.ts';

const SELF_SIGNED_FILE = 'data/self-signed.pem';
const DAY = 86_400_000;

/** The key of `[keystore.primary]`; undefined when no store is configured or present. Throws an error of one line. */
export function primaryIdentity(settings: Settings): Identity | undefined {
  const store = settings.section(keyStoreSection);
  return settings.isSet('keystore.primary.file_name') || existsSync(store.location) ? readIdentity(store) : undefined;
}

/** The certificates of `[truststore]`; undefined when no store is configured or present. Throws an error of one line. */
export function trustedCertificates(settings: Settings): string[] | undefined {
  const store = settings.section(trustStoreSection);
  return settings.isSet('truststore.file_name') || existsSync(store.location)
    ? readTrustedCertificates(store)
    : undefined;
}

/** What a TLS listener presents: the primary key, or else a self-signed one that is made once. */
export function serverIdentity(settings: Settings, log: Log): Identity {
  return primaryIdentity(settings) ?? selfSignedIdentity(settings, log);
}

function selfSignedIdentity(settings: Settings, log: Log): Identity {
  const location = settings.resolvePath(SELF_SIGNED_FILE);
  if (!existsSync(location)) {
    const identity = makeSelfSigned(settings.section(serverSection).hostname);
    const advice = 'Set [keystore.primary] file_name to use your own.';
    try {
      if (createOnce(location, identity.key + identity.cert)) {
        log.warn(`No key store is configured, so a self-signed certificate was made in ${location}. ${advice}`);
      }
    } catch (error) {
      log.warn(
        `No key store is configured, and the self-signed certificate lasts for this run only: ${errorText(error)}. ${advice}`,
      );
      return identity;
    }
  }
  return readIdentity({ location });
}

function makeSelfSigned(name: string): Identity {
  const { privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const certificate = issueCertificate({
    name,
    key: privateKey,
    hosts: [...new Set([name, 'localhost', '127.0.0.1', hostname()])],
    validFrom: new Date(Date.now() - DAY),
    validTo: new Date(Date.now() + 3650 * DAY),
  });
  const key = privateKey.export({ format: 'pem', type: 'pkcs8' }).toString();
  return { key, cert: new X509Certificate(certificate).toString() };
}

/** Workers start together. Linking a finished file into place lets exactly one of them win. */
function createOnce(file: string, content: string): boolean {
  const draft = `${file}.${process.pid}`;
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(draft, content, { mode: 0o600, flush: true });
  try {
    linkSync(draft, file);
    return true;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'EEXIST') return false;
    throw error;
  } finally {
    rmSync(draft, { force: true });
  }
}
