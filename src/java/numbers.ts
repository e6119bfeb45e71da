/** As Java's Double.toString spells it: `3.0`, `0.001`, `1.0E7`. */
export function javaDouble(value: number): string {
  return spell(value, Math.abs(value));
}

/** As Java's Float.toString spells it: the fewest digits that name the same 32-bit number. */
export function javaFloat(value: number): string {
  const single = Math.fround(value);
  const size = Math.abs(single);
  for (let digits = 2; digits < 9; digits++) {
    const rounded = Number(size.toPrecision(digits));
    if (Math.fround(rounded) === size) return spell(single, rounded);
  }
  return spell(single, Number(size.toPrecision(9)));
}

function spell(value: number, size: number): string {
  if (!Number.isFinite(value)) return String(value);
  const sign = value < 0 || Object.is(value, -0) ? '-' : '';
  if (size === 0 || (size >= 1e-3 && size < 1e7)) return sign + withPoint(String(size));
  const [digits, exponent] = size.toExponential().split('e');
  return `${sign}${withPoint(digits!)}E${Number(exponent)}`;
}

function withPoint(digits: string): string {
  return digits.includes('.') ? digits : `${digits}.0`;
}
