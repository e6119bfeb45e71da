import { errorText } from '../../diagnostics/error-text.ts';
import type { Log } from '../../diagnostics/log.ts';
import type { FileRef } from '../../files/file-ref.ts';
import { type FileInfo, ignoreMissing } from '../../files/file-system.ts';
import type { DatePattern } from '../../java/date-pattern.ts';
import type { Outcome } from './disposal.ts';
import { type FailedRecords, recordedName, recordLine } from './failed-records.ts';
import type { Ledger, LedgerEntry } from './ledger.ts';
import { type Candidate, MARKER_SUFFIX } from './scan.ts';

/** What is known of a file that was mediated earlier. A line that we did not write does not say how that ended. */
export interface Leftover {
  readonly outcome: Outcome | undefined;
  readonly settled: boolean;
}

interface LeftoverStores {
  readonly service: string;
  readonly ledger: Ledger;
  readonly records: FailedRecords;
  readonly recordTime: DatePattern;
  readonly log: Log;
}

/** Upstream writes only the time, and then applies the action for success. */
const MARKER = /^(\d{10,})( failed)?\s*$/;
const MAX_MARKER_BYTES = 64;

/**
 * One poller's files that have been mediated but are still there. Three things tell of them: the ledger, which is
 * exact; a `.fail` marker, which other nodes see; and the failed-records file, which operators read.
 */
export class Leftovers {
  readonly #stores: LeftoverStores;
  /** By file name, the lines of the failed-records file that upstream or an operator wrote. */
  #foreign = new Map<string, string[]>();

  constructor(stores: LeftoverStores) {
    this.#stores = stores;
  }

  /** Forgets the files that have gone, so that a new one of the same name is mediated. */
  async reconcile(candidates: readonly Candidate[]): Promise<void> {
    const { service, ledger, records, recordTime } = this.#stores;
    const entries = ledger.all;
    const own = entries.filter((entry) => entry.service === service);
    if (own.length > 0) {
      const urls = new Set(candidates.map(({ folder, name }) => folder.child(name).url));
      for (const entry of own) if (!urls.has(entry.url)) await this.#forgetEntry(entry);
    }
    const claimed = new Set(entries.map((entry) => entry.line));
    const lines = (await records.lines()).filter((line) => !claimed.has(line) && !line.startsWith('# '));
    const names = new Set(lines.length > 0 ? candidates.map(({ name }) => name) : []);
    const sample = recordTime.format(Date.now());
    const absent: string[] = [];
    this.#foreign = new Map();
    for (const line of lines) {
      const name = recordedName(line, sample);
      if (!names.has(name) || records.isDisowned(this, line)) absent.push(line);
      else this.#foreign.set(name, [...(this.#foreign.get(name) ?? []), line]);
    }
    await this.#logged(records.disown(this, absent));
  }

  /** Undefined for a file that is yet to be mediated. */
  async find(file: FileRef, info: FileInfo, version: string): Promise<Leftover | undefined> {
    const entry = this.#stores.ledger.get(this.#stores.service, file.url);
    if (entry?.version === version) return entry;
    if (entry) {
      await this.forget(file);
      return undefined;
    }
    const marker = file.system.readOnly ? undefined : await readMarker(file.withSuffix(MARKER_SUFFIX));
    if (marker && marker.modified >= info.modified) return { outcome: marker.outcome, settled: false };
    if (marker) await this.forget(file);
    return this.#foreign.has(file.name) ? { outcome: undefined, settled: false } : undefined;
  }

  async remember(file: FileRef, version: string, outcome: Outcome, settled: boolean): Promise<void> {
    const { service, ledger, records, recordTime } = this.#stores;
    const earlier = ledger.get(service, file.url)?.line;
    const entry: LedgerEntry = { format: 1, service, url: file.url, version, outcome, settled };
    if (settled) {
      await this.#logged(ledger.set(entry));
      if (earlier) await this.#logged(records.remove([earlier]));
      return;
    }
    const line = recordLine(file.name, recordTime.format(Date.now()));
    await this.#logged(ledger.set({ ...entry, line }));
    await this.#logged(records.add(line));
    const marker = Buffer.from(`${Date.now()}${outcome.failed ? ' failed' : ''}`);
    // Whatever stopped the move may well stop this, and has been reported.
    await file
      .withSuffix(MARKER_SUFFIX)
      .write(marker, { mode: 'create' })
      .catch(() => {});
  }

  async forget(file: FileRef): Promise<void> {
    const { service, ledger, records } = this.#stores;
    const entry = ledger.get(service, file.url);
    const lines = this.#foreign.get(file.name);
    this.#foreign.delete(file.name);
    if (!file.system.readOnly) await this.#logged(removeIfMarker(file.withSuffix(MARKER_SUFFIX)));
    if (entry) await this.#forgetEntry(entry);
    if (lines) await this.#logged(records.remove(lines));
  }

  async #forgetEntry(entry: LedgerEntry): Promise<void> {
    if (entry.line) await this.#logged(this.#stores.records.remove([entry.line]));
    await this.#logged(this.#stores.ledger.delete(entry));
  }

  async #logged(work: Promise<unknown>): Promise<void> {
    await work.catch((error: unknown) => this.#stores.log.error(errorText(error)));
  }
}

export async function readMarker(file: FileRef): Promise<{ outcome: Outcome; modified: number } | undefined> {
  const info = await file.stat().catch((error) => (error.kind === 'bad-name' ? undefined : Promise.reject(error)));
  if (info?.kind !== 'file' || info.size > MAX_MARKER_BYTES) return undefined;
  const match = MARKER.exec(String(await file.read(MAX_MARKER_BYTES, info.size).catch(ignoreMissing)));
  if (!match) return undefined;
  const outcome: Outcome = match[2] ? { failed: true, reason: 'It failed on another node' } : { failed: false };
  return { outcome, modified: info.modified };
}

export async function removeIfMarker(file: FileRef): Promise<boolean> {
  if (!(await readMarker(file))) return false;
  await file.removeIfPresent();
  return true;
}
