import { join } from 'node:path';
import { FileRegistry, type Mount } from '../../artifacts/registry/file-registry.ts';
import type { Problems } from '../../diagnostics/problems.ts';
import { offlineRegistry } from '../../engine/offline-registry.ts';
import { type Registry, registryPath } from '../../engine/registry.ts';
import { childrenNamed } from '../../settings/xml-files.ts';
import { positionOf } from '../../xml/reader.ts';
import type { XmlElement } from '../../xml/tree.ts';

export function childText(parent: XmlElement, name: string): string | undefined {
  return parent.element(name, parent.namespace)?.text.trim() || undefined;
}

/** A name from a manifest must stay inside the folder that it is relative to. */
export function isInside(relativePath: string): boolean {
  return !relativePath.split(/[\\/]/).includes('..');
}

/** Reads the `<item>` and `<collection>` children with which applications and projects place files in the registry. */
export function readResourceList(list: XmlElement, folder: string, problems: Problems): Mount[] {
  return childrenNamed(list, 'item', 'collection').flatMap((entry): Mount[] => {
    const isItem = entry.localName === 'item';
    const source = childText(entry, isItem ? 'file' : 'directory') ?? '';
    const place = childText(entry, 'path');
    const path = place && registryPath(`${place}/${isItem ? source.split(/[\\/]/).at(-1) : '-'}`);
    if (!path || (isItem && !source) || !isInside(source)) {
      problems.error(
        'invalid-value',
        positionOf(entry),
        `<${entry.name}> needs a file inside the package and a path inside the registry`,
      );
      return [];
    }
    const properties = childrenNamed(childrenNamed(entry, 'properties')[0], 'property').map(
      (property): [string, string] => [property.attribute('key') ?? '', property.attribute('value') ?? ''],
    );
    return [{ path: isItem ? path : path.slice(0, -'/-'.length), location: join(folder, source), properties }];
  });
}

/** A package's files are never changed, so what mediation writes to its resources lasts only until it is redeployed. */
export function packagedRegistry(mounts: readonly Mount[]): Registry {
  return offlineRegistry(new FileRegistry(mounts));
}
