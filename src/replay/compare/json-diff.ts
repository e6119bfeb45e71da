import { jsonEquals } from '../../json/compare.ts';
import type { JsonValue } from '../../json/value.ts';
import { writeJson } from '../../json/writer.ts';
import { alignLists, keysOfBoth, type Note } from './change.ts';

/** The order of keys, white space and the spelling of numbers make no difference. */
export function diffJson(before: JsonValue | undefined, after: JsonValue | undefined, note: Note, path = '$'): void {
  if (before instanceof Map && after instanceof Map) {
    for (const key of keysOfBoth(before, after)) diffJson(before.get(key), after.get(key), note, path + stepTo(key));
  } else if (Array.isArray(before) && Array.isArray(after)) {
    for (const [index, was, is] of alignLists(before, after, jsonEquals)) diffJson(was, is, note, `${path}[${index}]`);
  } else if (!jsonEquals(before, after)) {
    note(path, before === undefined ? before : writeJson(before), after === undefined ? after : writeJson(after));
  }
}

/** Spelt so that `--ignore` takes it. */
function stepTo(key: string): string {
  return /^[A-Za-z_][\w-]*$/.test(key) ? `.${key}` : `['${key.replace(/['\\]/g, '\\$&')}']`;
}
