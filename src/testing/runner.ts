import { setTimeout } from 'node:timers/promises';
import { type Build, buildConfiguration, disposeAll } from '../deploy/build.ts';
import { artifactFolders, findArtifactFiles } from '../deploy/discovery.ts';
import { packagedRegistry } from '../deploy/packages/resource-list.ts';
import type { Unit } from '../deploy/unit.ts';
import { UnitCache } from '../deploy/unit-cache.ts';
import { errorText } from '../diagnostics/error-text.ts';
import { Problems } from '../diagnostics/problems.ts';
import type { Runtime } from '../engine/runtime.ts';
import { placeOf } from '../engine/spec/index.ts';
import { type Failure, failuresOf } from './assertions.ts';
import { watchEndpoints } from './endpoint-names.ts';
import type { KeptLog } from './kept-log.ts';
import { Mocks } from './mocks.ts';
import { type Subject, subjectOf } from './subject.ts';
import type { Suite } from './suite.ts';
import type { TestCase } from './suite-shape.ts';
import { Surroundings } from './surroundings.ts';

export interface CaseResult {
  readonly name: string;
  /** In milliseconds. */
  readonly duration: number;
  readonly failures: readonly Failure[];
  /** What may explain a failure: calls that no mock answered, and the log. */
  readonly remarks: readonly string[];
}

interface RunOptions {
  /** The runtime's own log. */
  readonly log: KeptLog;
  /** For each case, in milliseconds. */
  readonly timeout: number;
  readonly problems: Problems;
}

/** Deploys a suite's home in an offline runtime, and runs its cases in order. None runs if its own files have errors. */
export async function runSuite(suite: Suite, runtime: Runtime, options: RunOptions): Promise<CaseResult[]> {
  watchEndpoints(runtime.catalog);
  const units = await unitsOf(suite, runtime);
  const build = await buildConfiguration(runtime, units, new Map());
  runtime.configuration = build.configuration;
  try {
    const subject = findSubject(suite, build, runtime, options.problems);
    const mocks = new Mocks(suite.mocks);
    const results: CaseResult[] = [];
    if (subject) for (const testCase of suite.cases) results.push(await runCase(testCase, subject, mocks, options));
    return results;
  } finally {
    await disposeAll(build.compiled, units);
    await runtime.dynamicArtifacts.dispose();
    await runtime.interceptors.dispose?.();
    await runtime.state.close();
  }
}

/** What the suite names goes first, so that it takes the place of the home's artifact or resource of the same name. */
async function unitsOf({ file, tested, supportive, resources }: Suite, runtime: Runtime): Promise<Unit[]> {
  const files = new Set([tested.file, ...supportive, ...findArtifactFiles(artifactFolders(runtime.settings))]);
  const own = {
    file,
    artifacts: [],
    problems: new Problems(),
    isArtifact: false,
    registry: packagedRegistry(resources),
  };
  return [own, ...(await new UnitCache(runtime).read([...files]))];
}

function findSubject(
  { tested, supportive }: Suite,
  build: Build,
  runtime: Runtime,
  problems: Problems,
): Subject | undefined {
  const named = new Set([tested.file, ...supportive]);
  for (const problem of build.problems.all) {
    if (problem.severity !== 'error') continue;
    if (named.has(problem.file)) problems.add(problem);
    else if (problem.code !== 'duplicate') problems.add({ ...problem, severity: 'warning' });
  }
  if (problems.errorCount > 0) return undefined;
  const artifacts = build.deployments.get(tested.file)?.artifacts ?? [];
  const wanted = tested.name === undefined ? artifacts : artifacts.filter(({ name }) => name === tested.name);
  const subjects = wanted.flatMap((artifact) => subjectOf(artifact, runtime) ?? []);
  if (subjects.length === 1) return subjects[0];
  const text = `the file holds ${subjects.length > 0 ? 'more than one' : 'no'} API, proxy or sequence${tested.name === undefined ? '' : ` named "${tested.name}"`}`;
  problems.error(
    'invalid-value',
    tested.at,
    text,
    subjects.length > 0 ? 'Pick one with <artifact name="…">.' : undefined,
  );
  return undefined;
}

async function runCase(
  testCase: TestCase,
  subject: Subject,
  mocks: Mocks,
  { log, timeout }: RunOptions,
): Promise<CaseResult> {
  const start = performance.now();
  const surroundings = new Surroundings(mocks);
  const timer = new AbortController();
  log.take();
  let failures: Failure[];
  try {
    const first = subject(testCase.input ?? {}, surroundings);
    const late = setTimeout(timeout, undefined, timer).then(() =>
      Promise.reject(new Error(`it has not ended after ${timeout} ms`)),
    );
    const response = await Promise.race([first.flow.ended().then(() => surroundings.response), late]);
    failures = failuresOf(testCase, { message: surroundings.answer ?? first, response });
    // A service answers with a status that can be asserted; a sequence has only this.
    const { failure } = first.flow;
    if (failure && !response)
      failures.push({ at: placeOf(testCase), text: 'The sequence ended in a fault', details: [failure.message] });
  } catch (error) {
    failures = [{ at: placeOf(testCase), text: 'The case could not be run', details: [errorText(error)] }];
  } finally {
    timer.abort();
  }
  return {
    name: testCase.name,
    duration: performance.now() - start,
    failures,
    remarks: [...surroundings.remarks, ...log.take()],
  };
}
