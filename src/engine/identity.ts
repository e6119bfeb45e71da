import type { Compilation } from './compile.ts';
import type { Scope } from './scope.ts';

const counts = new WeakMap<Compilation, Map<string, number>>();

/**
 * A name for the state of the mediator that is being compiled: its artifact, `label`, and how many with that label
 * came before it there. It is the same in every worker, on every node and after a redeployment.
 */
export function stableName({ compilation }: Scope, label: string): string {
  const seen = counts.get(compilation) ?? new Map<string, number>();
  const ordinal = seen.get(label) ?? 0;
  counts.set(compilation, seen.set(label, ordinal + 1));
  return JSON.stringify([compilation.kind?.noun, compilation.name, label, ordinal]);
}
