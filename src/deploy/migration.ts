import type { Position, Problem, ProblemCode } from '../diagnostics/problems.ts';
import { placeOf } from '../engine/spec/index.ts';
import type { Unit } from './unit.ts';

const PORTING: readonly ProblemCode[] = ['java-class', 'connector', 'unsupported'];

interface PortingTask {
  readonly code: ProblemCode;
  readonly what: string;
  readonly places: Position[];
}

/** How far a set of artifacts is from running. */
export interface Migration {
  readonly artifacts: number;
  /** Those with no error of their own. */
  readonly ready: number;
  /** The commonest first. */
  readonly toPort: readonly PortingTask[];
}

export function summariseMigration(units: readonly Unit[], problems: readonly Problem[]): Migration {
  const starts = new Map<string, Position[]>();
  for (const at of units.flatMap(({ artifacts }) => artifacts.map((artifact) => placeOf(artifact)))) {
    starts.set(at.file, [...(starts.get(at.file) ?? []), at]);
  }
  const errors = problems.filter(({ severity }) => severity === 'error');
  // An error belongs to the last artifact that starts before it. A file that gave none counts as one.
  const owners = errors.map(
    (error) => starts.get(error.file)?.findLast((start) => !isBefore(error, start)) ?? error.file,
  );
  const blocked = new Set(owners);
  const artifacts =
    [...starts.values()].flat().length + [...blocked].filter((owner) => typeof owner === 'string').length;
  const tasks = new Map<string, PortingTask>();
  for (const { code, message, file, line, column } of errors.filter(({ code }) => PORTING.includes(code))) {
    if (!tasks.has(message)) tasks.set(message, { code, what: message, places: [] });
    tasks.get(message)!.places.push({ file, line, column });
  }
  return {
    artifacts,
    ready: artifacts - blocked.size,
    toPort: [...tasks.values()].sort((a, b) => b.places.length - a.places.length),
  };
}

function isBefore(a: Position, b: Position): boolean {
  return a.line < b.line || (a.line === b.line && a.column < b.column);
}
