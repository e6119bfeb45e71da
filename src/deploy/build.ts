import { isDeepStrictEqual } from 'node:util';
import { Problems } from '../diagnostics/problems.ts';
import { type CompiledArtifact, compileArtifact } from '../engine/compile.ts';
import { Configuration } from '../engine/configuration.ts';
import type { ArtifactDefinition } from '../engine/define.ts';
import type { Runtime } from '../engine/runtime.ts';
import { movePlaces } from '../engine/spec/places.ts';
import { reportClashes, reportRepeatedApplications, warnOfUnresolved } from './cross-checks.ts';
import type { Unit } from './unit.ts';

/** A unit that compiled. */
export interface Deployment {
  readonly unit: Unit;
  readonly artifacts: readonly CompiledArtifact[];
}

export interface Build {
  readonly configuration: Configuration;
  /** By file. For a broken file, its last good version. */
  readonly deployments: ReadonlyMap<string, Deployment>;
  readonly problems: Problems;
  /** The files that have an error. */
  readonly faulty: ReadonlySet<string>;
  /** Everything that this build compiled, whether or not it is in the configuration. */
  readonly compiled: ReadonlySet<CompiledArtifact>;
}

/** One unit's part in an attempt at a configuration. */
interface Candidate {
  readonly unit: Unit;
  /** Its artifacts are used as they are: they last compiled against something that has since gone. */
  readonly frozen: Deployment | undefined;
  artifacts: CompiledArtifact[];
  problems: Problems;
}

/** Builds the next configuration. A unit with an error falls back to its last good version, and never stops the others. */
export async function buildConfiguration(
  runtime: Runtime,
  units: readonly Unit[],
  previous: ReadonlyMap<string, Deployment>,
): Promise<Build> {
  const compiler = new Compiler(runtime, previous);
  const problems = new Problems();
  const faulty = new Set<string>();
  // What is already running goes first, so that it keeps a name that a newcomer also wants.
  const seniority = ({ file }: Unit): number => (previous.has(file) ? 0 : 2) + (isUnchanged(file) ? 0 : 1);
  const byFile = new Map(units.map((unit) => [unit.file, unit]));
  const isUnchanged = (file: string): boolean => previous.get(file)?.unit === byFile.get(file);
  let candidates = units.toSorted((a, b) => seniority(a) - seniority(b)).map((unit) => candidateOf(unit));
  for (;;) {
    await compiler.compile(candidates);
    const configuration = configurationOf(runtime, candidates);
    const failed = new Set(candidates.filter((candidate) => candidate.problems.errorCount > 0));
    for (const candidate of failed.size ? failed : candidates) {
      for (const problem of candidate.problems.all) problems.add(problem);
      if (failed.size) faulty.add(candidate.unit.file);
      warnOfUnresolved(candidate.artifacts, configuration, problems);
    }
    if (failed.size === 0) {
      const deployments = new Map(candidates.map(({ unit, artifacts }) => [unit.file, { unit, artifacts }]));
      return { configuration, deployments, problems, faulty, compiled: compiler.compiled };
    }
    candidates = candidates.flatMap((candidate) => (failed.has(candidate) ? fallBack(candidate, previous) : candidate));
  }
}

export async function disposeAll(artifacts: Iterable<CompiledArtifact>, units: readonly Unit[]): Promise<void> {
  for (const { compilation } of artifacts) await compilation.dispose();
  for (const unit of units) unit.dispose?.();
}

function configurationOf(runtime: Runtime, candidates: readonly Candidate[]): Configuration {
  return new Configuration(
    runtime,
    candidates.flatMap(({ artifacts }) => artifacts),
    candidates.flatMap(({ unit }) => unit.registry ?? []),
  );
}

function candidateOf(unit: Unit, frozen?: Deployment): Candidate {
  return { unit, frozen, artifacts: [], problems: new Problems() };
}

function fallBack({ unit, frozen }: Candidate, previous: ReadonlyMap<string, Deployment>): Candidate[] {
  const last = previous.get(unit.file);
  if (!last || frozen) return [];
  return [candidateOf(last.unit, last.unit === unit ? last : undefined)];
}

/** Compiles candidates, reusing every artifact whose definition and assumptions are unchanged, with its state. */
class Compiler {
  readonly compiled = new Set<CompiledArtifact>();
  readonly #runtime: Runtime;
  readonly #known = new Map<string, CompiledArtifact[]>();

  constructor(runtime: Runtime, previous: ReadonlyMap<string, Deployment>) {
    this.#runtime = runtime;
    for (const { unit, artifacts } of previous.values())
      for (const artifact of artifacts) this.#remember(unit, artifact);
  }

  async compile(candidates: readonly Candidate[]): Promise<void> {
    const runtime = this.#runtime;
    for (const candidate of candidates) {
      candidate.artifacts = [...(candidate.frozen?.artifacts ?? [])];
      candidate.problems = new Problems();
      for (const problem of candidate.unit.problems.all) candidate.problems.add(problem);
    }
    for (const isResource of [true, false]) {
      const resources = configurationOf(runtime, candidates);
      for (const candidate of candidates.filter(({ frozen }) => !frozen))
        this.#compileSome(candidate, isResource, resources);
      await Promise.all(
        candidates.flatMap(({ artifacts }) => artifacts.map(({ compilation }) => compilation.settle())),
      );
    }
    for (const { artifacts, problems } of candidates) {
      for (const problem of artifacts.flatMap(({ compilation }) => compilation.problems.all)) problems.add(problem);
    }
    reportRepeatedApplications(candidates);
    reportClashes(candidates);
  }

  #compileSome({ unit, artifacts, problems }: Candidate, isResource: boolean, resources: Configuration): void {
    for (const definition of unit.artifacts) {
      if ((this.#runtime.catalog.artifacts.get(definition.element)?.isResource ?? false) !== isResource) continue;
      const own = new Problems();
      const reused = this.#reusable(unit, definition, resources);
      const artifact = reused && !artifacts.includes(reused) ? reused : compileArtifact(definition, resources, own);
      if (!artifact) {
        for (const problem of own.all) problems.add(problem);
        continue;
      }
      artifacts.push(artifact);
      if (artifact === reused) {
        movePlaces(artifact.definition, definition);
        continue;
      }
      this.compiled.add(artifact);
      this.#remember(unit, artifact);
    }
  }

  #keyOf(unit: Unit, { element, fields }: ArtifactDefinition): string {
    return `${unit.file} ${element} ${this.#runtime.catalog.artifacts.get(element)?.name(fields)}`;
  }

  #remember(unit: Unit, artifact: CompiledArtifact): void {
    const key = this.#keyOf(unit, artifact.definition);
    this.#known.set(key, [...(this.#known.get(key) ?? []), artifact]);
  }

  #reusable(unit: Unit, definition: ArtifactDefinition, resources: Configuration): CompiledArtifact | undefined {
    return this.#known
      .get(this.#keyOf(unit, definition))
      ?.find((known) => isDeepStrictEqual(known.definition, definition) && known.compilation.holdsFor(resources));
  }
}
