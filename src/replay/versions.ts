import { createHash } from 'node:crypto';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { printUnit } from '../deploy/unit.ts';
import type { CompiledArtifact } from '../engine/compile.ts';
import type { Configuration } from '../engine/configuration.ts';
import type { FlowMessage } from '../engine/flow-message.ts';
import type { Settings } from '../settings/settings.ts';

/** The artifacts that one service runs on. */
export interface Version {
  readonly digest: string;
  /** Their XML, in lower case. */
  readonly text: string;
}

/** Any flow may enter these without naming them. */
const IMPLICIT = ['fault', 'pre-mediate'];
const COMPUTED_KEY = / (?:key|receive|sequence|target)="\{| key-expression=/;
const NONE: Version = { digest: '', text: '' };

const byService = (): Map<string, Version> => new Map();

/** Tells whether a service is as it was when a transaction was captured. */
export class Versions {
  /** Extensions are loaded once, so they are read once. */
  readonly #extensions: string;

  constructor(settings: Settings) {
    this.#extensions = digestOfFolder(settings.resolvePath('lib'));
  }

  of({ configuration, service }: FlowMessage): Version {
    if (!service) return NONE;
    const known = configuration.derive(byService);
    let version = known.get(service.name);
    if (!version) {
      const text = textOf(configuration, service.name);
      const digest = createHash('sha256').update(this.#extensions).update(text).digest('base64url').slice(0, 12);
      version = { digest, text: text.toLowerCase() };
      known.set(service.name, version);
    }
    return version;
  }
}

function textOf(configuration: Configuration, service: string): string {
  const { artifacts, runtime } = configuration;
  const print = (some: readonly CompiledArtifact[]): string =>
    some
      .map(({ definition }) => printUnit({ artifacts: [definition] }, runtime.catalog))
      .sort()
      .join('\n');
  const keys = new Set([service, ...IMPLICIT]);
  const named = (key: string): CompiledArtifact[] => artifacts.filter(({ name }) => name === key);
  for (const key of keys) {
    for (const { compilation } of named(key)) for (const reference of compilation.references) keys.add(reference.key);
  }
  const text = print([...keys].flatMap(named));
  const resources = [...keys]
    .sort()
    .map((key) => (named(key).length > 0 || key === service ? '' : configuration.resource(key)?.text));
  return (COMPUTED_KEY.test(text) ? print(artifacts) : text) + resources.join('\n');
}

function digestOfFolder(folder: string, depth = 0): string {
  const hash = createHash('sha256');
  const isThere = depth < 16 && statSync(folder, { throwIfNoEntry: false })?.isDirectory();
  for (const name of isThere ? readdirSync(folder).sort() : []) {
    const path = join(folder, name);
    if (name === 'node_modules' || name.startsWith('.')) continue;
    const isFile = statSync(path, { throwIfNoEntry: false })?.isFile();
    hash.update(`${name}\0`).update(isFile ? readFileSync(path) : digestOfFolder(path, depth + 1));
  }
  return hash.digest('hex');
}
