import { attr, placeOf } from '../../engine/spec/index.ts';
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
    if (uri !== undefined) checkAddress(uri, scope, at);
    return new LeafEndpoint('address', name, fields, { address: () => uri, takesPostfix: true }, scope);
  },
});
