import type { Position, Problems } from '../../diagnostics/problems.ts';
import type { LockExpiry } from '../../files/locks.ts';
import { FTP_TYPES, OPTION } from '../../files/options.ts';
import type { Retries } from '../../files/retry.ts';
import { type FileUrl, FileUrlError, parseFileUrl, withOptions } from '../../files/url.ts';
import { layerOf } from '../common/options.ts';
import { ParameterReader, PREFIX } from './parameter-reader.ts';

/** Parameters that are connection options too, and so apply to every URL of their service. */
export function readConnectionOptions(reader: ParameterReader): Map<string, string> {
  reader.choice('fileType', [...FTP_TYPES.keys()]);
  reader.flag('SFTPUserDirIsRoot', true);
  reader.flag('FTPUserDirIsRoot', true);
  reader.flag('/vfs.implicit', false);
  reader.number('SFTPTimeout');
  if (!reader.flag('/vfs.passive', true)) reader.warn('/vfs.passive', 'has no effect: FTP is always passive');
  if ((reader.choice('/vfs.protection', ['P', 'C', 'S', 'E']) ?? 'P') !== 'P') {
    reader.warn('/vfs.protection', 'has no effect: FTPS data is always encrypted');
  }
  if (/^(no|false|ask)$/i.test(reader.text('SFTPStrictHostKeyChecking') ?? '')) {
    reader.warn('SFTPStrictHostKeyChecking', 'has no effect: host keys are always checked', 'Add it to known_hosts.');
  }
  // Hints for upstream's library, about checks that are never made here.
  for (const name of ['AvoidPermissionCheck', 'IsMounted', 'ClusterAware', 'ResolveHostsDynamically'])
    reader.text(name);
  return reader.pick(Object.values(OPTION));
}

export function readRetries(reader: ParameterReader): Retries {
  return { attempts: reader.number('MaxRetryCount') ?? 3, pauseMs: reader.seconds('ReconnectTimeout') ?? 30_000 };
}

/** Undefined when files are not locked. */
export function readLocking(reader: ParameterReader): LockExpiry | undefined {
  const setting = reader.choice('Locking', ['enable', 'disable', 'true', 'false']);
  const distributed = reader.flag('DistributedLock', false);
  const timeout = reader.seconds('DistributedTimeout');
  const autoRelease = reader.flag('AutoLockRelease', false);
  const age = reader.number('AutoLockReleaseInterval') ?? 0;
  const sameNode = reader.flag('LockReleaseSameNode', true);
  if (!distributed && (setting === 'disable' || setting === 'false')) return undefined;
  const limits = [...(distributed && timeout ? [timeout] : []), ...(autoRelease && !sameNode ? [age] : [])];
  return { thisHost: autoRelease ? age : undefined, anyHost: limits.length > 0 ? Math.min(...limits) : undefined };
}

/** A URL, and a reader of its options over `defaults`. Undefined, with the problem reported, when it is not valid. */
export function readLocation(
  text: string,
  defaults: ReadonlyMap<string, string>,
  { at, home, problems }: { readonly at: Position; readonly home: string; readonly problems: Problems },
): { url: FileUrl; options: ParameterReader } | undefined {
  let url: FileUrl;
  try {
    url = withOptions(parseFileUrl(text, home), defaults);
  } catch (error) {
    if (!(error instanceof FileUrlError)) throw error;
    problems.error(error.unsupported ? 'unsupported' : 'invalid-value', at, error.message, error.hint);
    return undefined;
  }
  const options = new ParameterReader(layerOf(url.options, at), at, problems);
  readConnectionOptions(options);
  return { url, options };
}

export function reportUnknownOptions(url: FileUrl, options: ParameterReader): void {
  // An HTTP server may have a query of its own.
  options.warnOfUnknown(isReadOnly(url) ? PREFIX : '');
}

export function isReadOnly({ scheme, archive }: FileUrl): boolean {
  return archive !== undefined || scheme === 'http' || scheme === 'https';
}
