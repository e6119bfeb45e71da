import { attr, placeOf } from '../../engine/spec/index.ts';
import type { Message } from '../../message/message.ts';
import { valueText } from '../../message/values.ts';
import { defineEndpointKind } from '../base.ts';
import { checkAddress } from './check-address.ts';
import { LeafEndpoint } from './leaf.ts';
import { leafShape } from './leaf-shape.ts';

export const address = defineEndpointKind({
  element: 'address',
  summary:
    "A fixed address, whose scheme selects the transport. A REST request's remaining path and query are appended.",
  shape: { uri: attr.name('The address, or a placeholder for it.').required(), ...leafShape },
  compile(fields, scope, { name }) {
    const at = placeOf(fields, 'uri');
    const uri = scope.resolve(fields.uri, at);
    if (uri !== undefined && !/^(?:https?:.*)?\$\{/.test(uri)) checkAddress(uri, scope, at);
    return new LeafEndpoint(
      'address',
      name,
      fields,
      { address: withProperties(uri), takesPostfix: true, wsdl: uri && `${uri}?wsdl` },
      scope,
    );
  },
});

const PROPERTY = /\$\{(.*?)\}/g;

/** Each `${name}` in an address becomes that property, and stays as written while there is none. */
function withProperties(uri: string | undefined): (message: Message) => string | undefined {
  if (!uri?.includes('${')) return () => uri;
  return ({ properties }) =>
    uri.replace(PROPERTY, (written: string, name: string) => valueText(properties.get(name) ?? written));
}
