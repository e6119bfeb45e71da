import { numberText } from '../xpath/values.ts';

export const DEFAULT_SYMBOLS = {
  'decimal-separator': '.',
  'grouping-separator': ',',
  infinity: 'Infinity',
  'minus-sign': '-',
  NaN: 'NaN',
  percent: '%',
  'per-mille': '\u2030',
  'zero-digit': '0',
  digit: '#',
  'pattern-separator': ';',
};

/** The attributes of `xsl:decimal-format`. */
export type Symbols = Readonly<typeof DEFAULT_SYMBOLS>;

interface Picture {
  readonly prefix: string;
  readonly suffix: string;
  readonly scale: number;
  readonly leastWhole: number;
  readonly leastFraction: number;
  readonly mostFraction: number;
  /** How many digits stand to the right of each separator in the whole part. */
  readonly groups: readonly number[];
}

/** Compiles the picture of `format-number()`. A half rounds to the even digit. */
export function numberFormatter(picture: string, symbols: Symbols): (value: number) => string {
  const [first, second, extra] = picture.split(symbols['pattern-separator']).map((part) => readPicture(part, symbols));
  if (extra) throw new Error(`the number picture ${JSON.stringify(picture)} has more than two parts`);
  const positive = first!;
  const negative = second ?? { ...positive, prefix: symbols['minus-sign'] + positive.prefix };
  return (value) => {
    if (Number.isNaN(value)) return symbols.NaN;
    const chosen = value < 0 || Object.is(value, -0) ? negative : positive;
    const size = Math.abs(value) * chosen.scale;
    return chosen.prefix + (Number.isFinite(size) ? digitsOf(size, chosen, symbols) : symbols.infinity) + chosen.suffix;
  };
}

function readPicture(text: string, symbols: Symbols): Picture {
  const characters = [...text];
  const roles = new Map([
    [symbols['zero-digit'], '0'],
    [symbols.digit, '#'],
    [symbols['grouping-separator'], ','],
    [symbols['decimal-separator'], '.'],
  ]);
  const shape = characters.map((character) => roles.get(character) ?? ' ').join('');
  const [, before, whole, fraction = '', after] = /^( *)([#,]*[0,]*)(?:\.(0*#*))?( *)$/.exec(shape) ?? [];
  if (whole === undefined || !/[0#]/.test(shape))
    throw new Error(`${JSON.stringify(text)} is not a valid number picture`);
  const zeros = (part: string): number => part.split('0').length - 1;
  const parts = whole.split(',').reverse().slice(0, -1);
  return {
    prefix: characters.slice(0, before!.length).join(''),
    suffix: characters.slice(characters.length - after!.length).join(''),
    scale: text.includes(symbols.percent) ? 100 : text.includes(symbols['per-mille']) ? 1000 : 1,
    leastWhole: zeros(whole),
    leastFraction: zeros(fraction),
    mostFraction: fraction.length,
    groups: parts.map((_, i) => parts.slice(0, i + 1).join('').length),
  };
}

/** Works on the shortest digits that name the number, so that 1.005 is a half rather than just under one. */
function rounded(size: number, places: number): [whole: string, fraction: string] {
  const [whole, fraction = ''] = numberText(size).split('.') as [string, string?];
  if (fraction.length <= places) return [whole, fraction];
  const kept = BigInt(whole + fraction.slice(0, places));
  const rest = fraction.slice(places);
  const digits = String(rest > '5' || (rest === '5' && kept % 2n === 1n) ? kept + 1n : kept).padStart(places + 1, '0');
  return [digits.slice(0, digits.length - places), digits.slice(digits.length - places)];
}

function digitsOf(size: number, picture: Picture, symbols: Symbols): string {
  const [allWhole, allFraction] = rounded(size, picture.mostFraction);
  const fraction = allFraction.replace(/0+$/, '').padEnd(picture.leastFraction, '0');
  const whole = (allWhole === '0' ? '' : allWhole).padStart(picture.leastWhole, '0') || (fraction ? '' : '0');
  const zero = symbols['zero-digit'].codePointAt(0)!;
  const inScript = (digits: string): string =>
    zero === 0x30 ? digits : digits.replace(/\d/g, (digit) => String.fromCodePoint(zero + Number(digit)));
  return (
    inScript(grouped(whole, picture.groups, symbols['grouping-separator'])) +
    (fraction && symbols['decimal-separator'] + inScript(fraction))
  );
}

/** Evenly spaced groups repeat to the left. */
export function grouped(digits: string, groups: readonly number[], separator: string): string {
  const [size] = groups;
  if (!size) return digits;
  const repeats = groups.every((group, i) => group === size * (i + 1));
  let text = '';
  for (let i = 0; i < digits.length; i++) {
    const toTheRight = digits.length - i;
    if (i > 0 && (repeats ? toTheRight % size === 0 : groups.includes(toTheRight))) text += separator;
    text += digits[i];
  }
  return text;
}
