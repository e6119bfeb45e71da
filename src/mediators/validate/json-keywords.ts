import type { Ajv } from 'ajv';
import { BigDecimal } from '../../java/big-decimal.ts';
import { JsonNumber, type JsonValue } from '../../json/value.ts';

/** Added beside `"type": "integer"` in draft 4, where `1.0` is not an integer. */
export const SPELT_AS_INTEGER = 'myelin:integer';

/** Where ajv's own keywords are inexact or quadratic. `this` in a keyword is the JSON as it was written. */
export function replaceKeywords(ajv: Pick<Ajv, 'addKeyword' | 'removeKeyword'>): void {
  ajv.removeKeyword('multipleOf').addKeyword({
    keyword: 'multipleOf',
    type: 'number',
    errors: false,
    error: { message: ({ schema }) => `must be a multiple of ${schema}` },
    validate: (factor: number, value: number) => isMultiple(value, factor),
  });
  ajv.removeKeyword('uniqueItems').addKeyword({
    keyword: 'uniqueItems',
    type: 'array',
    errors: false,
    error: { message: 'must not have equal items' },
    validate: (isOn: boolean, items: unknown[]) => !isOn || new Set(items.map(canonical)).size === items.length,
  });
  ajv.addKeyword({
    keyword: SPELT_AS_INTEGER,
    type: 'number',
    errors: false,
    error: { message: 'must be integer' },
    validate(this: { root: JsonValue }, _: unknown, __: unknown, ___: unknown, place?: { instancePath: string }) {
      const written = at(this.root, place!.instancePath);
      return !(written instanceof JsonNumber && /[.eE]/.test(written.text));
    },
  });
}

function at(root: JsonValue, pointer: string): JsonValue | undefined {
  let value: JsonValue | undefined = root;
  for (const step of pointer.split('/').slice(1)) {
    if (value instanceof Map) value = value.get(step.replaceAll('~1', '/').replaceAll('~0', '~'));
    else value = Array.isArray(value) ? value[Number(step)] : undefined;
  }
  return value;
}

function canonical(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(canonical)}]`;
  if (typeof value !== 'object' || value === null) return JSON.stringify(value);
  const members = Object.entries(value).map(([key, member]) => `${JSON.stringify(key)}:${canonical(member)}`);
  return `{${members.sort()}}`;
}

/** In decimal, so that 19.99 is a multiple of 0.01. */
function isMultiple(value: number, factor: number): boolean {
  return (
    Number.isFinite(value) && BigDecimal.parse(String(value)).remainder(BigDecimal.parse(String(factor))).units === 0n
  );
}
