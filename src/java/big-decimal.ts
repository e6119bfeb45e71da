export type Rounding = 'half-up' | 'half-even' | 'floor' | 'ceiling' | 'down';

const NUMBER = /^([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:[eE]([+-]?\d+))?$/;
/** Numbers come from messages, and `1e999999999` must not be written out. */
const MOST_DIGITS = 1000;

const power = (exponent: number): bigint => 10n ** BigInt(exponent);
const magnitude = (value: bigint): bigint => (value < 0n ? -value : value);

/** Exact decimal arithmetic: the number is `units` divided by ten to the power of `scale`, which is never negative. */
export class BigDecimal {
  readonly units: bigint;
  readonly scale: number;

  constructor(units: bigint, scale = 0) {
    this.units = units;
    this.scale = scale;
  }

  static parse(text: string): BigDecimal {
    const [found, sign, integer, fraction = '', exponent = '0'] = NUMBER.exec(text) ?? [];
    if (found === undefined) throw new Error(`${JSON.stringify(text.slice(0, 40))} is not a number`);
    const scale = fraction.length - Number(exponent);
    if (text.length + Math.abs(scale) > MOST_DIGITS) throw new Error(`a number has more than ${MOST_DIGITS} digits`);
    const units = BigInt(`${sign}${integer}${fraction}`);
    return scale < 0 ? new BigDecimal(units * power(-scale)) : new BigDecimal(units, scale);
  }

  plus(other: BigDecimal): BigDecimal {
    const scale = Math.max(this.scale, other.scale);
    return new BigDecimal(this.#unitsAt(scale) + other.#unitsAt(scale), scale);
  }

  minus(other: BigDecimal): BigDecimal {
    return this.plus(other.negated());
  }

  times(other: BigDecimal): BigDecimal {
    return new BigDecimal(this.units * other.units, this.scale + other.scale);
  }

  dividedBy(other: BigDecimal, scale: number, rounding: Rounding = 'half-up'): BigDecimal {
    return new BigDecimal(
      divide(this.units * power(scale + other.scale), other.units * power(this.scale), rounding),
      scale,
    );
  }

  remainder(other: BigDecimal): BigDecimal {
    return this.minus(this.dividedBy(other, 0, 'down').times(other));
  }

  negated(): BigDecimal {
    return new BigDecimal(-this.units, this.scale);
  }

  abs(): BigDecimal {
    return new BigDecimal(magnitude(this.units), this.scale);
  }

  /** With exactly this many decimals. */
  rounded(scale: number, rounding: Rounding): BigDecimal {
    return this.dividedBy(new BigDecimal(1n), scale, rounding);
  }

  /** Without zeros at the end of the fraction. */
  stripped(): BigDecimal {
    let { units, scale } = this;
    for (; scale > 0 && units % 10n === 0n; scale--) units /= 10n;
    return new BigDecimal(units, scale);
  }

  compare(other: BigDecimal): number {
    return Math.sign(Number(this.minus(other).units));
  }

  toNumber(): number {
    return Number(this.toString());
  }

  /** Never with an exponent. */
  toString(): string {
    const digits = String(magnitude(this.units)).padStart(this.scale + 1, '0');
    const point = digits.length - this.scale;
    return `${this.units < 0n ? '-' : ''}${digits.slice(0, point)}${this.scale > 0 ? '.' : ''}${digits.slice(point)}`;
  }

  #unitsAt(scale: number): bigint {
    return this.units * power(scale - this.scale);
  }
}

function divide(dividend: bigint, divisor: bigint, rounding: Rounding): bigint {
  if (divisor === 0n) throw new Error('division by zero');
  const quotient = dividend / divisor;
  const twiceRest = magnitude(dividend % divisor) * 2n;
  if (twiceRest === 0n || rounding === 'down') return quotient;
  const outward = dividend < 0n === divisor < 0n ? 1n : -1n;
  if (rounding === 'floor' || rounding === 'ceiling') {
    return outward > 0n === (rounding === 'ceiling') ? quotient + outward : quotient;
  }
  const pastHalf = twiceRest - magnitude(divisor);
  const tieGoesOut = rounding === 'half-up' || quotient % 2n !== 0n;
  return pastHalf > 0n || (pastHalf === 0n && tieGoesOut) ? quotient + outward : quotient;
}
