import { defineEndpointKind } from '../base.ts';
import { LeafEndpoint } from './leaf.ts';
import { leafShape } from './leaf-shape.ts';

export const defaultEndpoint = defineEndpointKind({
  element: 'default',
  summary: "Sends to the message's To address.",
  shape: leafShape,
  compile: (fields, scope, { name }) =>
    new LeafEndpoint('default', name, fields, { address: () => undefined, takesPostfix: true }, scope),
});
