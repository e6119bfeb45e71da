import type { JsonObject, JsonValue } from '../value.ts';
import { length } from './functions.ts';
import type { JsonLocation, Scope, Step } from './steps.ts';

/** Whether the steps give one value rather than a list of matches. */
export function isDefinite<C>(steps: readonly Step<C>[]): boolean {
  return isScanSummary(steps) || steps.every((step, i) => selectsOne(step, i === steps.length - 1));
}

/** The value of a definite path, or the list of an indefinite one's matches; undefined when the path is not found. */
export function readSteps<C>(steps: readonly Step<C>[], start: JsonValue, scope: Scope<C>): JsonValue | undefined {
  const values = locateSteps(steps, start, scope, true)?.map((match) => match.value);
  return isDefinite(steps) ? values?.[0] : values;
}

/**
 * Undefined when something is missing ahead of the first step that fans out; past that, what is missing is skipped.
 * With `mergeKeys`, a last step such as `['a','b']` gives one object instead of each member.
 */
export function locateSteps<C>(
  steps: readonly Step<C>[],
  start: JsonValue,
  scope: Scope<C>,
  mergeKeys: boolean,
): JsonLocation[] | undefined {
  let matches = [detached(start)];
  let fannedOut = false;
  for (let i = 0; i < steps.length; i++) {
    const written = steps[i]!;
    const step = written.kind === 'computed' ? written.resolve(scope.context) : written;
    const isLast = i === steps.length - 1;
    if (!fannedOut && matches[0] && !fits(step, matches[0].value)) return undefined;
    if (isLast && step.kind === 'function' && isScanSummary(steps)) {
      const values = matches.map((match) => match.value);
      matches = [detached(step.apply === length ? values.flat() : values)];
    }
    const next: JsonLocation[] = [];
    for (const match of matches) {
      if (isLast && mergeKeys && step.kind === 'keys' && step.keys.length > 1) merge(step.keys, match.value, next);
      // A scan reaches an array's items by itself, so a filter after it must not list them again.
      else if (step.kind !== 'filter' || steps[i - 1]?.kind !== 'scan' || match.value instanceof Map) {
        follow(step, match, scope, next);
      }
    }
    matches = next;
    fannedOut ||= !selectsOne(step, isLast);
    if (!fannedOut && matches.length === 0 && step.kind === 'keys') return undefined;
  }
  return fannedOut || matches.length > 0 ? matches : undefined;
}

/** In `$..price.sum()` the function takes all the matches at once; elsewhere it takes each in turn. */
function isScanSummary<C>(steps: readonly Step<C>[]): boolean {
  return steps[0]?.kind === 'scan' && steps.at(-1)?.kind === 'function';
}

function selectsOne<C>(step: Step<C>, isLast: boolean): boolean {
  if (step.kind === 'keys') return isLast || step.keys.length === 1;
  if (step.kind === 'positions') return step.positions.length === 1;
  return step.kind === 'computed' ? step.isDefinite : step.kind === 'function';
}

function fits<C>(step: Step<C>, value: JsonValue): boolean {
  if (step.kind === 'keys') return value instanceof Map;
  if (step.kind === 'positions' || step.kind === 'slice') return Array.isArray(value);
  return step.kind !== 'filter' || value instanceof Map || Array.isArray(value);
}

function detached(value: JsonValue): JsonLocation {
  return { value, parent: undefined, key: '' };
}

function merge(keys: readonly string[], value: JsonValue, found: JsonLocation[]): void {
  if (!(value instanceof Map)) return;
  const merged: JsonObject = new Map();
  for (const key of keys) if (value.has(key)) merged.set(key, value.get(key)!);
  if (merged.size > 0) found.push(detached(merged));
}

function follow<C>(step: Step<C>, from: JsonLocation, scope: Scope<C>, found: JsonLocation[]): void {
  const parent = from.value;
  if (step.kind === 'function') {
    const parameters = step.parameters.map((parameter) => parameter(parent, scope) ?? null);
    const result = step.apply(parent, parameters);
    if (result !== undefined) found.push(detached(result));
  } else if (step.kind === 'scan') {
    scan(from, found);
  } else if (Array.isArray(parent)) {
    for (const key of positionsIn(step, parent, scope)) found.push({ value: parent[key]!, parent, key });
  } else if (parent instanceof Map) {
    if (step.kind === 'filter' && step.test(parent, scope)) found.push(from);
    for (const key of step.kind === 'keys' ? step.keys : step.kind === 'wildcard' ? parent.keys() : []) {
      const value = parent.get(key);
      if (value !== undefined) found.push({ value, parent, key });
    }
  }
}

function positionsIn<C>(step: Step<C>, array: readonly JsonValue[], scope: Scope<C>): Iterable<number> {
  switch (step.kind) {
    case 'wildcard':
      return array.keys();
    case 'positions':
      return step.positions.map((at) => (at < 0 ? at + array.length : at)).filter((at) => at in array);
    case 'slice':
      return [...array.keys()].slice(step.from, step.to);
    case 'filter':
      return [...array.keys()].filter((at) => step.test(array[at]!, scope));
    default:
      return [];
  }
}

/** Every object and array from here down, each ahead of what it holds. */
function scan(from: JsonLocation, found: JsonLocation[]): void {
  const parent = from.value;
  if (!(parent instanceof Map || Array.isArray(parent))) return;
  found.push(from);
  for (const [key, value] of parent.entries()) if (typeof value === 'object') scan({ value, parent, key }, found);
}
