import { TextCursor } from '../../platform/text-cursor.ts';
import type { JsonDocument } from '../document.ts';
import { JsonSlice } from '../slice.ts';
import type { JsonValue } from '../value.ts';
import { jsonText } from '../writer.ts';
import { PathParser } from './parser.ts';
import { type JsonLocation, JsonPathError, type Step } from './steps.ts';
import { isDefinite, locateSteps, readSteps } from './walk.ts';

export type { JsonLocation };

/** A result that may still be a stretch of the document's bytes. */
export type JsonSelection = JsonSlice | JsonValue;

export function selectionValue(selection: JsonSelection): JsonValue {
  return selection instanceof JsonSlice ? selection.value : selection;
}

/** A string without its quotes, anything else as compact JSON. */
export function selectionText(selection: JsonSelection): string {
  return selection instanceof JsonSlice ? selection.text : jsonText(selection);
}

const NAME = /[^\s.[(]+/y;

/** Jayway's dialect. The leading `$.` may be left out, and a last `.` is ignored. Throws a JsonPathError. */
export function compileJsonPath(source: string): JsonPath {
  const text = source.trim().replace(/(?<!\.)\.$/, '');
  const cursor = new TextCursor(text, (reason) => new JsonPathError(`${reason} in the JSONPath "${source}"`));
  const parser = new PathParser<undefined>(cursor, { name: NAME });
  cursor.match(/[$@](?=$|[.[])/y);
  const steps = parser.steps();
  // A key needs no dot at the start or after a bracket.
  while (!cursor.atEnd && (cursor.at === 0 || text[cursor.at - 1] === ']')) {
    steps.push(parser.named(NAME), ...parser.steps());
  }
  cursor.expectEnd();
  return new JsonPath(source, steps);
}

/** Splits `$.a[0,1], $.b` at the commas between its paths. */
export function splitJsonPaths(list: string): string[] {
  const paths = [''];
  let depth = 0;
  for (const [token] of list.matchAll(/'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|./gs)) {
    if ('[({'.includes(token)) depth++;
    else if ('])}'.includes(token)) depth--;
    if (token === ',' && depth === 0) paths.push('');
    else paths[paths.length - 1] += token;
  }
  return paths.map((path) => path.trim());
}

/** The leading plain keys and positions, which a document can follow by offsets. */
export function directPrefix<C>(steps: readonly Step<C>[]): (string | number)[] {
  const prefix: (string | number)[] = [];
  for (const step of steps) {
    if (step.kind === 'keys' && step.keys.length === 1) prefix.push(step.keys[0]!);
    else if (step.kind !== 'positions' || step.positions.length > 1 || step.positions[0]! < 0) break;
    else prefix.push(step.positions[0]!);
  }
  return prefix;
}

export class JsonPath {
  readonly source: string;
  /** Whether it gives one value rather than a list of matches. */
  readonly isDefinite: boolean;
  readonly isRoot: boolean;
  readonly #steps: readonly Step<undefined>[];
  readonly #direct: readonly (string | number)[] | undefined;

  constructor(source: string, steps: readonly Step<undefined>[]) {
    this.source = source;
    this.isDefinite = isDefinite(steps);
    this.isRoot = steps.length === 0;
    this.#steps = steps;
    const prefix = directPrefix(steps);
    this.#direct = prefix.length === steps.length ? prefix : undefined;
  }

  /** The value, or an array of the matches if the path is indefinite; undefined when the path is not found. */
  read(root: JsonValue): JsonValue | undefined {
    return readSteps(this.#steps, root, { root, context: undefined });
  }

  /** As `read`, but a path of plain keys and positions builds no values. */
  select(document: JsonDocument): JsonSelection | undefined {
    return this.#direct ? document.select(this.#direct) : this.read(document.value);
  }

  /** The matches with their places, for `edit.ts`; undefined when the path is not found. */
  locate(root: JsonValue): JsonLocation[] | undefined {
    return locateSteps(this.#steps, root, { root, context: undefined }, false);
  }
}
