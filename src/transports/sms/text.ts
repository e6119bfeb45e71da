import type { FlowMessage } from '../../engine/flow-message.ts';
import { isXmlKind, kindOf, MediaType, mediaTypeOf, parameterOf } from '../../message/content-type.ts';
import { newEnvelope } from '../../message/envelope.ts';
import { decodeText } from '../../platform/charset.ts';
import { XmlElement } from '../../xml/tree.ts';
import { writeXmlBytes } from '../../xml/writer.ts';
import { type Content, wholeContent } from '../common/departure.ts';

interface Request {
  readonly service: string;
  readonly operation: string;
  readonly content: Content;
}

const NAME = /^[A-Za-z_][\w.-]*$/;

/** Reads `Service:operation:name=value:…` as a SOAP request. Undefined for any other text. */
export function parseRequest(text: string): Request | undefined {
  const [service = '', operation = '', ...pairs] = text.split(':').map((part) => part.trim());
  if (!NAME.test(operation)) return undefined;
  const element = new XmlElement(operation);
  for (const pair of pairs.filter(Boolean)) {
    const [, name = '', value] = /^([^=\s]*)\s*=\s*(.*)$/s.exec(pair) ?? [];
    if (!NAME.test(name) || value === undefined) return undefined;
    element.append(new XmlElement(name).setText(value.replace(/[^\P{Cc}\t\r\n]/gu, ' ')));
  }
  const bytes = writeXmlBytes(newEnvelope('soap11', element).root, { charset: 'UTF-8' });
  return { service, operation, content: { bytes, contentType: MediaType.soap11 } };
}

/** A phone shows the words of an XML payload, not its markup. */
export async function textOf(message: FlowMessage): Promise<string> {
  const { bytes, contentType } = await wholeContent(message);
  if (bytes.length === 0 || contentType === undefined || !isXmlKind(kindOf(mediaTypeOf(contentType)))) {
    return decodeText(bytes, parameterOf(contentType, 'charset'));
  }
  return message.content ? wordsOf(message.content).join(' ') : '';
}

function wordsOf(element: XmlElement): string[] {
  const children = element.elements();
  return children.length > 0 ? children.flatMap(wordsOf) : [element.text.trim()].filter(Boolean);
}

/** A number with a plus is international; a sender with letters is a name. */
export function addressFields(side: 'source' | 'dest', address: string): object {
  const [ton, npi] = address.startsWith('+') ? [1, 1] : /\D/.test(address) ? [5, 0] : [0, 1];
  return {
    [side === 'dest' ? 'destination_addr' : 'source_addr']: address.replace(/^\+/, ''),
    [`${side}_addr_ton`]: ton,
    [`${side}_addr_npi`]: npi,
  };
}
