import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { extname, join, relative } from 'node:path';
import type { Mount } from '../../artifacts/registry/file-registry.ts';
import { errorText } from '../../diagnostics/error-text.ts';
import { Problems, startOf } from '../../diagnostics/problems.ts';
import type { ArtifactDefinition } from '../../engine/define.ts';
import type { Runtime } from '../../engine/runtime.ts';
import { serverSection } from '../../settings/sections/server.ts';
import { parseRoot } from '../../settings/user-file.ts';
import { childrenNamed } from '../../settings/xml-files.ts';
import { positionOf } from '../../xml/reader.ts';
import type { XmlElement } from '../../xml/tree.ts';
import { parseUnit, refuseDataService, type Unit } from '../unit.ts';
import { checkConfigProperties } from './config-properties.ts';
import { childText, isInside, packagedRegistry, readResourceList } from './resource-list.ts';
import { type Allowance, newUnpackFolder, removeFolder, unpack } from './unpacking.ts';

const DEEPEST_EMBEDDING = 8;

/** An unpacked `.car`, and how its files are named in problems: `Shop.car!/Orders_1.0.0/Orders.xml`. */
interface Archive {
  readonly folder: string;
  readonly name: string;
}

/** One folder of an archive, with the `artifact.xml` that describes it. */
interface Part {
  readonly folder: string;
  readonly manifest: XmlElement;
}

/** Reads a carbon application. Whatever is wrong with any part of it is an error of the whole. */
export function readApplication(file: string, runtime: Runtime): Promise<Unit> {
  return readArchive(file, file, runtime);
}

/** The same, as if `file` held these bytes. */
export async function readUnsavedApplication(file: string, bytes: Buffer, runtime: Runtime): Promise<Unit> {
  const folder = newUnpackFolder(runtime);
  try {
    const source = join(folder, 'unsaved.car');
    writeFileSync(source, bytes);
    return await readArchive(source, file, runtime);
  } finally {
    removeFolder(folder);
  }
}

async function readArchive(source: string, file: string, runtime: Runtime): Promise<Unit> {
  const reader = new ApplicationReader(runtime);
  const folder = newUnpackFolder(runtime);
  const application = await reader.read(source, { folder, name: file }, 0);
  const { artifacts, problems, mounts } = reader;
  return {
    file,
    artifacts,
    problems,
    isArtifact: true,
    application,
    registry: packagedRegistry(mounts),
    dispose: () => removeFolder(folder),
  };
}

class ApplicationReader {
  readonly artifacts: ArtifactDefinition[] = [];
  readonly mounts: Mount[] = [];
  readonly problems: Problems = new Problems();
  readonly #runtime: Runtime;
  readonly #allowance: Allowance;

  constructor(runtime: Runtime) {
    this.#runtime = runtime;
    this.#allowance = { bytes: runtime.limits.archiveBytes, entries: runtime.limits.archiveEntries };
  }

  async read(file: string, archive: Archive, depth: number): Promise<Unit['application']> {
    try {
      if (depth > DEEPEST_EMBEDDING) throw new Error('applications are embedded too deeply');
      await unpack(file, archive.folder, this.#allowance);
      const embedded = join(archive.folder, 'dependencies');
      for (const name of listing(embedded).filter((name) => name.endsWith('.car'))) {
        const inner = join(embedded, name);
        await this.read(inner, { folder: `${inner}.unpacked`, name: shown(archive, inner) }, depth + 1);
      }
      return this.#readParts(archive);
    } catch (error) {
      this.problems.error('unreadable', startOf(archive.name), `the application cannot be read: ${errorText(error)}`);
      return undefined;
    }
  }

  #readParts(archive: Archive): Unit['application'] {
    const root = this.#xml(archive, join(archive.folder, 'artifacts.xml'));
    const [application] = childrenNamed(root, 'artifact');
    if (root && !application) throw new Error('its artifacts.xml describes no application');
    const parts = this.#partsOf(archive, archive.folder);
    const { roles } = this.#runtime.settings.section(serverSection);
    for (const dependency of childrenNamed(application, 'dependency')) {
      const [name, version, role] = ['artifact', 'version', 'serverRole'].map((attribute) =>
        dependency.attribute(attribute),
      );
      const named = parts.filter(({ manifest }) => manifest.attribute('name') === name);
      const part =
        named.find(({ manifest }) => manifest.attribute('version') === version) ?? (version ? undefined : named[0]);
      const at = positionOf(dependency);
      if (role && !roles.includes(role))
        this.problems.info('note', at, `"${name}" is for the server role ${role}, and is skipped`);
      else if (part) this.#readPart(archive, part);
      else
        this.problems.error(
          'missing',
          at,
          `the application has no artifact "${name}" of version ${version}`,
          'Build it again.',
        );
    }
    for (const part of this.#partsOf(archive, join(archive.folder, 'metadata'))) this.#readMetadata(part);
    return (
      application && { name: application.attribute('name') ?? '', version: application.attribute('version') ?? '' }
    );
  }

  #partsOf(archive: Archive, parent: string): Part[] {
    return listing(parent).flatMap((name) => {
      const folder = join(parent, name);
      const manifest = existsSync(join(folder, 'artifact.xml')) && this.#xml(archive, join(folder, 'artifact.xml'));
      return manifest ? [{ folder, manifest }] : [];
    });
  }

  #readPart(archive: Archive, part: Part): void {
    const { problems } = this;
    const type = part.manifest.attribute('type') ?? '';
    const at = positionOf(part.manifest);
    if (type === 'synapse/metadata') {
      this.#readMetadata(part);
    } else if (type === 'synapse/lib' || type.startsWith('lib/')) {
      problems.warn(
        'no-effect',
        at,
        `the Java code of "${part.manifest.attribute('name')}" is not run`,
        'What uses it is reported where it stands.',
      );
    } else if (type === 'service/dataservice') {
      refuseDataService(at, problems);
    } else if (type === 'registry/resource') {
      const list = this.#xml(archive, fileOf(part));
      for (const mount of list ? readResourceList(list, join(part.folder, 'resources'), problems) : []) {
        if (existsSync(mount.location) || /\.(?:jar|zip)$/i.test(mount.location)) this.mounts.push(mount);
        else
          problems.error(
            'missing',
            positionOf(list!),
            `the resource ${relative(part.folder, mount.location)} is not in the application`,
          );
      }
    } else if (type === 'config/property') {
      checkConfigProperties(
        this.#bytes(archive, fileOf(part)),
        shown(archive, fileOf(part)),
        this.#runtime.configuration,
        problems,
      );
    } else if (type.startsWith('synapse/') || type.startsWith('datasource/')) {
      const unit = parseUnit(shown(archive, fileOf(part)), this.#bytes(archive, fileOf(part)), this.#runtime.catalog);
      if (!unit.isArtifact) problems.error('unknown-element', at, `the file of this ${type} is not an artifact`);
      this.artifacts.push(...unit.artifacts);
      for (const problem of unit.problems.all) problems.add(problem);
    } else {
      problems.error(
        'unsupported',
        at,
        `artifacts of the type "${type}" are not supported`,
        'Build the application without it.',
      );
    }
  }

  /** An API's OpenAPI document goes where a source project has it. */
  #readMetadata(part: Part): void {
    const api = /^(.+)_swagger$/.exec(part.manifest.attribute('name') ?? '')?.[1];
    if (api)
      this.mounts.push({
        path: `governance/mi-resources/api-definitions/${api}${extname(fileOf(part))}`,
        location: fileOf(part),
      });
  }

  #bytes(archive: Archive, path: string): Buffer {
    if (existsSync(path)) return readFileSync(path);
    throw new Error(`it has no ${relative(archive.folder, path)}`);
  }

  #xml(archive: Archive, path: string): XmlElement | undefined {
    return parseRoot(shown(archive, path), this.#bytes(archive, path), this.problems);
  }
}

function fileOf({ folder, manifest }: Part): string {
  const name = childText(manifest, 'file');
  if (name && isInside(name)) return join(folder, name);
  throw new Error(`the artifact "${manifest.attribute('name')}" names no file inside its folder`);
}

function shown({ folder, name }: Archive, path: string): string {
  return `${name}!/${relative(folder, path)}`;
}

function listing(folder: string): string[] {
  return existsSync(folder) ? readdirSync(folder).sort() : [];
}
