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

/** Editors, version control and file systems keep their working files under such names. */
export function isHidden(path: string): boolean {
  return /^[.#]|^(?:node_modules|lost\+found)$/.test(basename(path));
}

/**
 * The artifact files, applications and projects' resource folders under the roots, in a fixed order.
 * A path that cannot be looked into is among them, for `UnitCache` to report.
 */
export function findArtifactFiles({ roots, isLeftOut }: ArtifactFolders): string[] {
  const files: string[] = [];
  const visited = new Set<string>();
  const attempt = (path: string, look: () => void): void => {
    try {
      look();
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'ENOENT') files.push(path);
    }
  };
  const visitEntry = (path: string, entry: Dirent): void => {
    const target = entry.isSymbolicLink() ? statSync(path) : entry;
    if (target.isDirectory() && !isResourceFolder(path)) visit(path);
    else if (target.isDirectory() || (target.isFile() && /\.(?:xml|car|dbs)$/i.test(path))) files.push(path);
  };
  const visit = (folder: string): void => {
    const real = realpathSync(folder);
    if (visited.has(real)) return;
    visited.add(real);
    for (const entry of readdirSync(folder, { withFileTypes: true })) {
      const path = join(folder, entry.name);
      if (!isHidden(path) && !isLeftOut(path)) attempt(path, () => visitEntry(path, entry));
    }
  };
  for (const root of roots) attempt(root, () => visit(root));
  return files.sort();
}
