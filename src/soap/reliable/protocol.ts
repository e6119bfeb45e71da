import type { XmlElement } from '../../xml/tree.ts';
import { elementsOf } from '../elements.ts';

export const WSRM = 'http://docs.oasis-open.org/ws-rx/wsrm/200702';
export const rm = elementsOf('wsrm', WSRM);

/** How far ahead of the oldest unacknowledged message a source sends, and a destination lets a message wait. */
export const WINDOW = 32;

export function identifierIn(element: XmlElement | undefined): string {
  return element?.element('Identifier', WSRM)?.text.trim() ?? '';
}

export function about(localName: string, identifier: string, ...content: (XmlElement | false)[]): XmlElement {
  return rm(localName, {}, rm('Identifier', {}, identifier), ...content);
}
