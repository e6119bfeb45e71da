import { isNcName } from '../../xml/names.ts';

const DIGIT_MARK = '_JsonReader_PD_';
const DOLLAR_MARK = '_JsonReader_PS_';

/** The element name for a form field. Synapse's own marks are kept, since users' XPaths spell them out. */
export function elementNameOf(field: string): string {
  if (isNcName(field)) return field;
  const marked = field.replace(/^\d/, `${DIGIT_MARK}$&`).replace(/^\$/, DOLLAR_MARK);
  const escaped = [...marked].map((character, index) =>
    isNcName(index ? `a${character}` : character) ? character : `_JsonReader_${character.codePointAt(0)}_`,
  );
  return escaped.join('') || '_JsonReader__';
}

export function fieldNameOf(elementName: string): string {
  return elementName
    .replace(DIGIT_MARK, '')
    .replace(DOLLAR_MARK, '$')
    .replace(/_JsonReader_(\d{0,6})_/g, (_: string, code: string) => (code ? String.fromCodePoint(Number(code)) : ''));
}
