import { type ArtifactSpec, defineArtifact, type EndpointSpec } from '../engine/define.ts';
import { ENDPOINTS } from '../engine/kinds.ts';

export function endpointArtifact(spec: EndpointSpec): ArtifactSpec {
  return defineArtifact({
    element: 'endpoint',
    summary: 'Somewhere to send messages: named, to be used by key, or written in place.',
    shape: spec.shape,
    kind: () => ENDPOINTS,
    name: ({ name }) => name as string | undefined,
    compile: (fields, scope) => scope.endpoint(fields),
  });
}
