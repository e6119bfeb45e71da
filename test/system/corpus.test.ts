import { readdirSync, readFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { expect, test } from 'vitest';
import { parseUnit, printUnit } from '../../src/deploy/unit.ts';
import type { Problem } from '../../src/diagnostics/problems.ts';
import { builtInCatalog } from '../../src/server/assemble.ts';
import { myelin } from '../support/daemon.ts';
import { artifactValidator } from '../support/schemas.ts';
import { CORPUS } from '../support/shared.ts';

// These files name hosts of their authors, so they are only ever checked, never run.

const APACHE = join(CORPUS, 'apache-samples');
const PORTING = ['java-class', 'connector', 'unsupported'];

function filesOf(folder: string): string[] {
  return readdirSync(join(CORPUS, folder), { recursive: true, encoding: 'utf8' })
    .filter((name) => name.endsWith('.xml'))
    .map((name) => join(CORPUS, folder, name));
}

/** The errors of each path that has any. */
async function errorsOf(paths: string[]): Promise<Map<string, Problem[]>> {
  const { stdout, stderr } = await myelin(['check', '--json', ...paths], { cwd: APACHE });
  expect(stderr).toBe('');
  const errors = new Map<string, Problem[]>();
  for (const problem of JSON.parse(stdout).problems as Problem[]) {
    const file = relative(CORPUS, problem.file.startsWith('/') ? problem.file : join(APACHE, problem.file));
    if (problem.severity === 'error') errors.set(file, [...(errors.get(file) ?? []), problem]);
  }
  return errors;
}

test("at least 92% of WSO2's artifacts have no error, and each error is a thing to port or a listed defect", async () => {
  const files = filesOf('wso2-artifacts');
  const errors = await errorsOf(files);
  expect(1 - errors.size / files.length).toBeGreaterThanOrEqual(0.92);
  const defective = [...errors].filter(([, problems]) => problems.some(({ code }) => !PORTING.includes(code)));
  const listed = readFileSync(new URL('corpus-defects.tsv', import.meta.url), 'utf8')
    .split('\n')
    .filter((line) => /^\w/.test(line));
  expect(listed.map((line) => line.split('\t')[0])).toEqual(
    expect.arrayContaining(defective.map(([file]) => relative('wso2-artifacts', file))),
  );
});

test("at least 80% of Apache's samples have no error", async () => {
  const folder = join(APACHE, 'repository/conf/sample');
  const samples = readdirSync(folder).filter((name) => name.startsWith('synapse_sample_'));
  const errors = await errorsOf(samples.map((name) => join(folder, name)));
  expect(1 - errors.size / samples.length).toBeGreaterThanOrEqual(0.8);
});

test('the defect of each invalid artifact is found', async () => {
  const files = filesOf('wso2-artifacts-invalid');
  const errors = await errorsOf(files);
  expect(files.map((file) => relative(CORPUS, file)).filter((file) => !errors.has(file))).toEqual([]);
  expect(files).not.toHaveLength(0);
});

test('show loses nothing: its output loads to the same definitions, and shows the same again', () => {
  const catalog = builtInCatalog();
  const units = [
    ...filesOf('wso2-artifacts'),
    ...filesOf('apache-samples').filter((file) => !file.endsWith('_600.xml')),
  ]
    .map((file) => parseUnit(file, readFileSync(file), catalog))
    .filter(({ isArtifact, problems }) => isArtifact && problems.errorCount === 0);
  expect(units.length).toBeGreaterThan(2000);
  for (const unit of units) {
    const text = printUnit(unit, catalog);
    const again = parseUnit(unit.file, Buffer.from(text), catalog);
    expect.soft(again.artifacts, unit.file).toEqual(unit.artifacts);
    expect.soft(printUnit(again, catalog), unit.file).toBe(text);
  }
});

test('the editor schema takes every artifact that is read without a problem', async () => {
  const [catalog, faultIn] = [builtInCatalog(), await artifactValidator()];
  const clean = filesOf('wso2-artifacts').filter((file) => {
    const { artifacts, problems } = parseUnit(file, readFileSync(file), catalog);
    return artifacts.length > 0 && problems.all.length === 0;
  });
  expect(clean.length).toBeGreaterThan(1500);
  for (const file of clean) expect.soft(faultIn(readFileSync(file)), file).toBe('');
});
