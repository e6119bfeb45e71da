import { existsSync, readdirSync, statSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { buildConfiguration, disposeAll } from '../deploy/build.ts';
import { artifactFolders, findArtifactFiles } from '../deploy/discovery.ts';
import { hasExtensions } from '../deploy/extensions/load.ts';
import { isProject } from '../deploy/packages/project.ts';
import type { Unit } from '../deploy/unit.ts';
import { UnitCache } from '../deploy/unit-cache.ts';
import { silentLog } from '../diagnostics/log.ts';
import { type Problem, Problems, startOf } from '../diagnostics/problems.ts';
import type { Catalog } from '../engine/catalog.ts';
import type { Runtime } from '../engine/runtime.ts';
import { checkCapture } from '../replay/start.ts';
import { loadSettings } from '../settings/load.ts';
import { assemble } from './assemble.ts';

/** What one path holds, loaded without opening any socket. */
export interface Inspection {
  readonly units: readonly Unit[];
  readonly problems: readonly Problem[];
  readonly catalog: Catalog;
}

/** With the problems of its settings and extensions. */
interface LoadedHome {
  readonly runtime: Runtime;
  readonly problems: Problems;
}

/** A folder with one of these in it is an artifact root, whose files belong together. */
const ROOT_MARKS = ['synapse.xml', 'proxy-services', 'sequences', 'endpoints', 'local-entries', 'apis', 'carbonapps'];

function isHome(folder: string): boolean {
  return isProject(folder) || ['conf/deployment.toml', 'repository'].some((mark) => existsSync(join(folder, mark)));
}

/** The home that a file or folder is in, whose settings and extensions apply to it. */
function homeAround(path: string): string | undefined {
  const parent = dirname(path);
  if (basename(path) === 'repository') return parent;
  if (existsSync(join(path, 'src/main/wso2mi'))) return path;
  return parent === path ? undefined : homeAround(parent);
}

/** The project that a file or folder is in, if that has extensions. */
function projectAround(path: string): string | undefined {
  if (hasExtensions(path)) return path;
  return dirname(path) === path ? undefined : projectAround(dirname(path));
}

/** Loads files, folders and homes for `check` and `show`. */
export class Inspector {
  readonly #homes = new Map<string, LoadedHome>();

  /** Throws when there is no such path. */
  async inspect(given: string): Promise<Inspection> {
    const path = resolve(given);
    const isFolder = statSync(path).isDirectory();
    if (isFolder && isHome(path)) return this.#inspectHome(path);
    if (!isFolder && /\.toml$/i.test(path)) return inspectSettings(path);
    const { runtime } = await this.#runtimeOf(homeAround(path) ?? projectAround(path) ?? process.cwd());
    const files = isFolder ? findArtifactFiles({ roots: [path], isLeftOut: () => false }) : [path];
    const belongTogether =
      isFolder && (basename(path) === 'repository' || readdirSync(path).some((name) => ROOT_MARKS.includes(name)));
    const units = await new UnitCache(runtime).read(files);
    const problems: Problem[] = [];
    for (const group of belongTogether ? [units] : units.map((unit) => [unit]))
      problems.push(...(await problemsOf(runtime, group)));
    if (!isFolder && !units[0]!.isArtifact) {
      const message = "the file is not an artifact: its root is not in Synapse's namespace";
      problems.push({ ...startOf(path), severity: 'warning', code: 'no-effect', message });
    }
    return {
      units: isFolder ? units.filter(({ isArtifact }) => isArtifact) : units,
      problems,
      catalog: runtime.catalog,
    };
  }

  async #inspectHome(home: string): Promise<Inspection> {
    const { runtime, problems } = await this.#runtimeOf(home);
    const units = await new UnitCache(runtime).read(findArtifactFiles(artifactFolders(runtime.settings)));
    const found = [...problems.all, ...(await problemsOf(runtime, units))];
    return { units: units.filter(({ isArtifact }) => isArtifact), problems: found, catalog: runtime.catalog };
  }

  async #runtimeOf(home: string): Promise<LoadedHome> {
    if (!this.#homes.has(home)) this.#homes.set(home, await loadHome(home));
    return this.#homes.get(home)!;
  }
}

async function loadHome(home: string, tomlFile?: string): Promise<LoadedHome> {
  const problems = new Problems();
  const settings = loadSettings({ home, tomlFile, env: process.env, problems, checking: true });
  const runtime = await assemble('check', settings, silentLog, undefined, problems);
  await checkCapture(runtime, problems);
  await checkTransports(runtime, problems);
  return { runtime, problems };
}

async function checkTransports({ catalog, settings }: Runtime, problems: Problems): Promise<void> {
  const found = new Problems();
  for (const spec of catalog.transports) await spec.checkSettings?.(settings, found);
  // A parameter whose placeholder has no value on this machine is left out, which has been warned of.
  const mayBeUnresolved = problems.all.some(({ code }) => code === 'unresolved');
  for (const problem of found.all) if (!mayBeUnresolved || problem.code !== 'missing') problems.add(problem);
}

async function inspectSettings(file: string): Promise<Inspection> {
  const folder = dirname(file);
  const home = ['conf', 'deployment'].includes(basename(folder)) ? dirname(folder) : folder;
  const { runtime, problems } = await loadHome(home, file);
  return { units: [], problems: problems.all, catalog: runtime.catalog };
}

async function problemsOf(runtime: Runtime, units: readonly Unit[]): Promise<Problem[]> {
  const { problems, compiled } = await buildConfiguration(runtime, units, new Map());
  await disposeAll(compiled, units);
  return problems.all.toSorted((a, b) => a.file.localeCompare(b.file) || a.line - b.line || a.column - b.column);
}
