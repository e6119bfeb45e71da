export const XML_NAMESPACE = 'http://www.w3.org/XML/1998/namespace';
const XMLNS_NAMESPACE = 'http://www.w3.org/2000/xmlns/';

const NAME_START =
  'A-Z_a-z\\u00c0-\\u00d6\\u00d8-\\u00f6\\u00f8-\\u02ff\\u0370-\\u037d\\u037f-\\u1fff\\u200c\\u200d\\u2070-\\u218f' +
  '\\u2c00-\\u2fef\\u3001-\\ud7ff\\uf900-\\ufdcf\\ufdf0-\\ufffd\\u{10000}-\\u{effff}';
const NAME_REST = `${NAME_START}\\-.0-9\\u00b7\\u0300-\\u036f\\u203f\\u2040`;

/** The source of a regex (flag `u`) for a name with no colon. */
export const NC_NAME_PATTERN = `[${NAME_START}][${NAME_REST}]*`;

const NC_NAME = new RegExp(`^${NC_NAME_PATTERN}$`, 'u');
const Q_NAME = new RegExp(`^${NC_NAME_PATTERN}(?::${NC_NAME_PATTERN})?$`, 'u');
const READABLE_NAME = new RegExp(`^${NC_NAME_PATTERN}(?::[${NAME_REST}]+)?$`, 'u');

export function isNcName(text: string): boolean {
  return NC_NAME.test(text);
}

export function isQName(text: string): boolean {
  return Q_NAME.test(text);
}

/** As `isQName`, but the part after the colon may start with any name character, as it may for saxes. */
export function isReadableName(text: string): boolean {
  return READABLE_NAME.test(text);
}

export interface QName {
  readonly name: string;
  readonly prefix: string;
  readonly localName: string;
}

/** The engine's one shared copy of a string. Two of these compare by address, and keep no larger string alive. */
export function intern(text: string): string {
  return text.length > 200 ? text : Object.keys({ [text]: 0 })[0]!;
}

export function splitName(name: string): QName {
  const colon = name.indexOf(':');
  const prefix = colon < 0 ? '' : intern(name.slice(0, colon));
  return { name: intern(name), prefix, localName: intern(name.slice(colon + 1)) };
}

const MOST_CHECKED_NAMES = 4096;
const checkedNames = new Map<string, QName>();

/** Splits a name for a new node, and refuses one that could not be written. */
export function checkedName(name: string): QName {
  let parts = checkedNames.get(name);
  if (parts !== undefined) return parts;
  if (!isReadableName(name) || name.startsWith('xmlns:')) {
    throw new Error(`${JSON.stringify(name)} is not a valid XML name`);
  }
  parts = splitName(name);
  if (checkedNames.size >= MOST_CHECKED_NAMES) checkedNames.clear();
  if (name.length <= 200) checkedNames.set(parts.name, parts);
  return parts;
}

/** Why a prefix ('' for the default namespace) cannot be bound to a URI, if it cannot. */
export function bindingProblem(prefix: string, uri: string): string | undefined {
  if (prefix === 'xmlns' || uri === XMLNS_NAMESPACE) return 'the prefix "xmlns" and its namespace cannot be declared';
  if ((prefix === 'xml') !== (uri === XML_NAMESPACE)) return `only the prefix "xml" is bound to ${XML_NAMESPACE}`;
  return undefined;
}
