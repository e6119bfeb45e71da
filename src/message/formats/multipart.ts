import { decodeText, encodeText } from '../../platform/charset.ts';
import { XmlElement, XmlText } from '../../xml/tree.ts';
import { writeXml } from '../../xml/writer.ts';
import { MediaType, parameterOf, quote } from '../content-type.ts';
import { keyOfName, nameOfKey } from '../conversion/names.ts';
import { HeaderMap } from '../headers.ts';
import { type MimePart, readParts, writeParts } from './mime-parts.ts';

/** Axis2's way to spell a file part: `<file name filename content-type>` in this namespace. */
const FORM_DATA_NAMESPACE = 'http://org.apache.axis2/xsd/form-data';

export function readMultipart(bytes: Buffer, contentType: string | undefined): XmlElement {
  const form = new XmlElement('mediate');
  for (const { headers, content } of readParts(bytes, parameterOf(contentType, 'boundary'))) {
    const disposition = headers.get('Content-Disposition');
    const filename = parameterOf(disposition, 'filename');
    const type = headers.get('Content-Type');
    const field = new XmlElement(nameOfKey(parameterOf(disposition, 'name') ?? ''));
    if (filename !== undefined) field.setAttribute('filename', filename);
    if (type !== undefined) field.setAttribute('content-type', type);
    const charset = parameterOf(type, 'charset') ?? parameterOf(contentType, 'charset');
    const text = filename === undefined ? decodeText(content, charset) : content.toString('base64');
    form.append(field.append(new XmlText(text)));
  }
  return form;
}

export function writeMultipart(content: XmlElement, boundary: string): Buffer {
  return writeParts(content.elements().map(partOf), boundary);
}

function partOf(field: XmlElement): MimePart {
  const isAxisFile = field.is(FORM_DATA_NAMESPACE, 'file');
  const attribute = (name: string): string | undefined =>
    field.attribute(name) ?? field.attribute(name, FORM_DATA_NAMESPACE);
  const name = attribute('name') ?? keyOfName(field.localName);
  const filename = attribute('filename') ?? (isAxisFile ? name : undefined);
  const type = attribute('content-type') ?? (filename === undefined ? undefined : MediaType.binary);
  const disposition = `form-data; name=${quote(name)}${filename === undefined ? '' : `; filename=${quote(filename)}`}`;
  const headers = new HeaderMap(['Content-Disposition', disposition]);
  if (type !== undefined) headers.append('Content-Type', type);
  if (filename !== undefined) return { headers, content: Buffer.from(field.text, 'base64') };
  const text = field.firstElement() ? field.children.map((child) => writeXml(child)).join('') : field.text;
  return { headers, content: encodeText(text, parameterOf(type, 'charset')) };
}
