import type { FlowMessage } from '../../engine/flow-message.ts';
import { MediaType } from '../../message/content-type.ts';
import { writeForm } from '../../message/formats/form.ts';
import { Payload } from '../../message/payload.ts';
import { setProperty } from '../../message/scopes.ts';
import { valueText } from '../../message/values.ts';
import type { LeafFields } from './leaf-shape.ts';

export type Format = LeafFields['format'];

/** Whether `applyFormat` must parse the payload. A message that is already in the format is relayed as it is. */
export function formatReadsPayload(message: FlowMessage, format: Format): boolean {
  return format === 'get' || ((format === 'soap11' || format === 'soap12') && !isAlready(message, format));
}

function isAlready(message: FlowMessage, version: 'soap11' | 'soap12'): boolean {
  const { payload } = message;
  return !message.isRest && !payload.isParsed && payload.kind === version && message.outputKind === version;
}

/** Converts the message to the endpoint's format, and gives the address with whatever the format adds to it. */
export function applyFormat(message: FlowMessage, format: Format, address: string, takesPostfix: boolean): string {
  if (format) message.wasSentPlain = format !== 'soap11' && format !== 'soap12';
  if (format === 'soap11' || format === 'soap12') {
    if (!isAlready(message, format)) message.convertToSoap(format);
    message.axis2.set('HTTP_METHOD', 'POST');
    return address;
  }
  if (format === 'pox' && message.outputKind !== 'xml') message.setMessageType(MediaType.xml);
  const postfix = takesPostfix && (message.isRest || format === 'rest') && message.axis2.get('REST_URL_POSTFIX');
  const url = postfix ? joinPostfix(address, valueText(postfix)) : address;
  if (format !== 'get') return url;
  message.axis2.set('HTTP_METHOD', 'GET');
  const { content } = message;
  const query = content && writeForm(content);
  return content ? joinPostfix(url, `${encodeURIComponent(content.localName)}${query ? `?${query}` : ''}`) : url;
}

/** For a failed send: a fault handler finds the request's own method and type, not those of the endpoint. */
export function undoShaping(message: FlowMessage, format: Format): () => void {
  const { wasSentPlain } = message;
  const method = message.axis2.get('HTTP_METHOD');
  if (!format) return () => setProperty(message, 'axis2', 'HTTP_METHOD', method);
  const labels = message.clone(new Payload());
  return () => {
    message.adoptLabels(labels);
    message.wasSentPlain = wasSentPlain;
  };
}

/** Joins paths with exactly one slash, and queries with `&`. */
function joinPostfix(address: string, postfix: string): string {
  const [base, baseQuery] = splitQuery(address);
  const [path, query] = splitQuery(postfix);
  const trimmed = base.endsWith('/') ? base.slice(0, -1) : base;
  const joined = path === '' || path.startsWith('/') ? trimmed + path : `${trimmed}/${path}`;
  const queries = baseQuery && query ? `${baseQuery}&${query}` : baseQuery || query;
  return queries ? `${joined}?${queries}` : joined;
}

function splitQuery(url: string): [path: string, query: string] {
  const cut = url.indexOf('?');
  return cut < 0 ? [url, ''] : [url.slice(0, cut), url.slice(cut + 1)];
}
