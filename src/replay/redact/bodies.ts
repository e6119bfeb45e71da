import { setAt } from '../../json/path/edit.ts';
import { parseJson } from '../../json/reader.ts';
import { isJsonNumberText, JsonNumber, type JsonValue } from '../../json/value.ts';
import { writeJson } from '../../json/writer.ts';
import { parameterOf } from '../../message/content-type.ts';
import { encodeText } from '../../platform/charset.ts';
import { formDecode } from '../../platform/percent.ts';
import { parseXml } from '../../xml/reader.ts';
import { writeXmlBytes } from '../../xml/writer.ts';
import type { XPathNode } from '../../xml/xpath/values.ts';
import type { Content } from '../capture.ts';
import { bodyKind, bodyText, charsetOf, headerOf } from '../content.ts';
import type { Selectors } from '../selectors.ts';
import { NUMBER_MASK, type Secrets } from './secrets.ts';

type Change = (text: string) => string;

/** Masks what the rules select. Returns `plain` itself when that is nothing, and throws when it cannot be parsed. */
export function maskBody(content: Content, plain: Buffer, rules: Selectors, secrets: Secrets, depth = 0): Buffer {
  const kind = bodyKind(content, plain);
  const hide: Change = (text) => secrets.hide(text);
  if (kind === 'json' && rules.hasJson) {
    let root = parseJson(bodyText(content, plain));
    const found = rules.inJson(root);
    for (const place of found) {
      if (place.value === root) root = changeJson(root, hide);
      else setAt(place, changeJson(place.value, hide));
    }
    return found.length > 0 ? encodeText(writeJson(root), charsetOf(content)) : plain;
  }
  if (kind === 'xml' && rules.hasXml) return changeXml(content, plain, (document) => rules.inXml(document), hide);
  if (kind === 'form') return changeBytes(plain, (text) => maskParameters(text, rules, secrets));
  return kind === 'multipart' ? changeBytes(plain, (text) => maskParts(content, text, rules, secrets, depth)) : plain;
}

/** Masks the known secrets in a body's values, and leaves its names alone. */
export function scrubBody(content: Content, plain: Buffer, { scrub }: Secrets): Buffer {
  const kind = bodyKind(content, plain);
  try {
    if (kind === 'xml') return changeXml(content, plain, (document) => [document], scrub);
    if (kind === 'json') {
      const root = parseJson(bodyText(content, plain));
      const before = writeJson(root);
      const after = writeJson(changeJson(root, scrub));
      return after === before ? plain : encodeText(after, charsetOf(content));
    }
  } catch {
    // A malformed body is searched as bytes.
  }
  return changeBytes(plain, kind === 'form' ? (text) => changeParameterValues(text, scrub) : scrub);
}

export function maskParameters(query: string, rules: Selectors, secrets: Secrets): string {
  return query.replace(/(^|&)([^&=]*)=([^&]*)/g, (whole, start: string, name: string, value: string) =>
    rules.parameters.has(formDecode(name).toLowerCase()) ? `${start}${name}=${secrets.hide(formDecode(value))}` : whole,
  );
}

export function changeParameterValues(query: string, change: Change): string {
  return query.replace(
    /(^|&)([^&=]*=)?([^&]*)/g,
    (_, start: string, name = '', value = '') => start + name + change(value),
  );
}

function changeBytes(bytes: Buffer, change: Change): Buffer {
  const before = bytes.toString('latin1');
  const after = change(before);
  return after === before ? bytes : Buffer.from(after, 'latin1');
}

/** Keeps the shape, and changes each string and number in it. */
function changeJson(value: JsonValue, change: Change): JsonValue {
  if (typeof value === 'string') return change(value);
  if (value instanceof JsonNumber) {
    const text = change(value.text);
    return new JsonNumber(isJsonNumberText(text) ? text : NUMBER_MASK);
  }
  if (Array.isArray(value)) return value.map((item) => changeJson(item, change));
  if (!(value instanceof Map)) return value;
  for (const [key, member] of value) value.set(key, changeJson(member, change));
  return value;
}

function changeXml(content: Content, plain: Buffer, select: Selectors['inXml'], change: Change): Buffer {
  const charset = charsetOf(content);
  const document = parseXml(plain, { charset });
  document.modified = false;
  const pending: XPathNode[] = select(document);
  const changed = new Set<XPathNode>();
  for (let node = pending.pop(); node; node = pending.pop()) {
    if (node.kind === 'element') for (const attribute of node.attributes) pending.push(attribute);
    if (node.kind === 'element' || node.kind === 'document') {
      for (const child of node.children) pending.push(child);
    } else if (node.kind !== 'namespace' && !changed.has(node)) {
      changed.add(node);
      const value = change(node.value);
      if (value !== node.value) node.value = value;
      // XPath gives the first of a run of text and CDATA nodes for all of them.
      const next = node.kind === 'text' ? node.nextSibling : undefined;
      if (next?.kind === 'text' && !changed.has(next)) pending.push(next);
    }
  }
  if (!document.modified) return plain;
  return writeXmlBytes(document, { charset, declaration: plain.toString('latin1', 0, 6) === '<?xml ' });
}

function maskParts(content: Content, text: string, rules: Selectors, secrets: Secrets, depth: number): string {
  const boundary = parameterOf(headerOf(content, 'content-type'), 'boundary');
  if (!boundary || depth > 8) throw new Error('the parts cannot be told apart');
  const maskPart = (part: string): string => {
    const start = part.indexOf('\r\n\r\n') + 4;
    if (start < 4) return part;
    const headers = part.slice(0, start).replace(/^([\w-]+):\s*/gm, '$1: ');
    const inner: Content = { headers, body: undefined, form: 'whole' };
    const name = parameterOf(headerOf(inner, 'content-disposition'), 'name');
    const body = Buffer.from(part.slice(start, -2), 'latin1');
    const masked = rules.parameters.has(name?.toLowerCase() ?? '')
      ? secrets.hide(body.toString())
      : maskBody(inner, body, rules, secrets, depth + 1).toString('latin1');
    return part.slice(0, start) + masked + part.slice(-2);
  };
  return text.split(`--${boundary}`).map(maskPart).join(`--${boundary}`);
}
