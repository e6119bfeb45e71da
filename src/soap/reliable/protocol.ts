import type { Message } from '../../message/message.ts';
import type { XmlElement } from '../../xml/tree.ts';
import { childrenOf, elementsOf, mustUnderstand } from '../elements.ts';

export const WSRM = 'http://docs.oasis-open.org/ws-rx/wsrm/200702';
export const ACKNOWLEDGEMENT_ACTION = `${WSRM}/SequenceAcknowledgement`;
export const rm = elementsOf('wsrm', WSRM);

/** How many messages one process has under way in a sequence, and how far ahead a destination lets one wait. */
export const WINDOW = 32;

/** Message numbers, as runs in rising order that do not touch. */
export type Ranges = readonly (readonly [lower: number, upper: number])[];

export function identifierIn(element: XmlElement | undefined): string {
  return element?.element('Identifier', WSRM)?.text.trim() ?? '';
}

/** Undefined unless the Sequence header has a positive integer. */
export function numberIn(header: XmlElement | undefined): number | undefined {
  const text = header?.element('MessageNumber', WSRM)?.text.trim() ?? '';
  return /^\+?0*[1-9]\d{0,14}$/.test(text) ? Number(text) : undefined;
}

export function about(localName: string, identifier: string, ...content: (XmlElement | false)[]): XmlElement {
  return rm(localName, {}, rm('Identifier', {}, identifier), ...content);
}

export function sequenceHeader(id: string, number: number, envelope: XmlElement): XmlElement {
  return mustUnderstand(about('Sequence', id, rm('MessageNumber', {}, String(number))), envelope);
}

export function acknowledgement(id: string, ranges: Ranges, isFinal: boolean): XmlElement {
  const runs = ranges.map(([lower, upper]) => rm('AcknowledgementRange', { Lower: `${lower}`, Upper: `${upper}` }));
  return about('SequenceAcknowledgement', id, ...runs, runs.length === 0 && rm('None'), isFinal && rm('Final'));
}

/** Removes the protocol's header blocks from a SOAP message. */
export function takeBlocks(message: Message): XmlElement[] {
  const blocks = message.soapHeader?.elements().filter(({ namespace }) => namespace === WSRM) ?? [];
  for (const block of blocks) block.remove();
  return blocks;
}

/** Undefined when the blocks say nothing of that sequence. */
export function acknowledgedIn(blocks: readonly XmlElement[], id: string): Ranges | undefined {
  const own = blocks.filter((block) => block.localName === 'SequenceAcknowledgement' && identifierIn(block) === id);
  const runs = own.flatMap((block) => childrenOf(block, 'AcknowledgementRange', WSRM));
  return own[0] && merged(runs.map((run) => [Number(run.attribute('Lower')), Number(run.attribute('Upper'))]));
}

export function merged(runs: Ranges): Ranges {
  const ranges: [number, number][] = [];
  for (const [lower, upper] of runs.filter(([lower, upper]) => lower <= upper).sort(([a], [b]) => a - b)) {
    const last = ranges.at(-1);
    if (last && lower <= last[1] + 1) last[1] = Math.max(last[1], upper);
    else ranges.push([lower, upper]);
  }
  return ranges;
}
