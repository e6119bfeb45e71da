import type { Problems } from '../diagnostics/problems.ts';
import { convert, Mismatch } from './convert.ts';
import type { Entry, Table } from './entries.ts';
import { fullName, type Key, type Keys, key, type Scalar } from './spec.ts';
import { reportUnknownKeys } from './unknown-keys.ts';

export interface ReadContext {
  readonly home: string;
  readonly problems: Problems;
  /** The entry of a full name, which may also be a system property or an axis2.xml transport. */
  find(table: Table, name: string): Entry | undefined;
  /** An entry's value with its placeholders replaced; undefined when one of them has no value. */
  expand(entry: Entry): Scalar | readonly Scalar[] | undefined;
}

/** Every name of a key, the one that wins first. */
export function namesOf(prefix: string, spec: Key<unknown>): string[] {
  return [...(spec.overriddenBy ? [spec.overriddenBy] : []), fullName(prefix, spec.name), ...(spec.aliases ?? [])];
}

export function readKeys(context: ReadContext, table: Table, prefix: string, keys: Keys): Record<string, unknown> {
  return Object.fromEntries(
    Object.entries(keys).map(([field, spec]) => [field, readKey(context, table, prefix, spec)]),
  );
}

/** The typed value of one key. A bad value is reported, and the default stands in so that checking can go on. */
export function readKey(context: ReadContext, table: Table, prefix: string, spec: Key<unknown>): unknown {
  const names = namesOf(prefix, spec);
  if (spec.type === 'no-effect') return undefined;
  if (spec.type === 'table') return readOpenTable(context, table, names, spec);
  const found = names.flatMap((name) => context.find(table, name) ?? []);
  for (const entry of found) entry.used = true;
  const name = fullName(prefix, spec.name);
  if (spec.type === 'tables') return readRows(context, table, name, found, spec.columns ?? {});
  if (found[0]?.rows?.length) {
    const items = spec.itemKey && { item: key.string(spec.itemKey, '', { required: true }) };
    if (items) return readRows(context, table, name, found, items).map((row) => (row as { item: string }).item);
    const report = spec.security || spec.required ? 'error' : 'warn';
    context.problems[report]('invalid-value', found[0].at, `${name} is no array of tables`, 'Write it as key = value.');
    return defaultOf(context, spec);
  }
  if (!found[0] && spec.required) context.problems.error('missing', table.at, `this table needs the key ${name}`);
  return (found[0] && readValue(context, found[0], name, spec)) ?? defaultOf(context, spec);
}

function defaultOf(context: ReadContext, spec: Key<unknown>): unknown {
  return spec.type === 'path' && spec.default ? convert(spec, String(spec.default), context.home) : spec.default;
}

function readValue(context: ReadContext, entry: Entry, name: string, spec: Key<unknown>): unknown {
  const expanded = context.expand(entry);
  if (expanded === undefined) return undefined;
  const value = convert(spec, expanded, context.home);
  if (!(value instanceof Mismatch)) return value;
  // As written, so that what a placeholder stands for stays out of the log.
  const written = spec.security && spec.type === 'string' ? '' : `, not ${JSON.stringify(entry.value)}`;
  context.problems.error('invalid-value', entry.at, `${name} must be ${value.expected}${written}`, value.hint);
  return undefined;
}

function readOpenTable(
  context: ReadContext,
  table: Table,
  prefixes: readonly string[],
  spec: Key<unknown>,
): Map<string, string> {
  const values = new Map<string, string>();
  for (const prefix of prefixes.toReversed()) {
    for (const [name, entry] of table.entries) {
      if (!name.startsWith(`${prefix}.`) || entry.rows) continue;
      const value = spec.choices ? readValue(context, entry, name, { ...spec, type: 'choice' }) : context.expand(entry);
      if (value !== undefined) values.set(name.slice(prefix.length + 1), String(value));
    }
  }
  return values;
}

function readRows(context: ReadContext, table: Table, name: string, found: readonly Entry[], columns: Keys): object[] {
  const stray = found.find((entry) => !entry.rows && String(entry.value) !== '');
  const single = [...table.entries].filter(([other]) => other.startsWith(`${name}.`) && isColumn(other, name, columns));
  for (const [, entry] of single) entry.used = true;
  const wrong = stray ?? single[0]?.[1];
  if (wrong) {
    context.problems.error('invalid-value', wrong.at, `${name} is an array of tables`, `Start each with [[${name}]].`);
  }
  return (found[0]?.rows ?? []).flatMap((row) => {
    const values = readKeys(context, row, '', columns);
    reportUnknownKeys(row, [{ table: '', summary: '', keys: columns }], context.problems);
    const isWhole = Object.entries(columns).every(([field, spec]) => !spec.required || values[field] !== undefined);
    return isWhole ? [{ ...values, at: row.at }] : [];
  });
}

function isColumn(name: string, table: string, columns: Keys): boolean {
  return Object.values(columns).some((column) => name === fullName(table, column.name));
}
