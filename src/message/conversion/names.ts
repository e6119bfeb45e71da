import { isNcName } from '../../xml/names.ts';

export const MULTIPLE = 'xml-multiple';
export const XSI_NAMESPACE = 'http://www.w3.org/2001/XMLSchema-instance';

const MARK = '_JsonReader_';

/** An XML name for any JSON key or form field, with Synapse's escapes: `2fa` is `_JsonReader_PD_2fa`, a space `_JsonReader_32_`. */
export function nameOfKey(key: string): string {
  if (isNcName(key)) return key;
  const marked = key.replace(/^(?=\d)/, `${MARK}PD_`).replace(/^\$/, `${MARK}PS_`);
  const escaped = marked.replace(/./gsu, (character, at: number) =>
    isNcName(at === 0 ? character : `a${character}`) ? character : `${MARK}${character.codePointAt(0)}_`,
  );
  return escaped || `${MARK}_`;
}

export function keyOfName(name: string): string {
  if (!name.includes(MARK)) return name;
  return name.replace(/_JsonReader_(PD|PS|\d{0,6})_/g, (_, code: string) =>
    code === 'PS' ? '$' : code === 'PD' || code === '' ? '' : String.fromCodePoint(Number(code)),
  );
}
