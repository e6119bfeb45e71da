import { errorText } from '../diagnostics/error-text.ts';
import { formatPosition, type Problems, startOf } from '../diagnostics/problems.ts';
import { didYouMean } from '../diagnostics/suggest.ts';
import type { CompiledArtifact, Reference } from '../engine/compile.ts';
import type { Configuration } from '../engine/configuration.ts';
import { LOCAL_ENTRIES } from '../engine/kinds.ts';
import { placeOf } from '../engine/spec/index.ts';
import type { Unit } from './unit.ts';

// What can be wrong only between artifacts. Of two that clash, the later one gets the error.

interface CompiledUnit {
  readonly unit: Unit;
  readonly artifacts: readonly CompiledArtifact[];
  readonly problems: Problems;
}

export function reportRepeatedApplications(units: readonly CompiledUnit[]): void {
  const files = new Map<string, string>();
  for (const { unit, problems } of units) {
    if (!unit.application) continue;
    const title = `${unit.application.name} ${unit.application.version}`;
    const other = files.get(title);
    if (other)
      problems.error('duplicate', startOf(unit.file), `the application ${title} is already deployed from ${other}`);
    else if (problems.errorCount === 0) files.set(title, unit.file);
  }
}

/** Two artifacts cannot have one name, or claim one path. A unit that is broken anyway takes neither. */
export function reportClashes(units: readonly CompiledUnit[]): void {
  const taken = new Map<string, CompiledArtifact>();
  for (const { artifacts, problems } of units) {
    const own = new Map<string, CompiledArtifact>();
    for (const artifact of artifacts.filter(({ value }) => value !== undefined)) {
      const { kind, name, compilation, definition } = artifact;
      const claims = [{ key: `${kind.nameSpace} ${name}`, what: `the name "${name}"` }, ...compilation.claims];
      for (const { key, what } of claims) {
        const other = own.get(key) ?? taken.get(key);
        own.set(key, artifact);
        if (!other) continue;
        const text = `${what} is already taken, at ${formatPosition(placeOf(other.definition))}`;
        problems.error('duplicate', placeOf(definition), text, 'Change or remove one of the two.');
      }
    }
    if (problems.errorCount === 0) for (const [key, artifact] of own) taken.set(key, artifact);
  }
}

export function warnOfUnresolved(
  artifacts: readonly CompiledArtifact[],
  configuration: Configuration,
  problems: Problems,
): void {
  for (const { compilation } of artifacts)
    for (const reference of compilation.references) checkReference(reference, configuration, problems);
}

function checkReference({ kind, key, at }: Reference, configuration: Configuration, problems: Problems): void {
  try {
    if ((kind && configuration.find(kind, key)) || configuration.resource(key)) return;
  } catch (error) {
    problems.warn('unreadable', at, `the resource "${key}" cannot be read: ${errorText(error)}`);
    return;
  }
  const names = configuration.all(kind ?? LOCAL_ENTRIES).keys();
  const hint = didYouMean(key, names) ?? 'A message that needs it faults until it is deployed.';
  problems.warn('unresolved', at, `there is no ${kind?.noun ?? 'local entry or registry resource'} "${key}"`, hint);
}
