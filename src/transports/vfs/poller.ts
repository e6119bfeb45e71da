import { errorText } from '../../diagnostics/error-text.ts';
import type { Log } from '../../diagnostics/log.ts';
import type { FileRef } from '../../files/file-ref.ts';
import { isFileError } from '../../files/file-system.ts';
import type { Files } from '../../files/files.ts';
import { type FileLock, LOCK_SUFFIX, NO_LOCK } from '../../files/locks.ts';
import { withRetries } from '../../files/retry.ts';
import { pause } from '../../platform/pause.ts';
import { Breather } from './breather.ts';
import { Disposal } from './disposal.ts';
import type { FailedRecords } from './failed-records.ts';
import { type Mediate, type RunParts, retry, run, type TakenFile } from './file-run.ts';
import type { Ledger } from './ledger.ts';
import { Leftovers, readMarker, removeIfMarker } from './leftovers.ts';
import type { PollerConfig } from './poller-config.ts';
import { type Candidate, isSteady, isWanted, needsInfo, type ScanHooks, scan, versionOf } from './scan.ts';

interface PollerParts {
  /** Such as `proxy:Orders`. */
  readonly service: string;
  readonly files: Files;
  readonly ledger: Ledger;
  readonly records: FailedRecords;
  readonly keepFolder: FileRef;
  readonly mediate: Mediate;
  readonly log: Log;
}

/** In one interval. A folder that may not be written would give one for each of its files. */
const MAX_COMPLAINTS = 100;
/** A complaint that every poll would repeat is logged this often. */
const COMPLAINT_INTERVAL_MS = 60_000;

/** Polls one location for a proxy or an inbound endpoint. It knows nothing of messages. */
export class Poller {
  readonly #config: PollerConfig;
  readonly #parts: PollerParts;
  readonly #runParts: RunParts;
  readonly #inFlight = new Map<string, Promise<void>>();
  /** Mediated files that could not be moved or deleted, by path. */
  readonly #stuck = new Map<string, Candidate>();
  readonly #complaints = new Set<string>();
  #complaintsSince = 0;
  #onRoom: (() => void) | undefined;

  constructor(config: PollerConfig, parts: PollerParts) {
    const { aftermath } = config;
    this.#config = config;
    this.#parts = parts;
    this.#runParts = {
      ...parts,
      failedMove: aftermath.failedMove,
      disposal: new Disposal(aftermath, parts.files.systems, parts.keepFolder),
      leftovers: new Leftovers({ ...parts, recordTime: aftermath.recordTime }),
    };
  }

  /** Polls until the signal aborts, and returns when the files that it has taken are done with. */
  async run(signal: AbortSignal): Promise<void> {
    const { records, ledger } = this.#parts;
    const { intervalMs, aftermath } = this.#config;
    records.join(this.#runParts.leftovers);
    try {
      await ledger.load();
      let [nextPoll, nextRetry] = [0, 0];
      while (!signal.aborted) {
        if (this.#stuck.size === 0) nextRetry = Infinity;
        if (performance.now() >= nextRetry) {
          for (const candidate of [...this.#stuck.values()])
            if (!signal.aborted) await this.#consider(candidate, signal);
          nextRetry = Infinity;
        }
        if (performance.now() >= nextPoll) {
          await this.#poll(signal).catch((error: unknown) => this.#complain('error', errorText(error)));
          nextPoll = performance.now() + intervalMs;
        }
        // A file that is still in mediation may yet get stuck.
        const mayRetry = this.#stuck.size > 0 || this.#inFlight.size > 0;
        if (mayRetry && nextRetry === Infinity) nextRetry = performance.now() + aftermath.retryMs;
        await pause(Math.max(1, Math.min(nextPoll, nextRetry) - performance.now()), signal);
      }
    } finally {
      await Promise.all(this.#inFlight.values());
      records.leave(this.#runParts.leftovers);
    }
  }

  async #poll(signal: AbortSignal): Promise<void> {
    const { retries, filesPerPoll, pauseAfterFile } = this.#config;
    const candidates = await withRetries(retries, () => this.#list(), signal);
    await this.#runParts.leftovers.reconcile(candidates);
    const breather = new Breather();
    let taken = 0;
    for (const candidate of candidates) {
      if (breather.isDue) await breather.rest();
      if (signal.aborted || taken >= filesPerPoll) return;
      if (this.#stuck.size > 0 && this.#stuck.has(candidate.folder.child(candidate.name).path)) continue;
      const result = await this.#consider(candidate, signal);
      if (result === 'unreachable') return;
      if (result === 'passed') continue;
      taken++;
      if (pauseAfterFile > 0) await pause(pauseAfterFile, signal);
    }
  }

  async #list(): Promise<Candidate[]> {
    const { source, selection, locking } = this.#config;
    const { systems, locks } = this.#parts.files;
    const root = await systems.resolve(source);
    const info = await root.stat();
    if (info?.kind === 'folder') return scan(root, selection, this.#scanHooks());
    if (info) return [{ folder: root.parent, name: root.name, below: '', info }];
    this.#complain('warn', `${root.url} does not exist; polling goes on`);
    if (locking && !root.system.readOnly)
      await locks.tidy(root.parent, { name: root.name + LOCK_SUFFIX, kind: 'file' });
    return [];
  }

  #scanHooks(): ScanHooks {
    const { kind, locking } = this.#config;
    return {
      onLock: async (folder, entry) => {
        if (locking && !folder.system.readOnly) await this.#parts.files.locks.tidy(folder, entry);
      },
      isMarker: async (file, isOrphan) => {
        const isMarker = isOrphan && !file.system.readOnly ? removeIfMarker(file) : readMarker(file).then(Boolean);
        return (await isMarker.catch(() => true)) || kind === 'inbound';
      },
      isTarget: (folder) => this.#runParts.disposal.isTarget(folder),
      onUnreadable: (error) => {
        if (isFileError(error, 'unreachable')) throw error;
        this.#complain('error', errorText(error));
      },
    };
  }

  /** One file's trouble is its own. Returns once there is room for the next file. */
  async #consider(candidate: Candidate, signal: AbortSignal): Promise<'taken' | 'passed' | 'unreachable'> {
    const file = candidate.folder.child(candidate.name);
    if (this.#inFlight.has(file.path)) return 'passed';
    let lock: FileLock | undefined;
    try {
      lock = await this.#lockIfWanted(file, candidate, signal);
      const taken = lock && (await this.#takeIfNew(file, candidate));
      if (!lock || !taken) return 'passed';
      this.#start(taken, candidate, lock);
      lock = undefined;
      while (this.#inFlight.size >= this.#config.concurrency) {
        await new Promise<void>((resolve) => {
          this.#onRoom = resolve;
        });
      }
      return 'taken';
    } catch (error) {
      this.#complain('error', errorText(error));
      return isFileError(error, 'unreachable') && !this.#stuck.has(file.path) ? 'unreachable' : 'passed';
    } finally {
      await lock?.release();
    }
  }

  async #lockIfWanted(file: FileRef, { info }: Candidate, signal: AbortSignal): Promise<FileLock | undefined> {
    const { selection, locking } = this.#config;
    // A file that is still being written must not be kept from its writer.
    if (needsInfo(selection) && !this.#stuck.has(file.path)) {
      if (!isWanted(info ?? (await file.stat()), selection)) return undefined;
      if (selection.steadyFor && !(await isSteady(file, selection.steadyFor, signal))) return undefined;
    }
    return locking && !file.system.readOnly ? this.#parts.files.locks.acquire(file, locking) : NO_LOCK;
  }

  /** Under the lock. A file that was mediated earlier is only tried again to be taken away. */
  async #takeIfNew(file: FileRef, candidate: Candidate): Promise<TakenFile | undefined> {
    const info = await file.stat();
    if (info?.kind !== 'file') {
      if (this.#stuck.delete(file.path)) await this.#runParts.leftovers.forget(file);
      if (file.name.includes('\ufffd')) throw new Error(`Cannot read ${file.url}: its name is not UTF-8; rename it`);
      return undefined;
    }
    const taken = { file, info, below: candidate.below, version: await versionOf(file, info) };
    const leftover = await this.#runParts.leftovers.find(file, info, taken.version);
    if (leftover && !leftover.settled) {
      this.#stuck.set(file.path, candidate);
      await retry(taken, leftover, this.#runParts);
    }
    // A new file in the place of a stuck one waits for its turn in a poll.
    const wasStuck = this.#stuck.delete(file.path);
    return !leftover && !wasStuck && isWanted(info, this.#config.selection) ? taken : undefined;
  }

  #start(taken: TakenFile, candidate: Candidate, lock: FileLock): void {
    const { path } = taken.file;
    const finish = async (hasLeft: boolean): Promise<void> => {
      if (!hasLeft) this.#stuck.set(path, candidate);
      await lock.release();
      this.#inFlight.delete(path);
      this.#onRoom?.();
    };
    this.#inFlight.set(path, run(taken, this.#runParts).then(finish));
  }

  #complain(level: 'warn' | 'error', text: string): void {
    // Temporary names differ each time.
    const key = text.replace(/file[0-9a-f-]{36}|\.myelin_[\d_-]+/g, '');
    if (Date.now() - this.#complaintsSince > COMPLAINT_INTERVAL_MS) {
      this.#complaints.clear();
      this.#complaintsSince = Date.now();
    }
    if (this.#complaints.has(key) || this.#complaints.size >= MAX_COMPLAINTS) return;
    this.#complaints.add(key);
    this.#parts.log[level](text, { artifact: this.#parts.service });
  }
}
