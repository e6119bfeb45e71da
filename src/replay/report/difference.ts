import { clipped } from '../../diagnostics/wording.ts';
import { type Capture, mainRequest } from '../capture.ts';
import type { Change } from '../compare/change.ts';

export interface Finding extends Change {
  readonly kind: 'changed' | 'added' | 'removed' | 'missing-call' | 'extra-call' | 'rerouted-call';
  /** Who would see it: `client`, or the method and address of a back end. */
  readonly to: string;
}

/** What is known of one transaction, or one replayed request. */
export interface Verdict {
  readonly id: string;
  readonly time: string;
  readonly service: string;
  readonly method: string;
  readonly url: string;
  readonly changes: readonly Finding[];
  /** Why it could not be judged. */
  readonly skipped?: string;
  /** A part of it was not compared, since it is made from a masked value. */
  readonly isPartial?: boolean;
}

const LONGEST_VALUE = 300;

export function findingOf(to: string, change: Change): Finding {
  const kind = change.before === undefined ? 'added' : change.after === undefined ? 'removed' : 'changed';
  return { kind, to, ...change };
}

export function verdictOf(capture: Capture, changes: readonly Finding[], request = mainRequest(capture)): Verdict {
  const { id, service } = capture;
  return {
    id,
    time: changes.length > 0 ? new Date(capture.time).toISOString() : '',
    service,
    method: request.method,
    url: request.url,
    changes: changes.map((change) => ({ ...change, before: shortCopy(change.before), after: shortCopy(change.after) })),
  };
}

function shortCopy(text: string | undefined): string | undefined {
  // The copy lets go of the body that the text is a slice of.
  return text && Buffer.from(clipped(text, LONGEST_VALUE)).toString();
}

/** Such as `$.total: 10 → 12`. */
export function findingText({ kind, to, path, before, after }: Finding): string {
  if (kind === 'missing-call') return `missing call: ${to}`;
  if (kind === 'extra-call') return `extra call: ${to}`;
  if (kind === 'rerouted-call') return `re-routed call: ${before} → ${after}`;
  const head = `${to === 'client' || to === 'answer' ? to : `to ${to}`}: ${path}`;
  if (kind === 'changed') return `${head}: ${before} → ${after}`;
  return `${head} ${kind}: ${before ?? after}`;
}
