/** How a media type is read and written. `soap11` is text/xml, which may also hold plain XML. */
export type PayloadKind = 'soap11' | 'soap12' | 'xml' | 'json' | 'text' | 'form' | 'multipart' | 'binary';

export const MediaType = {
  soap11: 'text/xml',
  soap12: 'application/soap+xml',
  xml: 'application/xml',
  json: 'application/json',
  text: 'text/plain',
  form: 'application/x-www-form-urlencoded',
  multipart: 'multipart/form-data',
  binary: 'application/octet-stream',
} as const satisfies Record<PayloadKind, string>;

export const RELATED_TYPE: string = 'multipart/related';
export const XOP_TYPE = 'application/xop+xml';

const USUAL_KINDS: ReadonlyMap<string, PayloadKind> = new Map(
  Object.entries(MediaType).map(([kind, type]) => [type, kind as PayloadKind]),
);
/** For the whole process, which serves one home. */
let kinds = USUAL_KINDS;
const PARAMETER = /;\s*([^\s=;]+)\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^;]*))/g;

/** The type without its parameters, in lower case. */
export function mediaTypeOf(contentType: string): string {
  const end = contentType.indexOf(';');
  return (end < 0 ? contentType : contentType.slice(0, end)).trim().toLowerCase();
}

/** Makes `kindOf` follow a home's message builders and formatters, in place of any earlier ones. */
export function useCustomKinds(custom: ReadonlyMap<string, PayloadKind>): void {
  kinds = new Map([...custom, ...USUAL_KINDS]);
}

export function kindOf(mediaType: string): PayloadKind {
  return kinds.get(mediaType) ?? builtInKindOf(mediaType);
}

/** Whatever the settings say. */
export function builtInKindOf(mediaType: string): PayloadKind {
  const known = USUAL_KINDS.get(mediaType);
  if (known) return known;
  if (/[+/]json\b|javascript$/.test(mediaType)) return 'json';
  if (mediaType.endsWith('+xml')) return 'xml';
  return mediaType.startsWith('text/') ? 'text' : 'binary';
}

export function isRelated(contentType: string | undefined): boolean {
  return contentType !== undefined && /^\s*multipart\/related/i.test(contentType);
}

/** The media type of the envelope in an MTOM or SwA package; undefined for any other content. */
export function packagedTypeOf(contentType: string | undefined): string | undefined {
  if (!isRelated(contentType)) return undefined;
  const type = mediaTypeOf(parameterOf(contentType, 'type') ?? '');
  const inner = type === XOP_TYPE ? mediaTypeOf(parameterOf(contentType, 'start-info') ?? MediaType.soap11) : type;
  return inner === MediaType.soap11 || inner === MediaType.soap12 ? inner : undefined;
}

export function isXmlKind(kind: PayloadKind | undefined): boolean {
  return kind === 'soap11' || kind === 'soap12' || kind === 'xml';
}

/** Reads a parameter of a Content-Type or Content-Disposition. SOAP clients often leave out quotes, so any text goes. */
export function parameterOf(header: string | undefined, name: string): string | undefined {
  if (!header?.includes(';')) return undefined;
  for (const [, key, quoted, bare] of header.matchAll(PARAMETER)) {
    if (key!.toLowerCase() === name) return quoted?.replace(/\\(["\\])/g, '$1') ?? bare!.trim();
  }
  return undefined;
}

/** Sets a parameter, or removes it when `value` is undefined. */
export function withParameter(header: string, name: string, value: string | undefined): string {
  const others = header.includes(';')
    ? header.replace(PARAMETER, (whole: string, key: string) => (key.toLowerCase() === name ? '' : whole))
    : header;
  if (value === undefined) return others;
  return `${others}; ${name}=${/^[\w.+-]+$/.test(value) ? value : quote(value)}`;
}

export function quote(value: string): string {
  return `"${value.replace(/["\\]/g, '\\$&')}"`;
}
