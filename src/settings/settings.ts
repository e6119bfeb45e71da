import { hostname } from 'node:os';
import { relative as relativeTo, resolve, sep } from 'node:path';
import { type Position, type Problems, startOf } from '../diagnostics/problems.ts';
import type { Entry, Table } from './entries.ts';
import type { FileProperties } from './file-properties.ts';
import { type PlaceholderKind, Placeholders } from './placeholders.ts';
import { revealSecret } from './secrets.ts';
import { namesOf, type ReadContext, readKey, readKeys } from './section-reader.ts';
import { sections } from './sections/index.ts';
import { mediationSection } from './sections/mediation.ts';
import { serverSection } from './sections/server.ts';
import { fullName, type Key, type Keys, type Section, type Values } from './spec.ts';

export type Environment = Readonly<Record<string, string | undefined>>;

export interface SettingsSources {
  readonly home: string;
  /** The entries of every settings file. */
  readonly table: Table;
  readonly axis2File: string | undefined;
  readonly systemProperties: Readonly<Record<string, string>>;
  readonly env: Environment;
  readonly fileProperties: FileProperties;
  readonly problems: Problems;
  readonly checking: boolean;
}

/** The settings of one home folder. `loadSettings` makes them. */
export class Settings {
  readonly home: string;
  /** The process's environment, over the home's `.env` file. */
  readonly env: Environment;
  readonly #sources: SettingsSources;
  readonly #systemProperties: Map<string, string>;
  readonly #context: ReadContext;
  readonly #sections = new Map<Section, unknown>();
  readonly #secrets = new Map<string, string | undefined>();

  constructor(sources: SettingsSources) {
    const { home, problems } = sources;
    this.home = home;
    this.env = sources.env;
    this.#sources = sources;
    this.#systemProperties = new Map(Object.entries({ 'carbon.home': home, ...sources.systemProperties }));
    const placeholders = new Placeholders((kind, name) => this.#placeholder(kind, name), problems, sources.checking);
    this.#context = {
      home,
      problems,
      find: (table, name) => this.#find(table, name),
      expand: (entry) => placeholders.expand(entry),
    };
  }

  /** The name that `pinnedServers` is compared with. */
  get serverName(): string {
    const configured = this.section(serverSection).serverName || undefined;
    return (
      this.systemProperty('SynapseServerName') ?? configured ?? (this.#sources.axis2File ? hostname() : 'localhost')
    );
  }

  section<K extends Keys>(section: Section<K>): Values<K> {
    if (!this.#sections.has(section)) {
      this.#sections.set(section, readKeys(this.#context, this.#sources.table, section.table, section.keys));
    }
    return this.#sections.get(section) as Values<K>;
  }

  /** Where a key, given by its full dotted name, is set under any of its names; else the start of the settings file. */
  positionOf(key: string): Position {
    return (this.#entryOf(key) ?? this.#sources.table).at;
  }

  /** Whether the user gave the key, under any of its names. */
  isSet(key: string): boolean {
    return this.#entryOf(key) !== undefined;
  }

  /** The effective value of a key by its full dotted name, as text: what `$ref{key}` stands for. */
  text(key: string): string | undefined {
    const declared = declarationOf(key);
    const value = declared ? readKey(this.#context, this.#sources.table, ...declared) : this.#written(key);
    return value === undefined ? undefined : String(value);
  }

  resolvePath(relative: string): string {
    return resolve(this.home, relative);
  }

  /** The reverse: from the home, with forward slashes. */
  relativePath(path: string): string {
    return relativeTo(this.home, path).replaceAll(sep, '/');
  }

  /** From `-Dname=value`, else `[system.parameter]`. */
  systemProperty(name: string): string | undefined {
    return this.#systemProperties.get(name) ?? this.#written(`system.parameter.${name}`);
  }

  setSystemProperty(name: string, value: string | undefined): void {
    if (value === undefined) this.#systemProperties.delete(name);
    else this.#systemProperties.set(name, value);
  }

  /** An entry of `conf/file.properties`. */
  fileProperty(name: string): string | undefined {
    return this.#sources.fileProperties.get(name, this);
  }

  /** A `synapse.properties` value by its low-level name, whichever way it was given. Defaults are not included. */
  synapseProperty(name: string): string | undefined {
    const lowLevel = `synapse_properties.${name}`;
    const friendly = Object.values<Key<unknown>>(mediationSection.keys).find((spec) =>
      spec.aliases?.includes(lowLevel),
    );
    if (!friendly) return this.#written(lowLevel) ?? this.systemProperty(name);
    const key = fullName(mediationSection.table, friendly.name);
    return this.isSet(key) ? this.text(key) : undefined;
  }

  /** Those given with `-D`. */
  get startProperties(): Readonly<Record<string, string>> {
    return this.#sources.systemProperties;
  }

  /** The `[secrets]` that have been read so far, for whoever must keep them off a screen. */
  get revealedSecrets(): string[] {
    return [...this.#secrets.values()].filter((secret) => secret !== undefined);
  }

  /** The plain text of a `[secrets]` entry. */
  secret(alias: string): string | undefined {
    if (this.#secrets.has(alias)) return this.#secrets.get(alias);
    const written = this.#written(`secrets.${alias}`);
    if (written === undefined) return undefined;
    // Set first, so that a key store whose password is this very secret ends in a problem and not in a loop.
    this.#secrets.set(alias, undefined);
    this.#secrets.set(alias, revealSecret(alias, written, this, this.#sources));
    return this.#secrets.get(alias);
  }

  #written(name: string): string | undefined {
    const entry = this.#sources.table.entries.get(name);
    return entry && this.#context.expand(entry)?.toString();
  }

  #entryOf(key: string): Entry | undefined {
    const declared = declarationOf(key);
    const names = declared ? namesOf(...declared) : [key];
    return names.map((name) => this.#find(this.#sources.table, name)).find(Boolean);
  }

  #find(table: Table, name: string): Entry | undefined {
    const entry = table.entries.get(name);
    if (entry) return entry;
    if (name.startsWith('-D')) {
      const value = this.#systemProperties.get(name.slice(2));
      if (value !== undefined) return { value, at: startOf(name) };
      return this.#sources.table.entries.get(`system.parameter.${name.slice(2)}`);
    }
    const { axis2File } = this.#sources;
    // With an axis2.xml, a transport that it does not declare is off.
    if (axis2File && /^axis2\.(receiver|sender)\.[^.]+$/.test(name)) return { value: false, at: startOf(axis2File) };
    return undefined;
  }

  #placeholder(kind: PlaceholderKind, name: string): string | undefined {
    const fromEnvironment = Object.hasOwn(this.env, name) ? this.env[name] : undefined;
    if (kind === 'env') return fromEnvironment;
    if (kind === 'secret') return this.secret(name);
    if (kind === 'ref') return this.text(name);
    return this.systemProperty(name) ?? (kind === 'sys' ? undefined : fromEnvironment);
  }
}

function declarationOf(key: string): [prefix: string, spec: Key<unknown>] | undefined {
  for (const { table, keys } of sections) {
    const spec = Object.values(keys).find(({ name }) => fullName(table, name) === key);
    if (spec) return [table, spec];
  }
  return undefined;
}
