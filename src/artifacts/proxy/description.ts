import type { FlowMessage } from '../../engine/flow-message.ts';
import { type HttpScheme, servicesUrl } from '../../engine/listener-addresses.ts';
import type { Parameters } from '../../engine/parameters.ts';
import { PROXIES } from '../../engine/service.ts';
import type { Outcome } from '../../engine/step.ts';
import { percentDecode } from '../../platform/percent.ts';
import { httpSection } from '../../settings/sections/http.ts';
import type { BindingKind } from '../../soap/wsdl/names.ts';
import type { Offer } from '../../soap/wsdl/offer.ts';
import { escapeAttribute, escapeText } from '../../xml/escape.ts';
import { answerWith, answerWithText } from '../own-response.ts';
import type { PublishedWsdl } from './published-wsdl.ts';

const METADATA_QUERY = /^(?:wsdl2?|xsd)(?=[=&]|$)/i;
/** XML names may have letters of any script, but for three from Latin-1. */
const NOT_IN_NAME = /[^\p{L}\w.-]|[ªµº]/gu;
const DISABLERS = { soap11: 'disableSOAP11', soap12: 'disableSOAP12', http: 'disableREST' } as const;

export interface Described extends Pick<Offer, 'description' | 'policies' | 'usesAddressing' | 'bindings'> {
  readonly name: string;
  readonly schemes: readonly HttpScheme[];
}

export function asksForMetadata(query: string): boolean {
  return METADATA_QUERY.test(query);
}

export function offeredBindings(parameters: Parameters): BindingKind[] {
  return (['soap11', 'soap12', 'http'] as const).filter((kind) => !parameters.boolean(DISABLERS[kind]));
}

/** Answers `?wsdl`, `?wsdl2` and `?xsd`; undefined for any other query. */
export function compileDescription(
  described: () => Described,
  wsdl: PublishedWsdl,
  parameters: Parameters,
): (message: FlowMessage, query: string) => Outcome | undefined {
  const isExposed = parameters.boolean('exposeServiceMetadata') ?? true;
  const { usesOriginal } = wsdl;
  const rewritesAddresses = parameters.boolean('modifyUserWSDLPortAddress') ?? true;
  const isAbsolute = parameters.boolean('showProxySchemaURL') || (parameters.boolean('showAbsoluteSchemaURL') ?? true);

  async function describe(message: FlowMessage, query: string): Promise<boolean> {
    if (!isExposed) return answerWithText(message, 403, 'This service does not show its metadata.');
    await wsdl.load(message);
    if (!wsdl.contract) return answerWithText(message, 503, 'The WSDL of this service cannot be read at present.');
    const service = described();
    const segment = encodeURIComponent(service.name);
    const name = service.name.replace(NOT_IN_NAME, '_').replace(/^[\d.-]/, '_$&');
    const urls = new Map<HttpScheme, string>();
    for (const scheme of service.schemes) {
      const base = servicesUrl(message.flow.runtime, scheme);
      if (base) urls.set(scheme, `${base}/${segment}`);
    }
    const base = servicesUrl(message.flow.runtime, message.properties.get('TRANSPORT_IN_NAME') as HttpScheme);
    const url = base ? `${base}/${segment}` : segment;
    const { publish } = await import('../../soap/wsdl/publication.ts');
    const offer = { ...service, name, urls };
    const importPrefix = isAbsolute ? url : segment;
    const text = publish(wsdl.contract, query, { offer, usesOriginal, rewritesAddresses, url, importPrefix });
    if (text === undefined) return answerWithText(message, 404, 'The WSDL of this service has no such document.');
    return answerWith(message, 200, ['Content-Type', 'text/xml; charset=UTF-8'], text);
  }

  return (message, query) => {
    const kind = METADATA_QUERY.exec(query)?.[0];
    if (kind === undefined) return undefined;
    const rest = percentDecode(query.slice(kind.length).replace(/&.*/, '')).replace(/^=$/, '');
    return describe(message, (rest ? kind.replace('2', '') : kind).toLowerCase() + rest);
  };
}

export function answerWithPage(message: FlowMessage, status: number, title: string, html = ''): Outcome {
  const page = `<!DOCTYPE html>\n<html lang="en"><title>${title}</title><h1>${title}</h1>\n${html}</html>\n`;
  return answerWith(message, status, ['Content-Type', 'text/html; charset=UTF-8'], page);
}

/** `GET /services`. `base` ends in a slash. */
export function listServices(message: FlowMessage, base: string): Outcome {
  if (message.flow.runtime.settings.section(httpSection).blockServiceList)
    return answerWithText(message, 403, 'The list of services is not shown.');
  const items = [...message.configuration.all(PROXIES).values()]
    .filter((proxy) => proxy.servesOn('http') || proxy.servesOn('https'))
    .filter(({ parameters }) => parameters.text('hiddenService')?.toLowerCase() !== 'true')
    .sort((a, b) => a.name.localeCompare(b.name))
    .map((proxy) => {
      const link = `<a href="${escapeAttribute(base + encodeURIComponent(proxy.name))}?wsdl">${escapeText(proxy.name)}</a>`;
      const operations = proxy.isActive() ? proxy.operations().join(', ') : 'inactive';
      return `<li>${link}: ${escapeText(operations)}</li>\n`;
    });
  return answerWithPage(message, 200, 'Deployed services', `<ul>\n${items.join('')}</ul>`);
}
