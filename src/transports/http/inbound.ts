import { errorText } from '../../diagnostics/error-text.ts';
import type { Problems } from '../../diagnostics/problems.ts';
import { didYouMean } from '../../diagnostics/suggest.ts';
import type { Parameters } from '../../engine/parameters.ts';
import type { Runtime } from '../../engine/runtime.ts';
import type { MessageSource, Start } from '../../engine/transport.ts';
import { httpListenerSection } from '../../settings/sections/http.ts';
import { checkProtocols, checkVerifyClient, NO_REVOCATION } from '../../settings/sections/http-tls.ts';
import { mediationSection } from '../../settings/sections/mediation.ts';
import { serverSection } from '../../settings/sections/server.ts';
import type { Settings } from '../../settings/settings.ts';
import type { Report } from '../../settings/spec.ts';
import { parseXml } from '../../xml/reader.ts';
import type { XmlElement } from '../../xml/tree.ts';
import { bindAddressOf, parsePort } from '../common/ports.ts';
import type { Listeners } from './listeners.ts';
import { commaList, storeOf, type TlsSetup } from './tls/stores.ts';

const PORT = 'inbound.http.port';
const TLS_PARAMETERS = [
  'keystore',
  'truststore',
  'SSLVerifyClient',
  'HttpsProtocols',
  'SSLProtocol',
  'PreferredCiphers',
  'CertificateRevocationVerifier',
  'certificateRevocationVerifier',
];
/** Of `httpws` and `httpswss`, which upstream serves from its other HTTP stack. */
const HTTPWS_PARAMETERS = ['port', 'hostname', 'protocolVersion', 'protocolVersions'];
const OTHER_PARAMETERS = [
  'dispatch.filter.pattern',
  'api.dispatching.enabled',
  'sequential',
  'coordination',
  'pinnedServers',
  'inbound.behavior',
];
const THREAD_TUNING = /^inbound\.(worker|thread)\./;

/** Checks an HTTP or HTTPS inbound endpoint, and gives what opens its port. */
export function prepareInbound(
  source: MessageSource,
  problems: Problems,
  runtime: Runtime,
  listeners: Listeners,
): Start | undefined {
  const { parameters } = source;
  const { settings } = runtime;
  const isSecure = source.protocol.startsWith('https');
  const setting = source.protocol.includes('ws') ? 'port' : PORT;
  parameters.required(setting, `Add <parameter name="${setting}">8085</parameter>.`);
  const written = parameters.parse(setting, parsePort);
  const setup = isSecure ? readTls(parameters, problems, settings) : undefined;
  checkNames(parameters, problems, isSecure, setting === PORT ? [PORT] : HTTPWS_PARAMETERS);
  warnOfHttp2(parameters, problems);
  if (written === undefined) return undefined;
  const offset = settings.section(mediationSection).inboundPortOffset ? settings.section(serverSection).offset : 0;
  const { securedBindAddress } = settings.section(httpListenerSection);
  return async () =>
    listeners.open({
      port: written && written + offset,
      host: bindAddressOf(settings, isSecure ? securedBindAddress : undefined),
      handshake: setup && (await import('./tls/server.ts')).handshakeFor(setup, settings, runtime.log.category('http')),
      setting,
      deliver: (message) => source.deliver(message),
    });
}

function warnOfHttp2(parameters: Parameters, problems: Problems): void {
  const name = ['protocolVersion', 'protocolVersions'].find((one) => parameters.text(one)?.includes('2'));
  if (name) problems.warn('unsupported', parameters.placeOf(name), 'HTTP/2 is not offered, so clients use HTTP/1.1');
}

function checkNames(parameters: Parameters, problems: Problems, isSecure: boolean, own: readonly string[]): void {
  const tuning = [...parameters.all.keys()].filter((name) => THREAD_TUNING.test(name));
  if (tuning[0])
    problems.warn(
      'no-effect',
      parameters.placeOf(tuning[0]),
      `${tuning.join(', ')}: there are no worker threads to tune`,
    );
  const known = [...own, ...OTHER_PARAMETERS, ...tuning, ...(isSecure ? TLS_PARAMETERS : [])];
  for (const [name, { at }] of isSecure ? parameters.all : []) {
    const hint = known.includes(name) ? undefined : didYouMean(name, TLS_PARAMETERS);
    if (hint === undefined) continue;
    problems.error('invalid-value', at, `there is no parameter "${name}", so it would protect nothing`, hint);
    known.push(name);
  }
  parameters.warnOfUnknown('', known);
}

function readTls(parameters: Parameters, problems: Problems, settings: Settings): TlsSetup {
  const reportAt = (name: string): Report<string> => ({
    error: (_field, code, message, hint) => problems.error(code, parameters.placeOf(name), `${name}: ${message}`, hint),
    warn: (_field, code, message, hint) => problems.warn(code, parameters.placeOf(name), `${name}: ${message}`, hint),
  });
  const store = (name: string): TlsSetup['keyStore'] => {
    try {
      const xml = xmlOf(parameters, name);
      return storeOf(xml, settings);
    } catch (error) {
      reportAt(name).error('', 'invalid-value', errorText(error));
      return undefined;
    }
  };
  const single = parameters.text('SSLProtocol');
  const protocols = commaList(parameters.text('HttpsProtocols') ?? (single === 'TLSv1.2' ? single : undefined));
  const verifyClient = parameters.text('SSLVerifyClient');
  checkProtocols(protocols, reportAt('HttpsProtocols'));
  checkVerifyClient(verifyClient ?? '', reportAt('SSLVerifyClient'));
  for (const name of ['CertificateRevocationVerifier', 'certificateRevocationVerifier']) {
    const revocation = parameters.all.get(name);
    if (revocation?.xml?.attribute('enable') === 'true' || /^true$|enable *= *.true/i.test(revocation?.text ?? '')) {
      reportAt(name).error('', 'unsupported', NO_REVOCATION.message, NO_REVOCATION.hint);
    }
  }
  const ciphers = commaList(parameters.text('PreferredCiphers'));
  return { keyStore: store('keystore'), trustStore: store('truststore'), verifyClient, protocols, ciphers };
}

/** A store is an XML value, which may also have been written as text or come from the registry. */
function xmlOf(parameters: Parameters, name: string): XmlElement | undefined {
  const { xml, text, isUnresolved } = parameters.all.get(name) ?? {};
  return xml ?? (text && !isUnresolved ? parseXml(text).root : undefined);
}
