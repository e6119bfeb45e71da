import { headerOf } from '../../src/message/envelope.ts';
import { parseXml } from '../../src/xml/reader.ts';
import { type Backend, startBackend } from './backend.ts';
import { soapEnvelope } from './client.ts';
import { address } from './home.ts';

export const WSA = 'http://www.w3.org/2005/08/addressing';

export function wsaHeaders(headers: Record<string, string>, namespace = WSA): string {
  return Object.entries(headers)
    .map(([name, value]) => {
      const content = /^(From|ReplyTo|FaultTo)$/.test(name) ? `<a:Address>${value}</a:Address>` : value;
      return `<a:${name} xmlns:a="${namespace}">${content}</a:${name}>`;
    })
    .join('');
}

export function headerText(envelope: string, name: string, namespace = WSA): string | undefined {
  return headerOf(parseXml(envelope).root)?.element(name, namespace)?.stringValue;
}

/** `more` follows the target; `endpointChildren` go inside the address. */
export function proxyTo(name: string, url: string, more = '', endpointChildren = ''): string {
  return `<proxy name="${name}"><target>${address(url, '', endpointChildren)}</target>${more}</proxy>`;
}

export function quoteBackend(): Promise<Backend> {
  return startBackend((_, response) =>
    response.setHeader('Content-Type', 'text/xml').end(soapEnvelope('<q:quote xmlns:q="urn:quotes">81.5</q:quote>')),
  );
}
