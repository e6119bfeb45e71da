import { DecoratedEndpoint } from '../endpoints/decorated.ts';
import type { Catalog } from '../engine/catalog.ts';
import type { FlowMessage } from '../engine/flow-message.ts';

const names = new WeakMap<FlowMessage, string>();

/** Has each named endpoint that the catalog compiles from now on leave its name, by which a mock service is chosen. */
export function watchEndpoints(catalog: Catalog): void {
  const spec = catalog.endpoint;
  catalog.endpoint = {
    ...spec,
    compile(fields, scope) {
      const endpoint = spec.compile(fields, scope);
      const { name } = endpoint;
      if (name === undefined) return endpoint;
      const prepare = (message: FlowMessage): void => void names.set(message, name);
      return new DecoratedEndpoint(endpoint, {
        prepare,
        readsPayload: false,
        onError: undefined,
        subject: scope.subjectOf('endpoint', {}),
      });
    },
  };
}

/** Of the innermost named endpoint that is sending the message. */
export function takeEndpointName(message: FlowMessage): string | undefined {
  const name = names.get(message);
  names.delete(message);
  return name;
}
