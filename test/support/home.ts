import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { onTestFinished } from 'vitest';

export const SYNAPSE = 'xmlns="http://ws.apache.org/ns/synapse"';

export interface HomeOptions {
  /** Each becomes a file in repository/, with Synapse's namespace added to its root. */
  artifacts?: string[];
  /** Other files, by their path in the home. */
  files?: Record<string, string | Buffer>;
  /** More keys for [transport.http]; it may go on with other tables, except [server] and [admin]. */
  toml?: string;
  /** More keys for [server]. */
  server?: string;
  /** The keys of [admin], which is off otherwise. */
  admin?: string;
}

/** A folder that is removed when the test ends. */
export function temporaryFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), 'myelin-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
  return folder;
}

export function writeFile(folder: string, path: string, content: string | Buffer): string {
  const file = join(folder, path);
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(file, content);
  return file;
}

export function withNamespace(artifact: string): string {
  return artifact.replace(/^\s*<\w+/, `$& ${SYNAPSE}`);
}

/** An API at /NAME whose one resource takes everything. `rest` is more children for that resource. */
export function api(inSequence: string, rest = '', name = 'test'): string {
  return `<api name="${name}" context="/${name}"><resource><inSequence>${inSequence}</inSequence>${rest}</resource></api>`;
}

/** A home that listens for plain HTTP on a free loopback port. */
export function makeHome({
  artifacts = [],
  files = {},
  toml = '',
  server = '',
  admin = 'enable = false',
}: HomeOptions = {}): string {
  const home = temporaryFolder();
  const defaults = ['listener.port = 0', 'listener.bind_address = "127.0.0.1"', 'listener.secured_enable = false'];
  const own = toml.split(/^\s*\[/m)[0]!;
  const listener = defaults.filter((line) => !own.includes(`${line.split(' ')[0]} `)).join('\n');
  writeFile(
    home,
    'conf/deployment.toml',
    `[server]\noffset = 0\n${server}\n[admin]\n${admin}\n[transport.http]\n${listener}\n${toml}\n`,
  );
  mkdirSync(join(home, 'repository'));
  for (const [index, artifact] of artifacts.entries())
    writeFile(home, `repository/${index}.xml`, withNamespace(artifact));
  for (const [path, content] of Object.entries(files)) writeFile(home, path, content);
  return home;
}

/** Mediators that answer with the expressions' values, joined by `|`. */
export function answering(...expressions: string[]): string {
  const format = expressions.map((_, index) => `$${index + 1}`).join('|');
  const args = expressions.map((expression) => `<arg expression="${expression}"/>`).join('');
  return `<payloadFactory media-type="text"><format>${format}</format><args>${args}</args></payloadFactory><respond/>`;
}

export function address(url: string, attributes = '', children = ''): string {
  return `<endpoint><address uri="${url}" ${attributes}>${children}</address></endpoint>`;
}
