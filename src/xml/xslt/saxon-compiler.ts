import { execFile } from 'node:child_process';
import { createHash, randomUUID } from 'node:crypto';
import { mkdir, mkdtemp, readdir, readFile, rename, rm, stat, writeFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { Slots, Turns } from '../../platform/slots.ts';
import type { XmlElement } from '../tree.ts';
import { writeXml } from '../writer.ts';
import { isInclusion } from './modules.ts';
import type { SheetSource } from './sheet.ts';

const COMPILE_TIMEOUT = 120_000;
const MOST_CACHED = 500;

/** Saxon found a mistake in the stylesheet. */
export class StylesheetError extends Error {}

/** A stylesheet with all that it includes. The first is the main one, and the nth is included as `n.xsl`. */
export type Bundle = readonly { readonly source: SheetSource; readonly text: string }[];

/** An element on its own, with every prefix that it could see where it stood. */
function standalone(root: XmlElement): XmlElement {
  const copy = root.clone();
  for (const prefix of (root.attribute('exclude-result-prefixes') ?? '').split(/\s+/)) {
    const uri = prefix && root.lookupNamespace(prefix);
    if (uri) copy.declare(prefix, uri);
  }
  return copy;
}

export function bundleOf(main: SheetSource): Bundle {
  const sources = [main];
  const bundle: Bundle[number][] = [];
  for (const source of sources) {
    const root = standalone(source.root);
    for (const element of root.elements().filter(isInclusion)) {
      const other = source.open(element.attribute('href') ?? '');
      const known = sources.findIndex(({ name }) => name === other.name);
      element.setAttribute('href', `${known >= 0 ? known : sources.push(other) - 1}.xsl`);
    }
    bundle.push({ source, text: writeXml(root) });
  }
  return bundle;
}

/** Compiles stylesheets to Saxon's export format in child processes, a few at a time, and keeps the results on disk. */
export class SaxonCompiler {
  readonly #cacheFolder: string | undefined;
  readonly #onCacheError: (error: unknown) => void;
  readonly #mayWrite: boolean;
  readonly #children = new Slots(3);
  readonly #turns = new Turns();

  constructor(cacheFolder: string | undefined, onCacheError: (error: unknown) => void, mayWrite = true) {
    this.#mayWrite = mayWrite;
    this.#cacheFolder = cacheFolder;
    this.#onCacheError = onCacheError;
  }

  compile(bundle: Bundle): Promise<object> {
    const { version } = createRequire(import.meta.url)('xslt3/package.json') as { version: string };
    const hash = createHash('sha256').update(JSON.stringify(bundle.map(({ text }) => text)));
    const name = `${version}-${hash.digest('hex')}.sef.json`;
    return this.#turns.run(name, async () => {
      const cached = await this.#read(name);
      if (cached) return cached;
      const exported = await this.#children.run(() => runCompiler(bundle));
      await this.#write(name, exported).catch(this.#onCacheError);
      return JSON.parse(exported) as object;
    });
  }

  /** A file that is missing or cut short is simply made again. */
  async #read(name: string): Promise<object | undefined> {
    if (this.#cacheFolder === undefined) return undefined;
    try {
      return JSON.parse(await readFile(join(this.#cacheFolder, name), 'utf8')) as object;
    } catch {
      return undefined;
    }
  }

  async #write(name: string, exported: string): Promise<void> {
    const folder = this.#cacheFolder;
    if (folder === undefined || !this.#mayWrite) return;
    await mkdir(folder, { recursive: true });
    const draft = join(folder, `${randomUUID()}.tmp`);
    await writeFile(draft, exported);
    await rename(draft, join(folder, name));
    const paths = (await readdir(folder)).map((file) => join(folder, file));
    if (paths.length <= MOST_CACHED) return;
    const files = await Promise.all(paths.map(async (path) => ({ path, time: (await stat(path)).mtimeMs })));
    for (const { path } of files.sort((a, b) => b.time - a.time).slice(MOST_CACHED)) await rm(path, { force: true });
  }
}

async function runCompiler(bundle: Bundle): Promise<string> {
  const folder = await mkdtemp(join(tmpdir(), 'myelin-xslt-'));
  try {
    await Promise.all(bundle.map(({ text }, i) => writeFile(join(folder, `${i}.xsl`), text)));
    const program = createRequire(import.meta.url).resolve('xslt3');
    const args = [program, '-xsl:0.xsl', '-export:out.json', '-nogo', '-relocate:on'];
    await promisify(execFile)(process.execPath, args, { cwd: folder, timeout: COMPILE_TIMEOUT }).catch(
      (error: ChildFailure) => {
        throw explain(error, bundle);
      },
    );
    return await readFile(join(folder, 'out.json'), 'utf8');
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

interface ChildFailure extends Error {
  readonly code?: number | string | null;
  readonly signal?: string | null;
  readonly stderr?: string;
  readonly stdout?: string;
}

function explain({ code, signal, message, stderr = '', stdout = '' }: ChildFailure, bundle: Bundle): Error {
  if (typeof code !== 'number')
    return new Error(`Saxon's compiler did not finish: ${signal ? `it was ended by ${signal}` : message}`);
  const lines = `${stderr}\n${stdout}`
    .split('\n')
    .filter((line) => line.trim() !== '' && !/^\s+at |^Failed to compile/.test(line));
  const report = [...new Set(lines.map((line) => line.trim()))].slice(0, 6).join(' ');
  return new StylesheetError(
    report.replace(
      /(?:file:\S*\/)?\b(\d+)\.xsl/g,
      (whole, number: string) => bundle[Number(number)]?.source.name ?? whole,
    ),
  );
}
