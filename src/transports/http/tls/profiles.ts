import { readFileSync } from 'node:fs';
import { errorText } from '../../../diagnostics/error-text.ts';
import type { Log } from '../../../diagnostics/log.ts';
import { formatPosition } from '../../../diagnostics/problems.ts';
import { didYouMean } from '../../../diagnostics/suggest.ts';
import { checkProtocols, checkVerifyClient, type TlsValues } from '../../../settings/sections/http-tls.ts';
import type { Settings } from '../../../settings/settings.ts';
import type { Report } from '../../../settings/spec.ts';
import { parseXmlSource, positionOf } from '../../../xml/reader.ts';
import type { XmlElement } from '../../../xml/tree.ts';
import { childText, commaList, setupOf, storeOf, type TlsSetup } from './stores.ts';

const CHILDREN = ['KeyStore', 'TrustStore', 'SSLVerifyClient', 'HttpsProtocols', 'PreferredCiphers'];

export interface ProfileKind<T> {
  /** The child that says where a profile applies. */
  readonly selector: 'bindAddress' | 'servers';
  build(setup: TlsSetup): T;
  reloaded?(): void;
}

/** The SSL profiles of the settings, and of a file that is read again now and then, stores and all. */
export class SslProfiles<T> {
  readonly #inPlace = new Map<string, T>();
  #byName: Map<string, T>;
  readonly #timer: NodeJS.Timeout | undefined;

  /** Throws when the file cannot be used. A later reading that fails leaves the last good profiles in force. */
  constructor(values: TlsValues, kind: ProfileKind<T>, settings: Settings, log: Log) {
    const { profileFile, profileInterval } = values;
    for (const row of values.profiles.toReversed()) {
      const profile = kind.build({ ...setupOf(row), verifyClient: row.verifyClient, trustsAnyone: row.trustsAnyone });
      for (const name of row.where) this.#inPlace.set(name.toLowerCase(), profile);
    }
    this.#byName = profileFile ? readProfiles(profileFile, kind, settings, log) : new Map();
    if (!profileFile || profileInterval === 0) return;
    this.#timer = setInterval(() => {
      try {
        this.#byName = readProfiles(profileFile, kind, settings, log);
        kind.reloaded?.();
      } catch (error) {
        log.error(`The SSL profiles stay as they were: ${errorText(error)}`);
      }
    }, profileInterval).unref();
  }

  get names(): string[] {
    return [...this.#inPlace.keys(), ...this.#byName.keys()];
  }

  get(name: string): T | undefined {
    return this.#byName.get(name) ?? this.#inPlace.get(name);
  }

  close(): void {
    clearInterval(this.#timer);
  }
}

function readProfiles<T>(file: string, kind: ProfileKind<T>, settings: Settings, log: Log): Map<string, T> {
  const profiles = new Map<string, T>();
  let place = file;
  try {
    for (const element of parseXmlSource(readFileSync(file), file).root.elements()) {
      place = formatPosition(positionOf(element));
      const names = commaList(childText(element, kind.selector)?.toLowerCase());
      if (element.localName !== 'profile' || names.length === 0)
        throw new Error(`expected a <profile> with <${kind.selector}>`);
      const profile = kind.build(readProfile(element, kind.selector, settings, reportTo(log, place)));
      for (const name of names) if (!profiles.has(name)) profiles.set(name, profile);
    }
  } catch (cause) {
    throw new Error(`${place}: ${errorText(cause)}`, { cause });
  }
  return profiles;
}

function reportTo(log: Log, place: string): Report<string> {
  return {
    warn: (_field, _code, message) => log.warn(`${place}: ${message}`),
    error(_field, _code, message, hint) {
      throw new Error(`${message}. ${hint}`);
    },
  };
}

function readProfile(element: XmlElement, selector: string, settings: Settings, report: Report<string>): TlsSetup {
  const known = [selector, ...CHILDREN];
  const stray = element.elements().find(({ localName }) => !known.includes(localName));
  if (stray)
    throw new Error(`<profile> has no child <${stray.name}>. ${didYouMean(stray.localName, known) ?? ''}`.trim());
  const protocols = commaList(childText(element, 'HttpsProtocols'));
  const verifyClient = childText(element, 'SSLVerifyClient');
  checkProtocols(protocols, report);
  checkVerifyClient(verifyClient ?? '', report);
  return {
    keyStore: storeOf(element.element('KeyStore'), settings),
    trustStore: storeOf(element.element('TrustStore'), settings),
    trustsAnyone: element.attribute('novalidatecert') === 'true',
    ciphers: commaList(childText(element, 'PreferredCiphers')),
    protocols,
    verifyClient,
  };
}

/** What a profile does not set, it takes from the listener or sender. */
export function overlaid(base: TlsSetup, profile: TlsSetup): TlsSetup {
  return {
    keyStore: profile.keyStore ?? base.keyStore,
    trustStore: profile.trustStore ?? (profile.trustsAnyone ? undefined : base.trustStore),
    verifyClient: profile.verifyClient ?? base.verifyClient,
    trustsAnyone: profile.trustsAnyone,
    protocols: profile.protocols?.length ? profile.protocols : base.protocols,
    ciphers: profile.ciphers?.length ? profile.ciphers : base.ciphers,
  };
}
