import { isRemote, loadLocation } from '../../engine/locations.ts';
import { attr, content, inlineElement, placeOf } from '../../engine/spec/index.ts';
import type { SoapVersion } from '../../message/envelope.ts';
import { type Observable, observe } from '../../message/host.ts';
import type { Message } from '../../message/message.ts';
import { Resource } from '../../message/resource.ts';
import type { XmlElement } from '../../xml/tree.ts';
import { defineEndpointKind } from '../base.ts';
import { checkAddress } from './check-address.ts';
import { LeafEndpoint } from './leaf.ts';
import { leafShape } from './leaf-shape.ts';

interface Port {
  readonly address: string;
  readonly format: SoapVersion | undefined;
}

const BINDING_FORMATS = new Map<string, SoapVersion>([
  ['http://schemas.xmlsoap.org/wsdl/soap/', 'soap11'],
  ['http://schemas.xmlsoap.org/wsdl/soap12/', 'soap12'],
]);

export const wsdl = defineEndpointKind({
  element: 'wsdl',
  summary: 'The address and SOAP version of a port in a WSDL, which is read at load.',
  shape: {
    uri: attr.name('A `file:` or HTTP URL of the WSDL.'),
    service: attr.name('The name of the service; by default, the first.'),
    port: attr.name('The name of the port; by default, the first.'),
    ...leafShape,
    xml: content.xml('The WSDL itself.'),
  },
  compile(fields, scope, { name }) {
    const at = placeOf(fields);
    const [uri, service, portName] = [fields.uri, fields.service, fields.port].map(
      (text) => text && scope.resolve(text, at),
    );
    let port: Port | undefined;
    if (!fields.uri && !fields.xml[0]) scope.error('missing', '<wsdl> needs the attribute "uri", or a WSDL inside it');
    scope.prepare(async () => {
      const document = uri ? (await loadLocation(scope, uri, at))?.xml : fields.xml[0] && inlineElement(fields.xml[0]);
      port = document && findPort(document, service, portName);
      if (port) checkAddress(port.address, scope, at);
    });
    // An offline run fetches no WSDL, and takes the port from the capture. Where that has none, this names it.
    const remote =
      uri && isRemote(uri) && `${uri.replace(/(?<=\/\/)[^/@]*@|[?#].*/gs, '')}/${service ?? ''}/${portName ?? ''}`;
    const known = (): Observable =>
      port ? { ...port } : scope.runtime.mode === 'run' ? undefined : { address: remote };
    const target = {
      locate({ clock }: Message): void {
        if (remote) port = observe(clock, `wsdl ${remote}`, known) as Port | undefined;
      },
      address: (): string | undefined => port?.address,
      takesPostfix: true,
      wsdl: uri ?? (fields.xml[0] && new Resource('the inline WSDL', '', { element: inlineElement(fields.xml[0]) })),
      get format(): SoapVersion | undefined {
        return port?.format;
      },
    };
    return new LeafEndpoint('wsdl', name, fields, target, scope);
  },
});

/** Reads WSDL 1.1, where a port has an address child, and 2.0, where an endpoint has an address attribute. */
function findPort(document: XmlElement, serviceName: string | undefined, portName: string | undefined): Port {
  const port = named(named(document, ['service'], serviceName), ['port', 'endpoint'], portName);
  const child = port.elements().find(({ localName }) => localName === 'address');
  const address = child?.attribute('location') ?? port.attribute('address');
  if (!address) throw new Error(`the port "${port.attribute('name')}" of the WSDL has no address`);
  return { address: address.trim(), format: child && BINDING_FORMATS.get(child.namespace) };
}

function named(parent: XmlElement, localNames: readonly string[], name: string | undefined): XmlElement {
  const all = parent.elements().filter(({ localName }) => localNames.includes(localName));
  const bare = name?.replace(/^\{.*\}|^.*:/, '');
  const found = all.find((element) => bare === undefined || element.attribute('name') === bare);
  if (found) return found;
  const others = all.map((element) => element.attribute('name')).join(', ') || 'none';
  throw new Error(`the WSDL has no ${localNames[0]} "${name ?? ''}"; it has ${others}`);
}
