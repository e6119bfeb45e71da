import { percentDecode } from '../../platform/percent.ts';
import { XmlElement, XmlText } from '../../xml/tree.ts';
import { writeXmlBytes } from '../../xml/writer.ts';
import { tooLarge } from '../content.ts';
import { MediaType, parameterOf, quote, RELATED_TYPE, withParameter, XOP_TYPE } from '../content-type.ts';
import { PAYLOAD_NAMESPACE, soapVersionOf } from '../envelope.ts';
import { HeaderMap } from '../headers.ts';
import { type MimePart, readParts, writeParts } from './mime-parts.ts';

const XOP_NAMESPACE = 'http://www.w3.org/2004/08/xop/include';
const XMIME_NAMESPACES = ['http://www.w3.org/2005/05/xmlmime', 'http://www.w3.org/2004/11/xmlmime'];

export type Packaging = 'mtom' | 'swa';

/** What came beside an envelope in a multipart/related body. */
export interface Attachments {
  /** The parts that no `xop:Include` named: those of SOAP with Attachments. */
  readonly parts: readonly MimePart[];
  /** The base64 text of each part that was included, with its media type. Wherever that text ends up, it is binary. */
  readonly binaries: ReadonlyMap<string, string>;
}

export interface SoapPackage {
  readonly root: MimePart;
  readonly others: readonly MimePart[];
}

export function openPackage(bytes: Buffer, contentType: string | undefined): SoapPackage {
  const parts = readParts(bytes, parameterOf(contentType, 'boundary'));
  const start = parameterOf(contentType, 'start');
  const root = start ? parts.find((part) => idOf(part) === bareId(start)) : parts[0];
  if (!root) throw new Error(`the multipart body has no root part${start ? ` ${start}` : ''}`);
  return { root, others: parts.filter((part) => part !== root) };
}

function bareId(id: string): string {
  return id.trim().replace(/^(?:cid:)?<?|>$/g, '');
}

function idOf({ headers }: MimePart): string {
  return bareId(headers.get('Content-ID') ?? '');
}

/** Puts each included part in the place of its `xop:Include`, as base64 text. */
export function inlineIncludes(envelope: XmlElement, { root, others }: SoapPackage, maxBytes: number): Attachments {
  const byId = new Map(others.map((part) => [idOf(part), part]));
  const unused = new Set(others);
  const binaries = new Map<string, string>();
  let size = root.content.length;
  for (const include of leavesOf(envelope).filter((leaf) => leaf.is(XOP_NAMESPACE, 'Include'))) {
    const id = bareId(include.attribute('href') ?? '');
    const part = byId.get(percentDecode(id)) ?? byId.get(id);
    if (!part) throw new Error(`xop:Include names the part ${JSON.stringify(id)}, which the message does not have`);
    // One part may be included any number of times.
    size += part.content.length;
    if (size > maxBytes) throw tooLarge(maxBytes);
    const text = part.content.toString('base64');
    binaries.set(text, part.headers.get('Content-Type') ?? MediaType.binary);
    unused.delete(part);
    const { parent } = include;
    if (parent?.kind === 'element' && parent.elements().length === 1) parent.setText(text);
    else include.replaceWith(new XmlText(text));
  }
  return { parts: [...unused], binaries };
}

function leavesOf(element: XmlElement, leaves: XmlElement[] = []): XmlElement[] {
  const children = element.elements();
  if (children.length === 0) leaves.push(element);
  for (const child of children) leavesOf(child, leaves);
  return leaves;
}

export interface PackageOptions {
  readonly packaging: Packaging;
  readonly attachments: Attachments | undefined;
  readonly charset: string;
  readonly action: string | undefined;
  /** Makes the boundary and the parts' ids unique. */
  readonly uuid: string;
}

export function writePackage(envelope: XmlElement, options: PackageOptions): { contentType: string; body: Buffer } {
  const { packaging, attachments, charset, uuid } = options;
  const version = soapVersionOf(envelope) ?? 'soap11';
  const soapType = MediaType[version];
  const isMtom = packaging === 'mtom';
  const written = isMtom ? envelope.clone() : envelope;
  const included = isMtom ? extractBinaries(written, attachments, uuid) : [];
  const rootType = isMtom
    ? `${XOP_TYPE}; charset=${charset}; type=${quote(soapType)}`
    : `${soapType}; charset=${charset}`;
  const root = partOf(`0.${uuid}@myelin`, rootType, writeXmlBytes(written, { charset, declaration: true }));
  const boundary = `myelin-${uuid}`;
  const parameters = {
    boundary,
    type: isMtom ? XOP_TYPE : soapType,
    start: root.headers.get('Content-ID'),
    'start-info': isMtom ? soapType : undefined,
    action: (version === 'soap12' && options.action) || undefined,
  };
  return {
    contentType: Object.entries(parameters).reduce(
      (type, [name, value]) => withParameter(type, name, value),
      RELATED_TYPE,
    ),
    body: writeParts([root, ...included, ...(attachments?.parts ?? []).map(asBinary)], boundary),
  };
}

function extractBinaries(envelope: XmlElement, attachments: Attachments | undefined, uuid: string): MimePart[] {
  const parts: MimePart[] = [];
  for (const leaf of leavesOf(envelope)) {
    const { text } = leaf;
    const declared = XMIME_NAMESPACES.map((namespace) => leaf.attribute('contentType', namespace)).find(Boolean);
    const type =
      declared ?? attachments?.binaries.get(text) ?? (leaf.is(PAYLOAD_NAMESPACE, 'binary') && MediaType.binary);
    if (!type || !text) continue;
    const content = Buffer.from(text, 'base64');
    // Only canonical base64 comes back as the same text, which a signature may cover.
    if (content.toString('base64') !== text) continue;
    const id = `${parts.length + 1}.${uuid}@myelin`;
    parts.push(partOf(id, type, content));
    leaf.replaceChildren(new XmlElement('xop:Include', XOP_NAMESPACE).setAttribute('href', `cid:${id}`));
  }
  return parts;
}

function partOf(id: string, type: string, content: Buffer): MimePart {
  const headers = new HeaderMap(['Content-Type', type, 'Content-Transfer-Encoding', 'binary', 'Content-ID', `<${id}>`]);
  return { headers, content };
}

/** A base64 part was decoded when it was read. */
function asBinary({ headers, content }: MimePart): MimePart {
  if (headers.get('Content-Transfer-Encoding')?.toLowerCase() !== 'base64') return { headers, content };
  const relabelled = headers.clone();
  relabelled.set('Content-Transfer-Encoding', 'binary');
  relabelled.delete('Content-Length');
  return { headers: relabelled, content };
}
