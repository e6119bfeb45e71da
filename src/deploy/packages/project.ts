import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Mount } from '../../artifacts/registry/file-registry.ts';
import { Problems } from '../../diagnostics/problems.ts';
import type { Runtime } from '../../engine/runtime.ts';
import { parseRoot } from '../../settings/user-file.ts';
import { childrenNamed } from '../../settings/xml-files.ts';
import type { Unit } from '../unit.ts';
import { checkConfigProperties } from './config-properties.ts';
import { packagedRegistry, readResourceList } from './resource-list.ts';

// MI's source projects. Their artifacts are files like any other; what is read here is their resources.

export function isProject(folder: string): boolean {
  return ['src/main/wso2mi', 'src/main/synapse-config', 'pom.xml'].some((mark) => existsSync(join(folder, mark)));
}

/** The current layout's `resources`, or a registry module of the older one. What is in it is found by key, not deployed. */
export function isResourceFolder(folder: string): boolean {
  if (/[\\/]src[\\/]main[\\/]wso2mi[\\/]resources$/.test(folder)) return true;
  const manifest = join(folder, 'artifact.xml');
  return (
    existsSync(manifest) &&
    !existsSync(join(folder, 'src/main/synapse-config')) &&
    /["']registry\/resource["']/.test(readFileSync(manifest, 'latin1'))
  );
}

/** Build output and test fixtures, which hold copies of the artifacts. */
export function isProjectByproduct(path: string): boolean {
  const project = /^(.*)[\\/](?:target|src[\\/]test|deployment)$/.exec(path)?.[1];
  return project !== undefined && isProject(project) && !/[\\/]repository$/.test(project);
}

/** With a text that differs whenever the unit would. */
export function readResourceFolder(folder: string, runtime: Runtime): { unit: Unit; fingerprint: string } {
  const problems = new Problems();
  const isCurrent = dirname(folder).endsWith('wso2mi');
  const mounts = isCurrent ? currentLayout(folder, problems) : listedIn(folder, problems);
  const declarations = join(folder, 'conf/config.properties');
  if (existsSync(declarations))
    checkConfigProperties(readFileSync(declarations), declarations, runtime.configuration, problems);
  const unit = { file: folder, artifacts: [], problems, isArtifact: false, registry: packagedRegistry(mounts) };
  return { unit, fingerprint: JSON.stringify([mounts, problems.all]) };
}

function currentLayout(folder: string, problems: Problems): Mount[] {
  const registry = join(folder, 'registry');
  const metadata = join(folder, 'metadata');
  const swaggers = (existsSync(metadata) ? readdirSync(metadata) : []).filter((name) => /_swagger\.\w+$/.test(name));
  return [
    ...listedIn(registry, problems, (path) =>
      join(registry, path.replace(/^governance/, 'gov').replace(/^config/, 'conf')),
    ),
    ...listedIn(folder, problems, (path) => join(folder, path.replace('governance/mi-resources', ''))),
    ...swaggers.map((name) => ({
      path: `governance/mi-resources/api-definitions/${name.replace(/_swagger(?=\.\w+$)/, '')}`,
      location: join(metadata, name),
    })),
    { path: 'governance/mi-resources', location: folder },
    { path: 'governance', location: join(registry, 'gov') },
    { path: 'config', location: join(registry, 'conf') },
  ];
}

/** `locate` finds a file by its path in the registry, where the layout mirrors that. */
function listedIn(folder: string, problems: Problems, locate?: (path: string) => string): Mount[] {
  const manifest = join(folder, 'artifact.xml');
  const root = existsSync(manifest) ? parseRoot(manifest, readFileSync(manifest), problems) : undefined;
  const mounts = childrenNamed(root, 'artifact').flatMap((artifact) => readResourceList(artifact, folder, problems));
  return locate ? mounts.map((mount) => ({ ...mount, location: locate(mount.path) })) : mounts;
}
