import type { Position } from '../../diagnostics/problems.ts';
import { didYouMean } from '../../diagnostics/suggest.ts';
import type { Scope } from '../../engine/scope.ts';

const UPSTREAM = /^org\.(?:apache\.synapse|wso2\.carbon)\./;

export function reportUnknownClass(
  noun: string,
  className: string,
  known: readonly string[],
  at: Position,
  scope: Scope,
): undefined {
  // Whole names share so much that any two look alike.
  const simpleName = (name: string): string => name.slice(name.lastIndexOf('.') + 1);
  const similar = known.find(
    (name) => simpleName(name) === simpleName(className) || didYouMean(simpleName(className), [simpleName(name)]),
  );
  const hint = similar ? `Did you mean "${similar}"?` : 'Use one of the classes in docs/stores.md.';
  const code = UPSTREAM.test(className) ? 'unsupported' : 'java-class';
  return scope.error(code, `the ${noun} class ${className} is not available`, hint, at);
}
