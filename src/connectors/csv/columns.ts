/** The position, from 0, of a column given by its number or its name in quotes. */
export function columnOf(reference: string, header: readonly string[]): number {
  const name = /^"(.*)"$/.exec(reference.trim())?.[1]?.trim().toLowerCase();
  const position =
    name === undefined ? Number(reference) - 1 : header.findIndex((each) => each.trim().toLowerCase() === name);
  if (!Number.isInteger(position) || position < 0) throw new Error(`there is no column ${reference.trim()}`);
  return position;
}

const REFERENCE = '(\\d+|"[^"]*")';
const ITEM = new RegExp(
  `\\s*(!?)\\s*(\\(?)\\s*${REFERENCE}(?:\\s*:\\s*(?:${REFERENCE}|(\\*)))?\\s*(\\)?)\\s*(?:,|$)`,
  'gy',
);

/** Reads a list such as `1,"id",4:*,!(6:7)`, in which a later `!` takes columns out again. */
export function columnsIn(list: string, header: readonly string[]): (position: number) => boolean {
  const ranges: { from: number; to: number; isNegated: boolean }[] = [];
  let read = 0;
  let inNegation = false;
  for (const [item, not, open, first, last, star, close] of list.matchAll(ITEM)) {
    const to = star ? Number.POSITIVE_INFINITY : columnOf(last ?? first!, header);
    ranges.push({ from: columnOf(first!, header), to, isNegated: inNegation || not !== '' });
    inNegation = (inNegation || (not !== '' && open !== '')) && !close;
    read += item.length;
  }
  if (read < list.length) throw new Error(`"${list}" is not a list of columns, such as 1,"id",4:*,!6`);
  return (position) => ranges.findLast(({ from, to }) => position >= from && position <= to)?.isNegated === false;
}
