import type { Position } from '../diagnostics/problems.ts';
import { didYouMean } from '../diagnostics/suggest.ts';
import type { Configuration } from '../engine/configuration.ts';
import { ArtifactKind } from '../engine/kinds.ts';
import type { Scope } from '../engine/scope.ts';
import { datasourceSection } from '../settings/sections/datasource.ts';
import type { Settings } from '../settings/settings.ts';
import { type Pool, sharedPool } from './pool.ts';
import { type ConnectionRequest, type Option, readTarget } from './target.ts';

/** A database with a name. */
export interface Datasource {
  readonly name: string;
  readonly jndiName: string | undefined;
  /** Undefined when a placeholder in it has no value. */
  readonly request: ConnectionRequest | undefined;
}

export const DATASOURCES = new ArtifactKind<Datasource>('datasource');

/** The `<datasource>` artifacts, and then those of `deployment.toml`. */
export function allDatasources(configuration: Configuration): Datasource[] {
  return [...configuration.all(DATASOURCES).values(), ...configuredDatasources(configuration.runtime.settings)];
}

function configuredDatasources(settings: Settings): Datasource[] {
  return settings
    .section(datasourceSection)
    .datasources.map(({ id, jndiName, url, username, password, properties, pool, at }) => {
      const options = [...properties, ...pool].map(([name, value]) => ({ name, value: String(value), at }));
      const request = connectionRequest({ url, user: username, password, at }, options);
      return { name: id!, jndiName, request: request.url ? request : undefined };
    });
}

/** An XA datasource has its URL among its options. */
export function connectionRequest(
  given: Omit<ConnectionRequest, 'url' | 'options'> & { readonly url: string | undefined },
  options: readonly Option[],
): ConnectionRequest {
  const url = options.find(({ name }) => name.toLowerCase() === 'url');
  return { ...given, url: given.url ?? url?.value ?? '', options: options.filter((option) => option !== url) };
}

function bareName(name: string): string {
  return name.replace(/^(?:java:(?:comp\/env\/|\/)?)?(?:jdbc\/)?/, '');
}

function findDatasource(configuration: Configuration, wanted: string): Datasource | undefined {
  const all = allDatasources(configuration);
  const having = (isSame: (name: string) => boolean): Datasource | undefined =>
    all.find(({ name, jndiName }) => isSame(name) || (jndiName !== undefined && isSame(jndiName)));
  return having((name) => name === wanted) ?? having((name) => bareName(name) === bareName(wanted));
}

/** Undefined, and warned of, while there is no such datasource. The artifact is compiled again when that changes. */
export function poolByName(name: string, at: Position, scope: Scope): Pool | undefined {
  const { resources, assumptions } = scope.compilation;
  const found = findDatasource(resources, name);
  const described = JSON.stringify(found);
  assumptions.push((later) => JSON.stringify(findDatasource(later, name)) === described);
  if (found) return found.request && poolFor(found.request, scope);
  const names = allDatasources(resources).map((datasource) => datasource.name);
  const hint =
    didYouMean(bareName(name), names) ?? 'Add a [[datasource]] to deployment.toml, or deploy a <datasource>.';
  scope.warn('unresolved', `there is no datasource "${name}"`, hint, at);
  return undefined;
}

export function poolFor(request: ConnectionRequest, scope: Scope): Pool | undefined {
  const target = readTarget(request, scope.settings, scope.problems);
  return target && sharedPool(target, scope);
}
