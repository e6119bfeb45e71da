import type { FlowMessage } from '../../engine/flow-message.ts';
import { isXmlKind, MediaType } from '../../message/content-type.ts';
import { Payload } from '../../message/payload.ts';
import { XmlElement } from '../../xml/tree.ts';
import { type Placement, placeJson, type Result } from '../placement.ts';

export function placeResult(
  message: FlowMessage,
  placement: Placement,
  operation: string,
  result: Result,
  attributes: Result = {},
): void {
  const whole = { success: true, ...result };
  if (placement.isJson) {
    placeJson(message, placement, whole, attributes);
    return;
  }
  const xml = toXml(`${operation}Result`, whole);
  if (placement.property) {
    message.properties.set(placement.property, 'fileExists' in result ? String(result.fileExists) : xml);
    return;
  }
  // Replacing the payload outright spares reading it.
  message.setPayload(Payload.ofXml(xml, message.flow.soapVersion));
  if (message.outputKind !== 'json' && !isXmlKind(message.outputKind)) message.setMessageType(MediaType.xml);
}

function toXml(name: string, value: unknown): XmlElement {
  const element = new XmlElement(name);
  if (typeof value !== 'object') return element.setText(String(value));
  if (Array.isArray(value)) {
    for (const item of value) element.append(toXml('file', item));
    return element;
  }
  for (const [key, part] of Object.entries(value as Result)) {
    if (name !== 'directory') element.append(toXml(key, part));
    else if (Array.isArray(part)) for (const item of part) element.append(toXml(key, item));
    else element.setAttribute(key, String(part));
  }
  return element;
}
