import { isUtf8 } from 'node:buffer';
import { replaceForbidden } from '../../xml/escape.ts';
import { XmlElement, XmlText } from '../../xml/tree.ts';
import type { DecodedMessage } from './codec/decode.ts';
import type { Field, Fields } from './codec/message.ts';
import type { SessionSettings } from './session/settings.ts';

/** The id holds the bytes themselves, so that they survive any step, store or hop that the XML does. */
export const RAW_DATA_SCHEME = 'cid:base64.';

type Encoding = SessionSettings['encoding'];

function textOf(value: string, encoding: Encoding): string | undefined {
  const bytes = encoding === 'utf8' && /[\x80-\xff]/.test(value) ? Buffer.from(value, 'latin1') : undefined;
  const text = bytes ? bytes.toString() : value;
  return replaceForbidden(text) !== text || (bytes && !isUtf8(bytes)) ? undefined : text;
}

function fieldElement({ tag, value }: Field, encoding: Encoding): XmlElement {
  const element = new XmlElement('field').setAttribute('id', String(tag));
  const text = textOf(value, encoding);
  if (text === undefined) {
    const href = RAW_DATA_SCHEME + Buffer.from(value, 'latin1').toString('base64url');
    element.appendChild(new XmlElement('rawdata').setAttribute('href', href));
  } else if (text !== '') {
    // A carriage return would not come out of a CDATA section as it went in.
    element.appendChild(new XmlText(text, /[<&]/.test(text) && !text.includes('\r')));
  }
  return element;
}

function levelElement(name: string, fields: Fields, encoding: Encoding): XmlElement {
  const level = new XmlElement(name);
  for (const each of fields) level.appendChild(fieldElement(each, encoding));
  for (const { tag, entries } of fields) {
    if (!entries?.length) continue;
    const groups = new XmlElement('groups').setAttribute('id', String(tag));
    for (const entry of entries) groups.appendChild(levelElement('group', entry, encoding));
    level.appendChild(groups);
  }
  return level;
}

/** The `<message>` element that mediation sees. */
export function toXml(message: DecodedMessage, session: string, counter: number, encoding: Encoding): XmlElement {
  const sorted = (fields: Fields): Fields => fields.toSorted((a, b) => a.tag - b.tag);
  return new XmlElement('message')
    .setAttribute('inSession', session)
    .setAttribute('counter', String(counter))
    .append(
      levelElement('header', sorted(message.header), encoding),
      levelElement('body', message.dictionary ? sorted(message.body) : message.body, encoding),
      levelElement('trailer', sorted(message.trailer), encoding),
    );
}
