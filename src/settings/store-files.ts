import type { KeyObject, X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { errorText } from '../diagnostics/error-text.ts';
import { parseStore, type StoreContent } from './store-formats.ts';

/** A JKS, PKCS12 or PEM file and how to open it. */
export interface StoreReference {
  /** An absolute path. */
  readonly location: string;
  readonly password?: string | undefined;
  readonly keyPassword?: string | undefined;
  readonly alias?: string | undefined;
}

/** A private key and its certificate chain in PEM, as `tls` takes them. */
export interface Identity {
  readonly key: string;
  readonly cert: string;
}

/** MI opens its stores with this password, and takes this alias, when deployment.toml names none. */
const STOCK_NAME = 'wso2carbon';

/** Throws an error of one line that names the file and the cause. */
export function readIdentity(store: StoreReference): Identity {
  return withStore('key store', store, (content) => {
    const key = openKey(content, store);
    const cert = chainOf(key, content).join('');
    return { key: key.export({ format: 'pem', type: 'pkcs8' }).toString(), cert };
  });
}

/** Every certificate of a store in PEM, or those of `store.alias`. Throws an error of one line. */
export function readTrustedCertificates(store: StoreReference): string[] {
  return withStore('trust store', store, ({ certificates }) => {
    const wanted = certificates.filter(({ alias }) => !store.alias || !alias || sameAlias(alias, store.alias));
    if (wanted.length === 0) throw new Error(`it holds no certificate${store.alias ? ` "${store.alias}"` : ''}`);
    return wanted.map(({ certificate }) => certificate.toString());
  });
}

function withStore<T>(kind: string, store: StoreReference, use: (content: StoreContent) => T): T {
  try {
    return use(openStore(readFileSync(store.location), store.password));
  } catch (cause) {
    const reason = (cause as NodeJS.ErrnoException).code === 'ENOENT' ? 'there is no such file' : errorText(cause);
    throw new Error(`the ${kind} ${store.location} cannot be used: ${reason}`, { cause });
  }
}

function openStore(bytes: Buffer, password: string | undefined): StoreContent {
  try {
    return parseStore(bytes, password ?? STOCK_NAME);
  } catch (error) {
    if (password !== undefined) throw error;
    return parseStore(bytes, '');
  }
}

function openKey({ keys }: StoreContent, { alias, password, keyPassword }: StoreReference): KeyObject {
  const named = keys.find((entry) => sameAlias(entry.alias, alias ?? STOCK_NAME));
  const entry = named ?? keys.find((candidate) => !alias || !candidate.alias);
  if (keys.length === 0) throw new Error('it holds no private key');
  if (!entry) throw new Error(`it has no key "${alias}", only ${keys.map((key) => `"${key.alias}"`).join(', ')}`);
  try {
    return entry.open(keyPassword ?? password ?? STOCK_NAME);
  } catch (cause) {
    const isOddKind = /algorithm/i.test(errorText(cause));
    throw new Error(
      isOddKind ? 'its kind of key cannot be read from JKS; convert the store to PKCS12' : 'the key password is wrong',
      { cause },
    );
  }
}

function chainOf(key: KeyObject, { certificates }: StoreContent): X509Certificate[] {
  const all = certificates.map(({ certificate }) => certificate);
  const chain: X509Certificate[] = [];
  let next = all.find((certificate) => certificate.checkPrivateKey(key));
  if (!next) throw new Error('it holds no certificate for its private key');
  while (next) {
    const link: X509Certificate = next;
    chain.push(link);
    next = all.find((issuer) => link.checkIssued(issuer) && !chain.some((seen) => seen.raw.equals(issuer.raw)));
  }
  return chain;
}

function sameAlias(a: string | undefined, b: string): boolean {
  return a?.toLowerCase() === b.toLowerCase();
}
