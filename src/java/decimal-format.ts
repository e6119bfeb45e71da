import { BigDecimal } from './big-decimal.ts';

const AFFIX = "((?:'[^']*'|[^#0,.;'])*)";
const PATTERN = new RegExp(`^${AFFIX}([#,]*[0,]*)(?:\\.(0*)(#*))?${AFFIX}$`);

/** A java.text.DecimalFormat pattern such as `#,##0.00`, in English. Exponents and negative subpatterns are refused. */
export function compileDecimalFormat(pattern: string): (number: BigDecimal) => string {
  const [found, prefix = '', integer = '', needed = '', optional = '', suffix = ''] = PATTERN.exec(pattern) ?? [];
  if (!found || integer + needed + optional === '') throw new Error(`the number format "${pattern}" is not supported`);
  const fewestDigits = integer.replace(/[#,]/g, '').length;
  const groupSize = integer.includes(',') ? integer.length - 1 - integer.lastIndexOf(',') : 0;
  const groups = new RegExp(`\\B(?=(?:\\d{${groupSize}})+$)`, 'g');
  const factor = new BigDecimal((prefix + suffix).replace(/'[^']*'/g, '').includes('%') ? 100n : 1n);
  const unquote = (text: string): string => text.replace(/'([^']*)'/g, (_, quoted: string) => quoted || "'");
  return (number) => {
    const rounded = number
      .abs()
      .times(factor)
      .rounded(needed.length + optional.length, 'half-even');
    const [whole, decimals = ''] = rounded.stripped().toString().split('.');
    const fraction = decimals.padEnd(needed.length, '0');
    const dropsZero = whole === '0' && fewestDigits === 0 && fraction !== '' && (needed !== '' || integer === '');
    const digits = dropsZero ? '' : whole!.padStart(fewestDigits, '0');
    const body = (groupSize > 0 ? digits.replace(groups, ',') : digits) + (fraction && `.${fraction}`);
    return (number.units < 0n ? '-' : '') + unquote(prefix) + body + unquote(suffix);
  };
}
