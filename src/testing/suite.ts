import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { dirname, isAbsolute, join } from 'node:path';
import type { Mount } from '../artifacts/registry/file-registry.ts';
import { isHidden } from '../deploy/discovery.ts';
import type { Position, Problems } from '../diagnostics/problems.ts';
import type { Catalog } from '../engine/catalog.ts';
import { registryPath } from '../engine/registry.ts';
import { Reading } from '../engine/spec/element-reader.ts';
import { type Fields, placeOf, type Shape } from '../engine/spec/index.ts';
import { readShape } from '../engine/spec/shape.ts';
import { parseRoot } from '../settings/user-file.ts';
import { positionOf } from '../xml/reader.ts';
import { type MockService, mockServiceShape, type SuiteFields, suiteShape, type TestCase } from './suite-shape.ts';

/** A `<unit-test>` file, with the files that it names found. */
export interface Suite {
  readonly file: string;
  /** The home or project that its paths start from. */
  readonly home: string;
  readonly tested: { readonly file: string; readonly name: string | undefined; readonly at: Position };
  readonly supportive: readonly string[];
  readonly resources: readonly Mount[];
  readonly mocks: readonly MockService[];
  readonly cases: readonly TestCase[];
}

/** A file is taken as it is; a folder gives the suites in it. */
export function findSuites(path: string): string[] {
  if (!statSync(path).isDirectory()) return [path];
  return readdirSync(path, { withFileTypes: true })
    .filter(({ name }) => !isHidden(name) && name !== 'target')
    .flatMap((entry) => {
      const inner = join(path, entry.name);
      if (entry.isDirectory()) return findSuites(inner);
      const isXml = /\.xml$/i.test(inner) && statSync(inner, { throwIfNoEntry: false })?.isFile();
      // The zeros are those of UTF-16.
      return isXml && /<unit-test[\s>/]/.test(readFileSync(inner, 'latin1').replaceAll('\0', '')) ? inner : [];
    })
    .sort();
}

/** Undefined when it has an error. Without `givenHome`, its paths start from the nearest folder that has the tested file. */
export function readSuite(
  file: string,
  givenHome: string | undefined,
  catalog: Catalog,
  problems: Problems,
): Suite | undefined {
  const fields = readFile(file, 'unit-test', suiteShape, catalog, problems);
  if (!fields || problems.errorCount > 0) return undefined;
  const { tested, supportive, registry, connectors } = fields.artifacts;
  const [first, second] = tested.files;
  if (second)
    problems.error('conflict', placeOf(second), 'a suite tests one artifact', 'Move it to <supportive-artifacts>.');
  const home = givenHome ?? folderWith(first!.path.trim(), dirname(file)) ?? process.cwd();
  const locate = (path: string, at: Position): string => {
    const found = isAbsolute(path.trim()) && existsSync(path.trim()) ? path.trim() : within(home, path.trim());
    if (!existsSync(found)) problems.error('missing', at, `there is no file ${path.trim()} in ${home}`);
    return found;
  };
  for (const connector of connectors?.all ?? []) {
    problems.warn(
      'no-effect',
      placeOf(connector),
      'connector packages are not loaded',
      'The built-in connectors and those in lib/ are used.',
    );
  }
  warnOfEmptyCases(fields, problems);
  const suite: Suite = {
    file,
    home,
    tested: { file: locate(first!.path, placeOf(first!)), name: first!.name, at: placeOf(first!) },
    supportive: (supportive?.files ?? []).map((entry) => locate(entry.path, placeOf(entry))),
    resources: (registry?.all ?? []).flatMap((resource) => {
      const path = registryPath(`${resource.folder}/${resource.name}`);
      if (!path)
        problems.error(
          'invalid-value',
          placeOf(resource, 'folder'),
          `${resource.folder} is not a folder of the registry`,
        );
      const properties = resource.properties?.all.map(({ name, value }) => [name, value] as const) ?? [];
      return path ? { path, location: locate(resource.file, placeOf(resource, 'file')), properties } : [];
    }),
    mocks: (fields.mocks?.all ?? []).flatMap((mock) => {
      if (mock.path === undefined) return mock;
      const found = locate(mock.path, placeOf(mock));
      return (existsSync(found) && readFile(found, 'mock-service', mockServiceShape, catalog, problems)) || [];
    }),
    cases: fields.cases.all,
  };
  return problems.errorCount === 0 ? suite : undefined;
}

function warnOfEmptyCases({ cases }: SuiteFields, problems: Problems): void {
  for (const testCase of cases.all) {
    const { equals, notNull } = testCase.assertions;
    if (equals.length + notNull.length === 0) {
      problems.warn('no-effect', placeOf(testCase), `"${testCase.name}" asserts nothing`, 'Add an <assertEquals>.');
    }
  }
}

/** Suites that were made on Windows have backslashes. */
function within(folder: string, path: string): string {
  return join(folder, path.replaceAll('\\', '/'));
}

function folderWith(path: string, start: string): string | undefined {
  if (dirname(start) === start) return undefined;
  return existsSync(within(start, path)) ? start : folderWith(path, dirname(start));
}

function readFile<S extends Shape>(
  file: string,
  name: string,
  shape: S,
  catalog: Catalog,
  problems: Problems,
): Fields<S> | undefined {
  const root = parseRoot(file, readFileSync(file), problems);
  if (root?.localName === name) return readShape(shape, root, new Reading(catalog, problems));
  if (root) problems.error('unknown-element', positionOf(root), `its root is <${root.name}>, not <${name}>`);
  return undefined;
}
