import { basename } from 'node:path';
import { printUnit } from '../../deploy/unit.ts';
import type { CompiledArtifact } from '../../engine/compile.ts';
import type { ArtifactKind } from '../../engine/kinds.ts';
import { placeOf } from '../../engine/spec/index.ts';
import { type Call, listOf, Refusal, type Route, searched } from '../api/route.ts';
import { maskText, maskValue } from '../masking.ts';

/** A deployed artifact whose value is known to be a `T`. */
export type Deployed<T> = CompiledArtifact & { readonly value: T };

/** How upstream's API lists one kind of artifact. */
export interface Listing<T> {
  /** Below `/management`. */
  readonly path: string;
  readonly kind: ArtifactKind<T>;
  /** The query parameter that names one. */
  readonly selector: string;
  item(artifact: Deployed<T>, call: Call): object | Promise<object>;
  /** What one that is named has besides. */
  detail(artifact: Deployed<T>, call: Call): object | Promise<object>;
}

export function allOf<T>({ admin }: Call, kind: ArtifactKind<T>): Deployed<T>[] {
  const { artifacts } = admin.runtime.configuration;
  return artifacts.filter((artifact) => artifact.kind === kind && artifact.value !== undefined) as Deployed<T>[];
}

export function named<T>(call: Call, kind: ArtifactKind<T>, name: string): Deployed<T> {
  const artifact = allOf(call, kind).find((one) => one.name === name);
  if (!artifact) throw new Refusal(404, `Specified ${kind.noun} ('${name}') not found`);
  return artifact;
}

export function listingRoute<T>({ path, kind, selector, item, detail }: Listing<T>): Route {
  return {
    method: 'GET',
    path: `/management/${path}`,
    async handle(call) {
      const itemOf = async (artifact: Deployed<T>): Promise<object> => ({
        name: artifact.name,
        ...(await item(artifact, call)),
      });
      const name = call.query.get(selector);
      if (name === null)
        return listOf(await Promise.all(searched(call, allOf(call, kind), ({ name }) => name).map(itemOf)));
      const artifact = named(call, kind, name);
      return { ...(await itemOf(artifact)), ...(await detail(artifact, call)), configuration: xmlOf(artifact, call) };
    },
  };
}

export function xmlOf({ definition }: CompiledArtifact, { admin }: Call): string {
  return maskText(printUnit({ artifacts: [definition] }, admin.runtime.catalog));
}

export function fileNameOf({ definition }: CompiledArtifact): string {
  return basename(placeOf(definition).file);
}

/** Upstream's words for the application that an artifact came in. */
export function containerOf(artifact: CompiledArtifact, { admin }: Call): string | undefined {
  const home = [...admin.deployer.deployments.values()].find(({ artifacts }) => artifacts.includes(artifact));
  const application = home?.unit.application;
  return application && `[ Deployed From Artifact Container: ${application.name} ] `;
}

/** As they are written, never as they were resolved: a placeholder may stand for a secret under any name. */
export function writtenParameters(definitions: unknown): { name: string; value: string }[] {
  return (definitions as WrittenParameter[]).map(({ name, value, text, key, xml }) => ({
    name,
    value: maskValue(name, value ?? xml?.[0]?.xml ?? text?.trim() ?? key ?? ''),
  }));
}

interface WrittenParameter {
  readonly name: string;
  readonly value?: string;
  readonly text?: string;
  readonly key?: string;
  readonly xml?: readonly { readonly xml: string }[];
}

export function byName(pairs: readonly { name: string; value: string }[]): Record<string, string> {
  return Object.fromEntries(pairs.map(({ name, value }) => [name, value]));
}
