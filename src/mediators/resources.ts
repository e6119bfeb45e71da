import { bracedExpression, type Scope } from '../engine/scope.ts';
import { attr, type Fields, placeOf, type Source } from '../engine/spec/index.ts';
import type { Resource } from '../message/resource.ts';

/** The resource that a key names at load. Undefined when there is none yet, or when the key is computed. */
export function fixedResource(
  key: Source,
  scope: Scope,
  rename: (key: string) => string = String,
): Resource | undefined {
  return bracedExpression(key) === undefined ? scope.resource(rename(key.text)) : undefined;
}

/** A `<resource>`, which maps what a stylesheet or schema imports. */
export const resourceShape = {
  location: attr.name('An `href`, `schemaLocation` or `$ref`, as it is written there.').required(),
  key: attr.name('The local entry or registry resource that it stands for.').required(),
};

export function keysByLocation(resources: readonly Fields<typeof resourceShape>[], scope: Scope): Map<string, string> {
  for (const resource of resources) scope.refersTo(undefined, resource.key, placeOf(resource));
  return new Map(resources.map(({ location, key }) => [location, key]));
}
