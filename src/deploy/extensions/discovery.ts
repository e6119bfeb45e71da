import { existsSync, readdirSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { join, relative } from 'node:path';
import { errorText } from '../../diagnostics/error-text.ts';
import { type Position, type Problems, startOf } from '../../diagnostics/problems.ts';
import { decodeUserFile } from '../../platform/charset.ts';

export const PACKAGE_NAME = 'myelin-esb';

const MODULE = /\.[cm]?[jt]s$/;
const NOT_LOADED = /^[._]|\.(d|test|spec)\.[cm]?[jt]s$/;
const SERVICE_LISTS = ['MediatorFactory', 'MediatorSerializer', 'ExtensionFactory'].map((name) =>
  join('META-INF', 'services', `org.apache.synapse.config.xml.${name}`),
);

export interface FoundModule {
  readonly file: string;
  /** The class name that its path gives its default export: `com/acme/Discount.js` is `com.acme.Discount`. */
  readonly pathName: string | undefined;
}

interface Manifest {
  readonly main?: string;
  readonly exports?: unknown;
  readonly keywords?: unknown;
  readonly dependencies?: object;
  readonly peerDependencies?: object;
}

/** Finds what is to be imported from one `lib/` folder, in the order of the names. */
export class Discovery {
  readonly modules: FoundModule[] = [];
  /** The classes that `META-INF/services` lists name and that have no file of that name. */
  readonly listedClasses: { readonly name: string; readonly at: Position }[] = [];
  readonly #problems: Problems;
  readonly #lib: string;
  readonly #seen = new Set<string>();
  #hasSeenJar = false;

  constructor(lib: string, problems: Problems) {
    this.#lib = lib;
    this.#problems = problems;
    this.#guarded(lib, () => this.#folder(lib));
  }

  #guarded(path: string, work: () => void): void {
    try {
      work();
    } catch (error) {
      this.#problems.error('unreadable', startOf(path), errorText(error));
    }
  }

  #each(folder: string, visit: (path: string, name: string) => void): void {
    const real = realpathSync(folder);
    if (this.#seen.has(real)) return;
    this.#seen.add(real);
    for (const name of readdirSync(folder).sort()) {
      if (!NOT_LOADED.test(name)) this.#guarded(join(folder, name), () => visit(join(folder, name), name));
    }
  }

  #folder(folder: string): void {
    this.#serviceLists(folder);
    this.#each(folder, (path, name) => {
      if (!statSync(path).isDirectory()) this.#file(path);
      else if (name === 'node_modules') this.#installed(path);
      else if (!existsSync(join(path, 'package.json')) || !this.#package(path)) this.#folder(path);
    });
  }

  #file(file: string): void {
    if (MODULE.test(file)) {
      this.modules.push({ file, pathName: relative(this.#lib, file).replace(MODULE, '').replace(/[\\/]/g, '.') });
    } else if (file.endsWith('.tgz')) {
      const hint = 'Unpack it, or run "npm install" on it in lib/.';
      this.#problems.warn('no-effect', startOf(file), 'a packed npm package is not loaded', hint);
    } else if (file.endsWith('.jar') && !this.#hasSeenJar) {
      this.#hasSeenJar = true;
      const hint = 'Each class that an artifact needs is reported where it is named.';
      this.#problems.info('no-effect', startOf(file), 'the Java archives in lib/ are not loaded', hint);
    }
  }

  /** Most of what npm installed is there for extensions to import; those that are extensions say so. */
  #installed(folder: string): void {
    this.#each(folder, (path, name) => {
      if (name.startsWith('@')) this.#installed(path);
      else if (existsSync(join(path, 'package.json')) && isExtensionPackage(path)) this.#package(path);
    });
  }

  /** Says whether the package named anything to load. */
  #package(folder: string): boolean {
    const { exports, main } = manifestOf(folder);
    const named = entryIn(exports) ?? main;
    const entry = moduleAt(join(folder, named ?? 'index'));
    if (entry) this.modules.push({ file: entry, pathName: undefined });
    else if (named) throw new Error(`the package's entry "${named}" does not exist`);
    if (entry) this.#serviceLists(folder);
    return entry !== undefined;
  }

  #serviceLists(folder: string): void {
    for (const file of SERVICE_LISTS.map((list) => join(folder, list)).filter((list) => existsSync(list))) {
      for (const [index, line] of decodeUserFile(readFileSync(file))
        .split(/\r\n?|\n/)
        .entries()) {
        const name = line.replace(/#.*/, '').trim();
        if (!name) continue;
        const found = moduleAt(join(folder, name)) ?? moduleAt(join(folder, ...name.split('.')));
        if (found) this.modules.push({ file: found, pathName: MODULE.test(name) ? undefined : name });
        else this.listedClasses.push({ name, at: { file, line: index + 1, column: 1 } });
      }
    }
  }
}

function manifestOf(folder: string): Manifest {
  return JSON.parse(decodeUserFile(readFileSync(join(folder, 'package.json')))) as Manifest;
}

function isExtensionPackage(folder: string): boolean {
  const { keywords, dependencies, peerDependencies } = manifestOf(folder);
  return (
    PACKAGE_NAME in { ...dependencies, ...peerDependencies } ||
    (Array.isArray(keywords) && keywords.includes('myelin-extension')) ||
    SERVICE_LISTS.some((list) => existsSync(join(folder, list)))
  );
}

function entryIn(exports: unknown): string | undefined {
  if (typeof exports !== 'object' || exports === null) return typeof exports === 'string' ? exports : undefined;
  const choices = Object.entries(exports).filter(([key]) => /^(\.|node|import|require|default|\d+)$/.test(key));
  return choices.map(([, target]) => entryIn(target)).find((entry) => entry !== undefined);
}

function moduleAt(path: string): string | undefined {
  const endings = ['', '.js', '.mjs', '.cjs', '.ts', '.mts', '/index.js'];
  return endings
    .map((ending) => path + ending)
    .find((file) => MODULE.test(file) && existsSync(file) && statSync(file).isFile());
}
