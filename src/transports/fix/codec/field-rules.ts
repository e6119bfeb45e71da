import type { FieldRule } from './dictionary.ts';
import { isTimestamp } from './timestamp.ts';

const matching =
  (pattern: RegExp): ((value: string) => boolean) =>
  (value) =>
    pattern.test(value);

const isInteger = matching(/^-?\d+$/);
const isDecimal = matching(/^-?(\d+(\.\d*)?|\.\d+)$/);
const isDate = matching(/^\d{4}(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])$/);

/** A type that is not here is free text. */
const FORMATS = new Map<string, (value: string) => boolean>([
  ...['INT', 'LENGTH', 'SEQNUM', 'NUMINGROUP', 'TAGNUM'].map((type) => [type, isInteger] as const),
  ...['FLOAT', 'PRICE', 'PRICEOFFSET', 'QTY', 'AMT', 'PERCENTAGE'].map((type) => [type, isDecimal] as const),
  ['CHAR', (value) => value.length === 1],
  ['BOOLEAN', (value) => value === 'Y' || value === 'N'],
  ['UTCTIMESTAMP', isTimestamp],
  ['TIME', isTimestamp],
  ['UTCDATE', isDate],
  ['UTCDATEONLY', isDate],
  ['UTCTIMEONLY', matching(/^([01]\d|2[0-3]):[0-5]\d:([0-5]\d|60)(\.\d{1,12})?$/)],
]);

/** The rule for a field of this dictionary type. With no `values`, any value of the right format is allowed. */
export function fieldRule(type: string, values: readonly string[]): FieldRule {
  const allowed = new Set(values);
  const isListed = (value: string): boolean => allowed.has(value);
  const areListed = (value: string): boolean => value.split(' ').every(isListed);
  const isAllowed = type.startsWith('MULTIPLE') ? areListed : isListed;
  // Stock dictionaries list values, such as 99 for a CHAR, that their own type rules out.
  const format = FORMATS.get(type);
  return {
    hasFormat: format && values.every(format) ? format : undefined,
    isAllowed: allowed.size > 0 ? isAllowed : undefined,
  };
}
