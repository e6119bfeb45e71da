import type { Position, ProblemCode } from '../diagnostics/problems.ts';

export type Scalar = string | number | boolean;

type KeyType =
  | 'string'
  | 'path'
  | 'integer'
  | 'count'
  | 'size'
  | 'duration'
  | 'boolean'
  | 'choice'
  | 'list'
  | 'table'
  | 'tables'
  | 'no-effect';

export interface KeyOptions<T> {
  readonly default?: T;
  /**
   * Other full names of the key, tried in order when it is not set:
   * - any dotted path, such as `passthru_properties.http.socket.timeout` (passthru-http.properties fills that table too);
   * - `-Dname` for a system property;
   * - `axis2.receiver.NAME` or `axis2.sender.NAME`: whether axis2.xml has that transport;
   * - `axis2.receiver.NAME.PARAMETER`, `axis2.receiver.https.keystore.Location`, `axis2.parameter.NAME`: its parameters;
   * - `axis2.factories.receiver.NAME`, for an array of tables: its nested parameters, as `name` and `parameter.*`.
   */
  readonly aliases?: readonly string[];
  /** A full name that wins over the key itself, such as `-DportOffset`. */
  readonly overriddenBy?: string;
  /** Marks a key that protects something: a misspelling of it is an error, and its value is never printed. */
  readonly security?: boolean;
  /** Inside an array of tables: every table must have it. */
  readonly required?: boolean;
  readonly min?: number;
  readonly max?: number;
  /** What a string must look like. */
  readonly pattern?: { readonly matches: RegExp; readonly expected: string };
  /** Other words that a boolean takes for false. */
  readonly alsoFalse?: readonly string[];
  /** The values that an open table allows. */
  readonly choices?: readonly string[];
  /** Splits a list that is given as one string. Default: commas. */
  readonly separator?: string | RegExp;
  /** A list may also be an array of tables, each of which has its item under this key. */
  readonly itemKey?: string;
}

export interface Key<T> extends KeyOptions<T> {
  /** The dotted name below the section's table. */
  readonly name: string;
  readonly type: KeyType;
  readonly summary: string;
  /** The keys of each table in an array of tables. */
  readonly columns?: Keys;
}

export type Keys = Readonly<Record<string, Key<unknown>>>;
export type Values<K extends Keys> = { readonly [Name in keyof K]: K[Name] extends Key<infer T> ? T : never };
/** One table of an array of tables, and where it starts. */
export type Row<K extends Keys> = Values<K> & { readonly at: Position };

/** The keys of one area. Checks, defaults and the reference page all come from here. */
export interface Section<K extends Keys = Keys> {
  /** The dotted name that the keys sit under; empty when they give their full names. */
  readonly table: string;
  readonly summary: string;
  readonly keys: K;
  /** For what the type of one key cannot say. Runs once, when the settings are loaded. */
  check?(values: Values<K>, report: Report<string>): void;
}

/** Reports a problem at the place where a key, named by its field in `keys`, is set, or else at `at`: a row, or a name in an open table. */
export type Report<Field extends PropertyKey> = Record<
  'error' | 'warn',
  (field: Field, code: ProblemCode, message: string, hint?: string, at?: Position | string) => void
>;

export type SectionValues<S> = S extends Section<infer K> ? Values<K> : never;

export function defineSection<K extends Keys>(section: Section<K>): Section<K> {
  return section;
}

export function fullName(table: string, name: string): string {
  return table && name ? `${table}.${name}` : table || name;
}

type Certain<T> = KeyOptions<T> & ({ readonly default: T } | { readonly required: true });

interface KeyBuilder<T> {
  (name: string, summary: string, options: Certain<T>): Key<T>;
  (name: string, summary: string, options?: KeyOptions<T>): Key<T | undefined>;
}

function builder<T>(type: KeyType, preset?: KeyOptions<T>): KeyBuilder<T> {
  return (name: string, summary: string, options?: KeyOptions<T>): Key<T> => ({
    ...preset,
    ...options,
    name,
    type,
    summary,
  });
}

function choice<const C extends string>(
  name: string,
  summary: string,
  choices: readonly C[],
  options: Certain<NoInfer<C>>,
): Key<C>;
function choice<const C extends string>(
  name: string,
  summary: string,
  choices: readonly C[],
  options?: KeyOptions<NoInfer<C>>,
): Key<C | undefined>;
function choice(name: string, summary: string, choices: readonly string[], options?: KeyOptions<string>): Key<unknown> {
  return { ...options, name, type: 'choice', summary, choices };
}

/** Numbers and booleans are accepted as strings too. A key with no default may be undefined. */
export const key = {
  string: builder<string>('string'),
  /** Made absolute, starting at the home folder. */
  path: builder<string>('path'),
  integer: builder<number>('integer'),
  port: builder<number>('integer', { min: 0, max: 65535 }),
  /** A number of processes or threads; `"auto"` is one per core. */
  count: builder<number>('count', { min: 1 }),
  /** Bytes; `"64 MB"` is understood. */
  size: builder<number>('size', { min: 1 }),
  /** Milliseconds; `"30s"` is understood. */
  duration: builder<number>('duration', { min: 0, max: 2 ** 31 - 1 }),
  boolean: builder<boolean>('boolean'),
  /** An array, or one string with separators. */
  list: builder<readonly string[]>('list'),
  /** Matched whatever its case, and returned as spelt in `choices`. */
  choice,

  /** An open table such as `listener.parameter`: every name below it and below its aliases, as text. */
  table(name: string, summary: string, options?: KeyOptions<never>): Key<ReadonlyMap<string, string>> {
    return { ...options, name, type: 'table', summary };
  },

  /** An array of tables, `[[name]]`. Aliases of its columns are relative to each table. */
  tables<K extends Keys>(
    name: string,
    summary: string,
    columns: K,
    options?: KeyOptions<never>,
  ): Key<readonly Row<K>[]> {
    return { ...options, name, type: 'tables', summary, columns };
  },

  /** A key, or a whole table, that is accepted with the warning `no-effect`. A trailing `*` matches any ending. */
  noEffect(name: string, reason: string, options?: KeyOptions<never>): Key<undefined> {
    return { ...options, name, type: 'no-effect', summary: reason };
  },
};
