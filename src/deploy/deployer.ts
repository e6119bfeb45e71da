import { relative } from 'node:path';
import { errorText } from '../diagnostics/error-text.ts';
import type { Log } from '../diagnostics/log.ts';
import { formatProblem, logProblem, type Problem } from '../diagnostics/problems.ts';
import type { Activity, CompiledArtifact } from '../engine/compile.ts';
import type { Runtime } from '../engine/runtime.ts';
import { Activities } from './activities.ts';
import { type Build, buildConfiguration, type Deployment, disposeAll } from './build.ts';
import { artifactFolders, findArtifactFiles } from './discovery.ts';
import type { Unit } from './unit.ts';
import { UnitCache } from './unit-cache.ts';

/** Makes a runtime's configuration follow the files of its home: build, check, swap, clean up. */
export class Deployer {
  /** By file. */
  deployments: ReadonlyMap<string, Deployment> = new Map();
  /** All that is wrong with the files now. */
  problems: readonly Problem[] = [];
  /** The newest version of each file that has an error. */
  faulty: readonly Unit[] = [];
  /** Each is called when a new configuration is in place, before any message or activity meets it. */
  readonly afterSwap: (() => void)[] = [];
  readonly #runtime: Runtime;
  readonly #log: Log;
  readonly #units: UnitCache;
  readonly #activities: Activities;
  #runs: (activity: Activity) => boolean = () => false;
  #queue: Promise<void> = Promise.resolve();

  constructor(runtime: Runtime) {
    this.#runtime = runtime;
    this.#log = runtime.log.category('deploy');
    this.#units = new UnitCache(runtime);
    this.#activities = new Activities(this.#log);
  }

  /** Reads the files and swaps the configuration. Calls take turns, and never reject. */
  deploy(): Promise<void> {
    this.#queue = this.#queue
      .then(() => this.#deploy())
      .catch((error: unknown) =>
        this.#log.error(`Nothing was deployed, and what runs keeps running: ${errorText(error)}`),
      );
    return this.#queue;
  }

  /** From now on, runs those activities of the active artifacts that `runs` picks. */
  startActivities(runs: (activity: Activity) => boolean = () => true): Promise<void> {
    this.#runs = runs;
    return this.updateActivities();
  }

  /** To be called after an artifact's `isActive` has changed. */
  updateActivities(): Promise<void> {
    const active = this.#runtime.configuration.artifacts.filter(({ compilation }) => compilation.isActive);
    return this.#activities.keep(active.flatMap(({ compilation }) => compilation.activities).filter(this.#runs));
  }

  /** Why a listener of an active artifact has not started. */
  startFailureOf({ compilation }: CompiledArtifact): string | undefined {
    return compilation.activities.map((activity) => this.#activities.failureOf(activity)).find(Boolean);
  }

  stopActivities(): Promise<void> {
    return this.startActivities(() => false);
  }

  /** After the last flow has ended. */
  async dispose(): Promise<void> {
    await this.#queue;
    await this.#runtime.retirements.flush();
    await disposeAll(this.#runtime.configuration.artifacts, this.#unitsInUse());
    await this.#runtime.dynamicArtifacts.dispose();
  }

  async #deploy(): Promise<void> {
    const runtime = this.#runtime;
    const before = runtime.configuration;
    before.registry.expire();
    const units = await this.#units.read(findArtifactFiles(artifactFolders(runtime.settings)));
    const build = await buildConfiguration(runtime, units, this.deployments);
    runtime.configuration = build.configuration;
    this.#report(build, before.artifacts);
    const formerUnits = this.#unitsInUse();
    this.faulty = units.filter(({ file }) => build.faulty.has(file));
    this.deployments = build.deployments;
    this.problems = build.problems.all;
    for (const listener of this.afterSwap) listener();
    runtime.dynamicArtifacts.prune(build.configuration);
    this.#retire([...before.artifacts, ...build.compiled], formerUnits);
  }

  /** Disposes of those that are no longer in use. It does not wait: a slow flow must not hold up the next deployment. */
  #retire(artifacts: readonly CompiledArtifact[], units: readonly Unit[]): void {
    const runtime = this.#runtime;
    const kept = new Set<CompiledArtifact | Unit>([...runtime.configuration.artifacts, ...this.#unitsInUse()]);
    const isDropped = (part: CompiledArtifact | Unit): boolean => !kept.has(part);
    const [droppedArtifacts, droppedUnits] = [artifacts.filter(isDropped), units.filter(isDropped)];
    const unused = this.updateActivities().then(() => runtime.afterCurrentFlows());
    if (droppedArtifacts.length + droppedUnits.length > 0)
      runtime.retirements.add(unused, () => disposeAll(droppedArtifacts, droppedUnits));
  }

  #unitsInUse(): Unit[] {
    return [...this.faulty, ...[...this.deployments.values()].map(({ unit }) => unit)];
  }

  #report({ problems, configuration, compiled, deployments }: Build, before: readonly CompiledArtifact[]): void {
    const { home } = this.#runtime.settings;
    const known = new Set(this.problems.map(formatProblem));
    const fresh = problems.all.filter((problem) => !known.has(formatProblem(problem)));
    for (const problem of fresh) logProblem(this.#log, { ...problem, file: relative(home, problem.file) });
    const broken = fresh.filter(({ severity }) => severity === 'error').map(({ file }) => file.split('!/')[0]!);
    for (const file of new Set(broken)) {
      const fallback = deployments.has(file) ? '; its last good version keeps running' : '';
      this.#log.error(`${relative(home, file)} is not deployed${fallback}`);
    }
    for (const artifact of configuration.artifacts) {
      if (compiled.has(artifact) && artifact.value !== undefined)
        this.#log.info(`Deployed ${artifact.kind.noun} "${artifact.name}"`);
    }
    for (const { unit } of deployments.values()) {
      const { application } = unit;
      // Upstream's own words, which start-up scripts wait for.
      if (application && this.deployments.get(unit.file)?.unit !== unit)
        this.#log.info(`Successfully Deployed Carbon Application : ${application.name}_${application.version}`);
    }
    for (const { kind, name, value } of before) {
      if (value !== undefined && configuration.find(kind, name) === undefined)
        this.#log.info(`Removed ${kind.noun} "${name}"`);
    }
  }
}
