import { formDecode, percentEncode } from '../../platform/percent.ts';
import { XmlElement, XmlText } from '../../xml/tree.ts';
import { keyOfName, nameOfKey } from '../conversion/names.ts';

export function readForm(bytes: Buffer, charset: string | undefined): XmlElement {
  const form = new XmlElement('xformValues');
  const decode = (text: string): string => formDecode(text, charset);
  // Unescaped bytes are escaped first, so that they are decoded in the same charset as the rest.
  const text = bytes.toString('latin1').replace(/[\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16)}`);
  for (const pair of text.split('&')) {
    if (!pair) continue;
    const cut = pair.includes('=') ? pair.indexOf('=') : pair.length;
    const field = new XmlElement(nameOfKey(decode(pair.slice(0, cut))));
    form.append(field.append(new XmlText(decode(pair.slice(cut + 1)))));
  }
  return form;
}

export function writeForm(content: XmlElement, charset?: string): string {
  return content
    .elements()
    .map((field) => `${percentEncode(keyOfName(field.localName), charset)}=${percentEncode(field.text, charset)}`)
    .join('&');
}
