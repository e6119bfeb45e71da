import { counted } from '../../diagnostics/wording.ts';
import { splitUrl } from '../content.ts';
import type { Finding, Verdict } from './difference.ts';

/** One kind of change, and how many transactions have it. */
interface Pattern {
  readonly example: Finding;
  count: number;
}

/** The transactions of one service and path. */
export interface Group {
  readonly service: string;
  /** Such as `GET /orders/{id}`. */
  readonly route: string;
  same: number;
  different: number;
  skipped: number;
  readonly patterns: Map<string, Pattern>;
  /** The first of those that differ. */
  readonly examples: Verdict[];
}

const MAX_GROUPS = 500;
const MAX_PATTERNS = 50;
const MAX_EXAMPLES = 5000;
const MAX_EXAMPLE_CHANGES = 20;
const IDENTIFIER = /(?<=\/)(?:\d+|[\w-]*\d[\w-]*\d[\w-]*\d[\w-]*)(?=\/|$)/g;

/** Counts verdicts by service and path, in bounded memory. */
export class Summary {
  same = 0;
  different = 0;
  /** Of those that are the same. */
  partial = 0;
  /** By reason. */
  readonly skips = new Map<string, number>();
  readonly #groups = new Map<string, Group>();
  readonly #examplesPerGroup: number;
  #examples = 0;

  constructor(examplesPerGroup: number) {
    this.#examplesPerGroup = examplesPerGroup;
  }

  get skipped(): number {
    return [...this.skips.values()].reduce((sum, count) => sum + count, 0);
  }

  get total(): number {
    return this.same + this.different + this.skipped;
  }

  get groups(): Group[] {
    return [...this.#groups.values()].sort(
      (a, b) => a.service.localeCompare(b.service) || a.route.localeCompare(b.route),
    );
  }

  add(verdict: Verdict): void {
    const group = this.#groupOf(verdict);
    if (verdict.skipped) {
      group.skipped++;
      this.skips.set(verdict.skipped, (this.skips.get(verdict.skipped) ?? 0) + 1);
    } else if (verdict.changes.length === 0) {
      group.same++;
      this.same++;
      if (verdict.isPartial) this.partial++;
    } else {
      group.different++;
      this.different++;
      this.#note(group, verdict);
    }
  }

  #note({ patterns, examples }: Group, verdict: Verdict): void {
    const keyOf = ({ kind, to, path }: Finding): string =>
      `${kind} ${generalised(to)} ${path.replace(/\[\d+\]/g, '[]')}`;
    for (const [key, example] of new Map(verdict.changes.map((change) => [keyOf(change), change]))) {
      const known = patterns.get(key);
      if (known) known.count++;
      else if (patterns.size < MAX_PATTERNS) patterns.set(key, { example, count: 1 });
    }
    if (examples.length >= this.#examplesPerGroup || (examples.length > 0 && this.#examples >= MAX_EXAMPLES)) return;
    this.#examples++;
    examples.push({ ...verdict, changes: verdict.changes.slice(0, MAX_EXAMPLE_CHANGES) });
  }

  #groupOf({ service, method, url }: Verdict): Group {
    let route = `${method} ${generalised(splitUrl(url).path)}`;
    if (this.#groups.size >= MAX_GROUPS && !this.#groups.has(`${service} ${route}`)) route = 'other paths';
    const key = `${service} ${route}`;
    let group = this.#groups.get(key);
    if (!group) {
      group = { service, route, same: 0, different: 0, skipped: 0, patterns: new Map(), examples: [] };
      this.#groups.set(key, group);
    }
    return group;
  }
}

function generalised(path: string): string {
  return path.length > 1000 ? `${path.slice(0, 200)}…` : path.replace(IDENTIFIER, '{id}');
}

/** What a reader must know beside the differences. */
export function remarksOf({ skips, partial }: Summary): string[] {
  const remarks = [...skips].map(([reason, count]) => `${count} skipped: ${reason}.`);
  if (partial > 0) remarks.push(`In ${partial}, a value that is made from a masked one was not compared.`);
  return remarks;
}

export function headlineOf({ total, same, different, skipped }: Summary): string {
  return `${counted(total, 'transaction')}: ${same} same, ${different} different${skipped > 0 ? `, ${skipped} skipped` : ''}.`;
}
