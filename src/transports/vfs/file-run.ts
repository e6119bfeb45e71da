import { errorText } from '../../diagnostics/error-text.ts';
import type { Log } from '../../diagnostics/log.ts';
import type { FileRef } from '../../files/file-ref.ts';
import { type FileInfo, isFileError } from '../../files/file-system.ts';
import type { Disposal, Outcome } from './disposal.ts';
import type { Leftover, Leftovers } from './leftovers.ts';
import type { MoveTarget } from './poller-config.ts';

/** A file that is locked and ready. */
export interface TakenFile {
  readonly file: FileRef;
  readonly info: FileInfo;
  /** Its folder's path below the source. */
  readonly below: string;
  readonly version: string;
}

/** Resolves when the file's flow has ended: to undefined if a shutdown cut it off. Rejects when the file cannot be read or parsed. */
export type Mediate = (taken: TakenFile) => Promise<Outcome | undefined>;

export interface RunParts {
  readonly mediate: Mediate;
  readonly disposal: Disposal;
  readonly leftovers: Leftovers;
  readonly failedMove: MoveTarget | undefined;
  readonly log: Log;
}

/** Mediates a file and then disposes of it. False when it is stuck in its folder, so that `retry` must follow. */
export async function run(taken: TakenFile, parts: RunParts): Promise<boolean> {
  const { disposal, leftovers, log } = parts;
  const { file, below, version } = taken;
  const outcome = await outcomeOf(taken, parts);
  if (!outcome) return true;
  try {
    const now = file.system.readOnly ? taken.info : await file.stat();
    if (!now) return true;
    if (now.size !== taken.info.size || now.modified !== taken.info.modified) {
      log.warn(`${file.url} changed while it was being mediated, so it will be read again`);
      return true;
    }
    const fate = await disposal.apply(file, below, outcome);
    if (outcome.failed) log.error(`${file.url} failed and was ${fate}: ${outcome.reason}`);
    else if (log.isEnabled('debug')) log.debug(`${file.url} was mediated and ${fate}`);
  } catch (error) {
    const ending = outcome.failed ? `failed (${outcome.reason})` : 'was mediated';
    log.error(`${file.url} ${ending}, but is still there; it will not be mediated again. ${errorText(error)}`);
    await leftovers.remember(file, version, outcome, false);
    return false;
  }
  if (file.system.readOnly && disposal.actionFor(outcome) !== 'leave') {
    await leftovers.remember(file, version, outcome, true);
  }
  return true;
}

async function outcomeOf(taken: TakenFile, { mediate, log }: RunParts): Promise<Outcome | undefined> {
  try {
    return await mediate(taken);
  } catch (error) {
    // Neither is the fault of the file.
    if (!isFileError(error, 'missing', 'unreachable', 'untrusted')) return { failed: true, reason: errorText(error) };
    log.warn(errorText(error));
    return undefined;
  }
}

/** Tries again to take a mediated file out of its folder. Throws when it is still stuck. */
export async function retry(
  { file, below, version }: TakenFile,
  { outcome }: Leftover,
  parts: RunParts,
): Promise<void> {
  const { disposal, leftovers, failedMove, log } = parts;
  let fate: string;
  if (failedMove) fate = `moved to ${(await disposal.move(file, below, failedMove)).url}`;
  else if (outcome) fate = await disposal.apply(file, below, outcome);
  else {
    throw new Error(
      `${file.url} is listed in the failed-records file; remove its line to have it mediated, or set transport.vfs.MoveAfterFailedMove`,
    );
  }
  log.info(`${file.url} has now been ${fate}`);
  if (file.system.readOnly) await leftovers.remember(file, version, outcome ?? { failed: false }, true);
  else await leftovers.forget(file);
}
