import { type Position, Problems } from '../diagnostics/problems.ts';
import type { Catalog } from '../engine/catalog.ts';
import type { ArtifactDefinition } from '../engine/define.ts';
import type { Registry } from '../engine/registry.ts';
import { SYNAPSE_NAMESPACE } from '../engine/spec/index.ts';
import { printElement } from '../engine/spec/print.ts';
import { newElement } from '../engine/spec/shape.ts';
import { parseRoot } from '../settings/user-file.ts';
import { positionOf } from '../xml/reader.ts';
import type { XmlElement } from '../xml/tree.ts';
import { readDefinitions } from './definitions.ts';

/** One version of a file, an application or a project's resources. Its artifacts are deployed together or not at all. */
export interface Unit {
  readonly file: string;
  readonly artifacts: readonly ArtifactDefinition[];
  /** Found while it was read; compiling finds more. */
  readonly problems: Problems;
  /** False for XML of another kind, such as a schema. */
  readonly isArtifact: boolean;
  /** Set when its root is `<definitions>`. */
  readonly definitions?: { readonly description: string | undefined };
  /** Set for a `.car`. */
  readonly application?: { readonly name: string; readonly version: string } | undefined;
  /** The resources that come with it. */
  readonly registry?: Registry;
  /** Removes what reading it has left on disk. */
  dispose?(): void;
}

export function refuseDataService(at: Position, problems: Problems): void {
  problems.error(
    'unsupported',
    at,
    'data services are not supported',
    'Write an API that uses <dblookup> and <dbreport>.',
  );
}

export function parseUnit(file: string, bytes: Buffer, catalog: Catalog): Unit {
  const problems = new Problems();
  const root = parseRoot(file, bytes, problems);
  if (!root) return { file, artifacts: [], problems, isArtifact: true };
  if (root.namespace !== SYNAPSE_NAMESPACE && !catalog.isArtifact(root)) {
    const isArtifact = looksLikeArtifact(root, catalog);
    if (isArtifact) {
      problems.error(
        'unknown-element',
        positionOf(root),
        `<${root.name}> is not in Synapse's namespace`,
        `Add xmlns="${SYNAPSE_NAMESPACE}".`,
      );
    }
    return { file, artifacts: [], problems, isArtifact };
  }
  if (root.localName !== 'definitions')
    return { file, artifacts: [catalog.readArtifact(root, problems)], problems, isArtifact: true };
  const { artifacts, description } = readDefinitions(root, catalog, problems);
  return { file, artifacts, problems, isArtifact: true, definitions: { description } };
}

/** A forgotten or mistyped namespace must not make an artifact vanish without a word. */
function looksLikeArtifact(root: XmlElement, catalog: Catalog): boolean {
  const isKnown = root.localName === 'definitions' || catalog.artifacts.has(root.localName);
  return isKnown && (root.namespace === '' || /synapse/i.test(root.namespace));
}

/** The unit as it was understood, through the serializers. */
export function printUnit(
  { artifacts, definitions }: Pick<Unit, 'artifacts' | 'definitions'>,
  catalog: Catalog,
): string {
  const elements = artifacts.map((artifact) => catalog.writeArtifact(artifact));
  if (!definitions && elements.length === 1) return printElement(elements[0]!);
  const root = newElement('definitions');
  if (definitions?.description !== undefined) {
    const description = newElement('description');
    description.setText(definitions.description);
    root.append(description);
  }
  for (const element of elements) root.append(element);
  return printElement(root);
}
