import { compileDatePattern } from '../../../java/date-pattern.ts';
import { compileDecimalFormat } from '../../../java/decimal-format.ts';
import { JsonNumber } from '../../../json/value.ts';
import { memoize } from '../../../platform/memoize.ts';
import { asDecimal, asString, Moment, mismatch, type Value } from './values.ts';

/** Where a template writes. The text of the template itself is told apart from the values that go into it. */
export interface Output {
  literal(text: string): void;
  value(text: string): void;
  readonly text: string;
}

/** What a template is run against. */
export interface Model {
  variable(name: string): Value;
  newOutput(): Output;
  now(): number;
}

/** A variable of a loop or lambda. */
export interface Binding {
  readonly name: string;
  readonly value: Value;
  readonly index: number;
  readonly hasNext: boolean;
  readonly outer: Binding | undefined;
}

export const DEFAULT_SETTINGS: Readonly<Record<string, string>> = {
  number_format: 'number',
  boolean_format: '',
  date_format: 'MMM d, yyyy',
  time_format: 'h:mm:ss a',
  datetime_format: 'MMM d, yyyy, h:mm:ss a',
  time_zone: '',
  url_escaping_charset: 'UTF-8',
};

/** One run of a template. */
export interface Run {
  readonly model: Model;
  readonly globals: Map<string, Value>;
  readonly settings: Record<string, string>;
  readonly prefixes: Map<string, string>;
}

export interface Environment {
  readonly run: Run;
  readonly output: Output;
  readonly bindings?: Binding | undefined;
  /** Of the macro or function that is running. */
  readonly locals?: Map<string, Value> | undefined;
  readonly nested?: ((values: Value[], output: Output) => void) | undefined;
  /** What a `<#list>` with no `as` holds for its `<#items>`. */
  readonly listed?: Value;
}

export type Evaluate = (environment: Environment) => Value;

export function bind(environment: Environment, name: string, value: Value, index = 0, hasNext = false): Environment {
  return { ...environment, bindings: { name, value, index, hasNext, outer: environment.bindings } };
}

export function bindingOf({ bindings }: Environment, name: string): Binding | undefined {
  let binding = bindings;
  while (binding && binding.name !== name) binding = binding.outer;
  return binding;
}

export function lookUp(environment: Environment, name: string): Value {
  const binding = bindingOf(environment, name);
  if (binding) return binding.value;
  return environment.locals?.get(name) ?? environment.run.globals.get(name) ?? environment.run.model.variable(name);
}

const NUMBER_FORMATS: ReadonlyMap<string, string> = new Map([
  ['number', '#,##0.###'],
  ['computer', '0.################'],
  ['c', '0.################'],
  ['currency', '$#,##0.00'],
  ['percent', '#,##0%'],
]);
const ISO_FORMATS = { date: 'yyyy-MM-dd', time: 'HH:mm:ss.SSSXXX', datetime: "yyyy-MM-dd'T'HH:mm:ss.SSSXXX" };
const decimalFormat = memoize((format) => compileDecimalFormat(NUMBER_FORMATS.get(format) ?? format));

export function formatNumber(value: Value, format: string): string {
  return decimalFormat(format)(asDecimal(value));
}

export function formatMoment({ epochMs, kind }: Moment, format: string, zone: string | undefined): string {
  const isIso = format === 'iso' || format === 'xs';
  const text = compileDatePattern(isIso ? ISO_FORMATS[kind] : format).format(epochMs, zone || undefined);
  return isIso ? text.replace(/\.?0{0,3}(?=Z|[+-]\d\d:\d\d$)/, '') : text;
}

/** A value as `${…}` prints it. */
export function display(value: Value, { run: { settings } }: Environment): string {
  if (value instanceof JsonNumber) return formatNumber(value, settings.number_format!);
  if (value instanceof Moment) return formatMoment(value, settings[`${value.kind}_format`]!, settings.time_zone);
  if (typeof value !== 'boolean') return asString(value);
  if (settings.boolean_format === 'c') return String(value);
  if (!settings.boolean_format) throw mismatch('a string or a number (print a boolean with ?c)', value);
  return settings.boolean_format.split(',')[value ? 0 : 1] ?? '';
}
