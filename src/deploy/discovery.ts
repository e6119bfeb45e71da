import { type Dirent, existsSync, readdirSync, realpathSync, statSync } from 'node:fs';
import { basename, join, resolve, sep } from 'node:path';
import { serverSection } from '../settings/sections/server.ts';
import type { Settings } from '../settings/settings.ts';
import { isProject, isProjectByproduct, isResourceFolder } from './packages/project.ts';

/** Under `repository/` in upstream's homes: samples, libraries, and working folders. */
const LEFT_OUT = ['conf/sample', 'samples', 'tmp', 'logs', 'components', 'resources/security', 'modules', 'services'];

/** Where a home's artifacts are. */
export interface ArtifactFolders {
  readonly roots: readonly string[];
  isLeftOut(path: string): boolean;
}

export function artifactFolders(settings: Settings): ArtifactFolders {
  const repository = settings.resolvePath('repository');
  const configured = settings.section(serverSection).synapseConfigPath;
  const isUpstreamHome = ['conf/axis2.xml', 'deployment'].some((path) => existsSync(join(repository, path)));
  const leftOut = new Set((isUpstreamHome ? LEFT_OUT : ['conf/sample']).map((path) => join(repository, path)));
  // An Apache home ships both forms, and uses the folder.
  if (existsSync(join(repository, 'conf/synapse-config'))) leftOut.add(join(repository, 'conf/synapse.xml'));
  // A source project is its own home, so what a home adds to it is left out.
  const isSource = isProject(settings.home);
  if (isSource) for (const path of ['conf', 'data', 'lib', 'logs', 'registry']) leftOut.add(settings.resolvePath(path));
  const main = isSource ? settings.home : repository;
  const isElsewhere = configured !== undefined && !resolve(configured).startsWith(main + sep);
  return {
    roots: isElsewhere ? [main, configured] : [main],
    isLeftOut: (path) => leftOut.has(path) || isProjectByproduct(path),
  };
}

/** Editors and version control keep their working files under such names. */
export function isHidden(path: string): boolean {
  return /^[.#]|^node_modules$/.test(basename(path));
}

/**
 * The artifact files, applications and projects' resource folders under the roots, in a fixed order.
 * A folder that cannot be listed throws: its artifacts must not be taken for deleted.
 */
export function findArtifactFiles({ roots, isLeftOut }: ArtifactFolders): string[] {
  const files: string[] = [];
  const visited = new Set<string>();
  const visit = (folder: string): void => {
    for (const entry of list(folder, visited)) {
      const path = join(folder, entry.name);
      if (isHidden(path) || isLeftOut(path)) continue;
      const target = entry.isSymbolicLink() ? statSync(path, { throwIfNoEntry: false }) : entry;
      if (target?.isDirectory() && !isResourceFolder(path)) visit(path);
      else if (target?.isDirectory() || (target?.isFile() && /\.(?:xml|car|dbs)$/i.test(path))) files.push(path);
    }
  };
  for (const root of roots) visit(root);
  return files.sort();
}

function list(folder: string, visited: Set<string>): Dirent[] {
  try {
    const real = realpathSync(folder);
    if (visited.has(real)) return [];
    visited.add(real);
    return readdirSync(folder, { withFileTypes: true });
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return [];
    throw error;
  }
}
