import { distance } from 'fastest-levenshtein';
import type { Problems } from '../diagnostics/problems.ts';
import type { Entry, Table } from './entries.ts';
import { fullName, type Key, type Section } from './spec.ts';

interface Declared {
  readonly name: string;
  readonly spec: Key<unknown>;
}

/** Reports the entries that no key claimed. Call it after every section has been read. */
export function reportUnknownKeys(table: Table, sections: readonly Section[], problems: Problems): void {
  const unclaimed = [...table.entries].filter(([, entry]) => !entry.used);
  if (unclaimed.length === 0) return;
  const declared = sections.flatMap(declaredNames);
  const ineffective = new Map<Key<unknown>, [subject: string, entry: Entry][]>();
  for (const [name, entry] of unclaimed) {
    const covering = declared.filter((candidate) => covers(candidate, name));
    const cover = covering.sort((a, b) => b.name.length - a.name.length)[0];
    const meant = cover?.name === name ? undefined : intended(name, declared, cover !== undefined);
    if (meant?.spec.security) {
      const hint = `Did you mean "${meant.name}"? That key protects the server, so a likely misspelling is an error.`;
      problems.error('unknown-setting', entry.at, `there is no setting ${name}`, hint);
    } else if (cover?.spec.type === 'no-effect') {
      const subject = name.startsWith(`${cover.name}.`) ? `[${cover.name}]` : name;
      ineffective.set(cover.spec, [...(ineffective.get(cover.spec) ?? []), [subject, entry]]);
    } else if (!cover || meant) {
      warnUnknown(name, entry, meant, problems);
    }
  }
  for (const [spec, found] of ineffective) {
    const subjects = [...new Set(found.map(([subject]) => subject))];
    const text = `${subjects.join(', ')} ${subjects.length > 1 ? 'have' : 'has'} no effect: ${spec.summary}`;
    problems.warn('no-effect', found[0]![1].at, text);
  }
}

function warnUnknown(name: string, entry: Entry, meant: Declared | undefined, problems: Problems): void {
  const hint = meant ? `Did you mean "${meant.name}"?` : 'docs/configuration.md lists every setting.';
  problems.warn('unknown-setting', entry.at, `there is no setting ${name}, so it is ignored`, hint);
}

function declaredNames({ table, keys }: Section): Declared[] {
  return Object.values(keys).flatMap((spec) =>
    [fullName(table, spec.name), ...(spec.aliases ?? [])].map((name) => ({ name, spec })),
  );
}

function covers({ name: prefix, spec }: Declared, name: string): boolean {
  if (spec.type === 'table') return name.startsWith(`${prefix}.`);
  if (spec.type !== 'no-effect') return false;
  return prefix.endsWith('*') ? name.startsWith(prefix.slice(0, -1)) : `${name}.`.startsWith(`${prefix}.`);
}

/** The key that an unknown name most likely stands for. Inside an open table only a slip in its last part counts. */
function intended(name: string, declared: readonly Declared[], isOpen: boolean): Declared | undefined {
  const candidates = declared.filter(({ spec }) => spec.type !== 'no-effect' && spec.type !== 'table');
  let best: Declared | undefined;
  let bestEdits = Math.min(3, Math.max(1, Math.floor(lastPart(name).length / 3))) + 1;
  for (const candidate of candidates) {
    if (isOpen && parentOf(candidate.name) !== parentOf(name)) continue;
    const edits = distance(squash(name), squash(candidate.name));
    if (edits < bestEdits && !isOtherTransport(name, candidate.name)) [best, bestEdits] = [candidate, edits];
  }
  return best ?? (isOpen ? undefined : misplaced(name, candidates));
}

/** A key under the wrong table, such as `verify_client` without `listener.` */
function misplaced(name: string, candidates: readonly Declared[]): Declared | undefined {
  const leaf = lastPart(name);
  if (!leaf.includes('_') && name.includes('.')) return undefined;
  const sameLeaf = candidates.filter((candidate) => lastPart(candidate.name) === leaf);
  const sameTable = sameLeaf.filter((candidate) => candidate.name.startsWith(`${parentOf(name)}.`));
  return sameTable[0] ?? (sameLeaf.length === 1 ? sameLeaf[0] : undefined);
}

/** `transport.ws` and `transport.wss` are a letter apart, and neither is a slip for the other. */
function isOtherTransport(name: string, candidate: string): boolean {
  const transportOf = (text: string): string | undefined => /^(?:transport|axis2\.\w+)\.(\w+)\./.exec(text)?.[1];
  const [written, known] = [transportOf(name), transportOf(candidate)];
  return written !== known && /^(https?|wss?|tcp|udp|jms|sms|vfs|fix|mail|mqtt)$/.test(written ?? '');
}

const squash = (name: string): string => name.toLowerCase().replace(/[._-]/g, '');
const lastPart = (name: string): string => name.slice(name.lastIndexOf('.') + 1);
const parentOf = (name: string): string => name.slice(0, Math.max(0, name.lastIndexOf('.')));
