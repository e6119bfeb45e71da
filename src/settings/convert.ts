import { availableParallelism } from 'node:os';
import { resolve } from 'node:path';
import { didYouMean } from '../diagnostics/suggest.ts';
import type { Key, Scalar } from './spec.ts';

/** Why a value does not fit its key. */
export class Mismatch {
  readonly expected: string;
  readonly hint: string | undefined;

  constructor(expected: string, hint?: string) {
    this.expected = expected;
    this.hint = hint;
  }
}

const SIZE_UNITS = { b: 1, kb: 2 ** 10, mb: 2 ** 20, gb: 2 ** 30 };
const TIME_UNITS = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };

/** The typed value of a single-valued key or a list, or a Mismatch. */
export function convert(spec: Key<unknown>, value: Scalar | readonly Scalar[], home: string): unknown {
  if (spec.type === 'list') {
    const items = typeof value === 'object' ? value : String(value).split(spec.separator ?? ',');
    return items.map((item) => String(item).trim()).filter(Boolean);
  }
  if (typeof value === 'object') return new Mismatch('one value', 'Remove the brackets.');
  const text = String(value);
  switch (spec.type) {
    case 'path':
      return text === '' ? undefined : resolve(home, text.replaceAll('\\', '/'));
    case 'integer':
      return toNumber(spec, text, {}, 'a whole number');
    case 'count':
      return /^auto$/i.test(text) ? availableParallelism() : toNumber(spec, text, {}, 'a whole number or "auto"');
    case 'size':
      return toNumber(spec, text, SIZE_UNITS, 'a number of bytes, or a size such as "64 MB"');
    case 'duration':
      return toNumber(spec, text, TIME_UNITS, 'a number of milliseconds, or a time such as "30s"');
    case 'boolean':
      if (spec.alsoFalse?.includes(text)) return false;
      return /^\s*(true|false)\s*$/i.test(text) ? /true/i.test(text) : new Mismatch('true or false');
    case 'choice':
      return toChoice(text.trim(), spec.choices ?? []);
    default:
      return spec.pattern?.matches.test(text) === false ? new Mismatch(spec.pattern.expected) : text;
  }
}

function toNumber(spec: Key<unknown>, text: string, units: Record<string, number>, kind: string): number | Mismatch {
  const [, digits, unit = ''] = /^([+-]?\d+(?:\.\d+)?)\s*([a-z]*)$/.exec(text.trim().toLowerCase()) ?? [];
  const number = unit ? Math.round(Number(digits) * (units[unit] ?? Number.NaN)) : Number(digits);
  if (!Number.isInteger(number)) return new Mismatch(kind);
  if (spec.min !== undefined && number < spec.min) return new Mismatch(`at least ${spec.min}`);
  if (spec.max !== undefined && number > spec.max) return new Mismatch(`at most ${spec.max}`);
  return number;
}

function toChoice(text: string, choices: readonly string[]): string | Mismatch {
  const match = choices.find((choice) => choice.toLowerCase() === text.toLowerCase());
  return match ?? new Mismatch(`one of ${choices.join(', ')}`, didYouMean(text, choices));
}
