import type { Position, ProblemCode } from '../../diagnostics/problems.ts';
import {
  builtInKindOf,
  MediaType,
  mediaTypeOf,
  type PayloadKind,
  RELATED_TYPE,
  XOP_TYPE,
} from '../../message/content-type.ts';
import { key, type Report, type Values } from '../spec.ts';

const columns = {
  contentType: key.string('content_type', 'The media type.', { required: true, aliases: ['contentType'] }),
  className: key.string('class', "One of upstream's own classes.", { required: true }),
};

const CHECKED = 'Each is checked against the way in which its media type is read and written.';
const CHOOSES = "Upstream's text, XML, JSON, form, multipart and binary classes choose that format for the type.";

/** A media type has one format, for reading and for writing, so a builder or a formatter chooses both. */
export const messageFormatKeys = {
  builders: key.table('message_builders', `Builder classes for the usual media types. ${CHECKED}`),
  formatters: key.table('message_formatters', `Formatter classes for the usual media types. ${CHECKED}`),
  customBuilders: key.tables('custom_message_builders', `Builders for other media types. ${CHOOSES}`, columns, {
    aliases: ['axis2.messageBuilders'],
  }),
  customFormatters: key.tables('custom_message_formatters', 'Formatters for other media types, likewise.', columns, {
    aliases: ['axis2.messageFormatters'],
  }),
};

/** The keys of `[message_builders]`. The rest of upstream's name binary types. */
const NAMED_TYPES = new Map<string, string>([
  ['application_xml', MediaType.xml],
  ['text_xml', MediaType.soap11],
  ['soap_xml', MediaType.soap12],
  ['form_urlencoded', MediaType.form],
  ['multipart_form_data', MediaType.multipart],
  ['text_plain', MediaType.text],
  ['application_json', MediaType.json],
  ['json_badgerfish', 'application/json/badgerfish'],
  ['text_javascript', 'text/javascript'],
]);

/** What upstream's classes do, by their simple names. */
const CLASS_KINDS: readonly (readonly [RegExp, readonly PayloadKind[]])[] = [
  [/^ApplicationXML/, ['xml']],
  [/^SOAP/, ['soap11', 'soap12']],
  [/^Json(Stream)?(Builder|Formatter)$|^JSON(OM|Stream|Message)?(Builder|Formatter)$/, ['json']],
  [/^PlainText/, ['text']],
  [/^XFormURLEncoded/, ['form']],
  [/^MultipartFormData/, ['multipart']],
  [/^(Binary|ExpandingMessage)/, ['binary']],
];

/** The types that mediators give to what they make, and those of SOAP packages. */
const FIXED_TYPES: ReadonlySet<string> = new Set([...Object.values(MediaType), RELATED_TYPE, XOP_TYPE]);
/** Upstream takes a regex too. */
const PLAIN_TYPE = /^[\w.+-]+\/[\w.+/-]+$/;

type FormatValues = Values<typeof messageFormatKeys>;

interface Entry {
  readonly field: keyof FormatValues;
  readonly mediaType: string;
  readonly className: string;
  /** Empty for a class that is not upstream's. */
  readonly simpleName: string;
  /** Undefined for a class that has no counterpart here. */
  readonly kinds: readonly PayloadKind[] | undefined;
  readonly at: Position | string;
}

function entryOf(field: Entry['field'], contentType: string, className: string, at: Entry['at']): Entry {
  const isUpstream = /^org\.(apache\.(axis2|synapse)|wso2)\./.test(className);
  const simpleName = isUpstream ? className.slice(className.lastIndexOf('.') + 1) : '';
  const kinds = CLASS_KINDS.find(([pattern]) => pattern.test(simpleName))?.[1];
  return { field, mediaType: mediaTypeOf(contentType), className, simpleName, kinds, at };
}

/** Builders first. */
function entriesOf(values: FormatValues): Entry[] {
  const named = (field: 'builders' | 'formatters'): Entry[] =>
    [...values[field]].map(([name, className]) =>
      entryOf(field, NAMED_TYPES.get(name) ?? MediaType.binary, className, name),
    );
  const custom = (field: 'customBuilders' | 'customFormatters'): Entry[] =>
    values[field].map(({ contentType, className, at }) => entryOf(field, contentType, className, at));
  return [...named('builders'), ...custom('customBuilders'), ...named('formatters'), ...custom('customFormatters')];
}

/** The formats that the settings choose, by media type. The first entry for a type wins. */
export function customKindsOf(values: FormatValues): Map<string, PayloadKind> {
  const chosen = new Map<string, PayloadKind>();
  for (const { mediaType, kinds } of entriesOf(values)) {
    // SOAP's classes have two kinds, as the version and the action come from SOAP's own media types.
    if (kinds?.length !== 1 || FIXED_TYPES.has(mediaType) || !PLAIN_TYPE.test(mediaType)) continue;
    if (!chosen.has(mediaType)) chosen.set(mediaType, kinds[0]!);
  }
  return chosen;
}

type Mismatch = [code: ProblemCode, text: string, hint: string];

function mismatch({ mediaType, className, simpleName, kinds }: Entry, chosen?: PayloadKind): Mismatch | undefined {
  const actual = chosen ?? builtInKindOf(mediaType);
  const isPackage = mediaType === RELATED_TYPE || mediaType === XOP_TYPE;
  if (kinds?.includes(actual) || (isPackage && /^(MIME|MTOM|SOAP)/.test(simpleName))) return undefined;
  const text = `${className} is not used: "${mediaType}" is read and written by the built-in ${actual} format`;
  if (!kinds) {
    const hint = 'Such a payload passes through unchanged; to convert it, use a <class> or <script> mediator.';
    return ['unsupported', text, hint];
  }
  if (kinds[0] === 'binary')
    return ['no-effect', text, 'Remove it: a payload that no mediator reads passes through unchanged anyway.'];
  if (!PLAIN_TYPE.test(mediaType)) return ['unsupported', text, 'Give each media type in full, and not a pattern.'];
  const usual = MediaType[kinds[0]!];
  const hint = simpleName.endsWith('Formatter')
    ? `Set the axis2 property messageType to ${usual}, and then ContentType to "${mediaType}".`
    : `Send it as ${usual}, or set that as the content type of the listener that reads it.`;
  return ['unsupported', text, hint];
}

export function checkMessageFormats(values: FormatValues, report: Report<string>): void {
  const chosen = customKindsOf(values);
  for (const entry of entriesOf(values)) {
    const found = mismatch(entry, chosen.get(entry.mediaType));
    if (found) report.warn(entry.field, ...found, entry.at);
  }
}
