import type { Position, ProblemCode } from '../../diagnostics/problems.ts';
import {
  kindOf,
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

/** The media type alone picks a reader and a writer, so these are only checked against that choice. */
export const messageFormatKeys = {
  builders: key.table('message_builders', `Builder classes for the usual media types. ${CHECKED}`),
  formatters: key.table('message_formatters', `Formatter classes for the usual media types. ${CHECKED}`),
  customBuilders: key.tables('custom_message_builders', `Builders for other media types. ${CHECKED}`, columns, {
    aliases: ['axis2.messageBuilders'],
  }),
  customFormatters: key.tables('custom_message_formatters', `Formatters for other media types. ${CHECKED}`, columns, {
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

type Mismatch = [code: ProblemCode, text: string, hint: string];

function mismatch(contentType: string, className: string): Mismatch | undefined {
  const isUpstream = /^org\.(apache\.(axis2|synapse)|wso2)\./.test(className);
  const simpleName = isUpstream ? className.slice(className.lastIndexOf('.') + 1) : '';
  const kinds = CLASS_KINDS.find(([pattern]) => pattern.test(simpleName))?.[1];
  const mediaType = mediaTypeOf(contentType);
  const actual = kindOf(mediaType);
  const isPackage = mediaType === RELATED_TYPE || mediaType === XOP_TYPE;
  if (kinds?.includes(actual) || (isPackage && /^(MIME|MTOM|SOAP)/.test(simpleName))) return undefined;
  const text = `${className} is not used: "${contentType}" is read and written by the built-in ${actual} format`;
  if (!kinds) {
    const hint = 'Such a payload passes through unchanged; to convert it, use a <class> or <script> mediator.';
    return ['unsupported', text, hint];
  }
  if (kinds[0] === 'binary')
    return ['no-effect', text, 'Remove it: a payload that no mediator reads passes through unchanged anyway.'];
  const usual = MediaType[kinds[0]!];
  const hint = simpleName.endsWith('Formatter')
    ? `Set the axis2 property messageType to ${usual}, and then ContentType to "${contentType}".`
    : `Send it as ${usual}, or set that as the content type of the listener that reads it.`;
  return ['unsupported', text, hint];
}

export function checkMessageFormats(values: Values<typeof messageFormatKeys>, report: Report<string>): void {
  const check = (field: string, contentType: string, className: string, at: Position | string): void => {
    const found = mismatch(contentType, className);
    if (found) report.warn(field, ...found, at);
  };
  for (const field of ['builders', 'formatters'] as const) {
    for (const [name, className] of values[field])
      check(field, NAMED_TYPES.get(name) ?? MediaType.binary, className, name);
  }
  for (const field of ['customBuilders', 'customFormatters'] as const) {
    for (const { contentType, className, at } of values[field]) check(field, contentType, className, at);
  }
}
