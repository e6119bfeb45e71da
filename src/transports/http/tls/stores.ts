import type { StoreReference } from '../../../settings/key-stores.ts';
import type { TlsValues } from '../../../settings/sections/http-tls.ts';
import type { Settings } from '../../../settings/settings.ts';
import type { TlsPolicy } from '../../../settings/tls-policy.ts';
import type { XmlElement } from '../../../xml/tree.ts';

/** The TLS settings of a listener, a sender or a profile. A store that is absent is the server's own. */
export interface TlsSetup extends TlsPolicy {
  readonly keyStore?: StoreReference | undefined;
  readonly trustStore?: StoreReference | undefined;
  /** `SSLVerifyClient`, for a listener. */
  readonly verifyClient?: string | undefined;
  /** `novalidatecert`, for a sender. */
  readonly trustsAnyone?: boolean | undefined;
}

type Profile = TlsValues['profiles'][number];

export function setupOf(values: TlsValues | Profile): TlsSetup {
  const { keyStore, keyStorePassword, keyPassword, keyAlias, trustStore, trustStorePassword } = values;
  return {
    keyStore: keyStore ? { location: keyStore, password: keyStorePassword, keyPassword, alias: keyAlias } : undefined,
    trustStore: trustStore ? { location: trustStore, password: trustStorePassword } : undefined,
    protocols: values.protocols,
    ciphers: values.ciphers,
  };
}

/** Reads a `<KeyStore>` or `<TrustStore>`. */
export function storeOf(element: XmlElement | undefined, settings: Settings): StoreReference | undefined {
  if (element === undefined) return undefined;
  const location = childText(element, 'Location');
  if (!location) throw new Error(`<${element.name}> has no <Location>`);
  return {
    location: settings.resolvePath(location),
    password: childText(element, 'Password'),
    keyPassword: childText(element, 'KeyPassword'),
    alias: childText(element, 'KeyAlias'),
  };
}

export function childText(element: XmlElement, name: string): string | undefined {
  return element.element(name)?.text.trim();
}

export function commaList(text: string | undefined): string[] {
  return text?.split(/[\s,]+/).filter(Boolean) ?? [];
}
