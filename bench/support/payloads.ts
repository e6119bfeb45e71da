import type { Request } from './load.ts';

/** As many items as fill `kb` kilobytes. */
function items(kb: number, item: (index: number) => string): string[] {
  const all = [];
  for (let size = 0; size < kb * 1024; size += all.at(-1)!.length) all.push(item(all.length));
  return all;
}

/** A SOAP 1.1 message whose `parcels` element, in the namespace `urn:parcels`, is filled with `item`s. */
export function xmlRequest(kb: number, path: string, item: (index: number) => string): Request {
  const content = `<p:parcels xmlns:p="urn:parcels">${items(kb - 0.2, item).join('')}</p:parcels>`;
  return {
    path,
    headers: { 'Content-Type': 'text/xml; charset=UTF-8', SOAPAction: '"urn:ship"' },
    body: `<e:Envelope xmlns:e="http://schemas.xmlsoap.org/soap/envelope/"><e:Body>${content}</e:Body></e:Envelope>`,
  };
}

/** A list of parcels, each with four child elements. */
export function soapRequest(kb: number, path = '/services/relay'): Request {
  return xmlRequest(
    kb,
    path,
    (i) =>
      `<p:parcel><p:depot>NORTH</p:depot><p:to>shop-${i}</p:to><p:weight>${(i % 40) + 0.25}</p:weight><p:value>${900 + i}</p:value></p:parcel>`,
  );
}

/** The same list as `{"parcels": […]}`. */
export function jsonRequest(kb: number, path = '/services/relay'): Request {
  const parcels = items(kb, (i) =>
    JSON.stringify({ depot: 'NORTH', to: `shop-${i}`, weight: (i % 40) + 0.25, value: 900 + i }),
  );
  return { path, headers: { 'Content-Type': 'application/json' }, body: `{"parcels":[${parcels.join(',')}]}` };
}
