import { resolve } from 'node:path';
import { errorText } from '../../diagnostics/error-text.ts';
import { InvalidValue } from '../../engine/spec/attributes.ts';
import type { LockExpiry } from '../../files/locks.ts';
import type { Retries } from '../../files/retry.ts';
import { displayUrl, type FileUrl } from '../../files/url.ts';
import { compileDatePattern, type DatePattern } from '../../java/date-pattern.ts';
import { compileJavaRegex, type JavaRegex } from '../../java/regex.ts';
import { POLL_INTERVAL, parsePollInterval, USUAL_POLL_INTERVAL_MS } from '../common/poll-interval.ts';
import {
  isReadOnly,
  readConnectionOptions,
  readLocation,
  readLocking,
  readRetries,
  reportUnknownOptions,
} from './location.ts';
import type { ParameterReader } from './parameter-reader.ts';

type SourceKind = 'proxy' | 'inbound';

export interface MoveTarget {
  readonly url: FileUrl;
  /** The URL ended in `/*`: a file's path below the source is made again below the target. */
  readonly mirrors: boolean;
  readonly subFolder: DatePattern | undefined;
  readonly createFolder: boolean;
}

/** `keep` moves the file under `data/failed/`. */
export type Action = 'delete' | 'leave' | 'keep' | MoveTarget;

/** Times are in ms. */
export interface Selection {
  readonly recursive: boolean;
  readonly pattern: JavaRegex | undefined;
  readonly sortBy: 'Name' | 'Size' | 'Lastmodifiedtimestamp' | undefined;
  readonly ascending: boolean;
  readonly maxBytes: number | undefined;
  readonly minAge: number | undefined;
  readonly maxAge: number | undefined;
  readonly skipsEmpty: boolean;
  /** A file is read twice, this far apart, and left for later if it has changed. */
  readonly steadyFor: number | undefined;
}

export interface Aftermath {
  readonly success: Action;
  readonly failure: Action;
  readonly namePrefix: DatePattern | undefined;
  readonly keepsModified: boolean;
  readonly failedMove: MoveTarget | undefined;
  readonly recordsFile: string;
  readonly recordTime: DatePattern;
  readonly retryMs: number;
}

export interface PollerConfig {
  readonly kind: SourceKind;
  readonly source: FileUrl;
  readonly intervalMs: number;
  readonly concurrency: number;
  readonly filesPerPoll: number;
  readonly pauseAfterFile: number;
  readonly retries: Retries;
  readonly locking: LockExpiry | undefined;
  readonly selection: Selection;
  readonly aftermath: Aftermath;
}

/** Files in mediation at once, for an inbound endpoint that is not `sequential`. */
const CONCURRENT_FILES = 32;

/** Undefined when there is no usable `FileURI`. Other faults are reported and leave a default in their place. */
export function readPollerConfig(reader: ParameterReader, kind: SourceKind, home: string): PollerConfig | undefined {
  const urls = new UrlReader(reader, home);
  const source = urls.read('FileURI');
  const pauseAfterFile = reader.number('FileProcessInterval') ?? 0;
  const count = reader.number('FileProcessCount');
  if (pauseAfterFile && count) reader.warn('FileProcessCount', 'has no effect beside FileProcessInterval');
  const config = {
    kind,
    intervalMs: readInterval(reader, kind),
    concurrency: kind === 'inbound' && !reader.flag('/sequential', true) ? CONCURRENT_FILES : 1,
    filesPerPoll: (!pauseAfterFile && count) || Number.POSITIVE_INFINITY,
    pauseAfterFile,
    retries: readRetries(reader),
    locking: readLocking(reader),
    selection: readSelection(reader, source?.starred ?? false),
    aftermath: readAftermath(reader, urls, kind, home),
  };
  if (!source) return undefined;
  const { success, failure, namePrefix } = config.aftermath;
  const folderOf = (url: FileUrl): string => displayUrl(url).replace(/\/$/, '');
  for (const target of [success, failure]) {
    if (typeof target !== 'object' || namePrefix || target.subFolder) continue;
    if (folderOf(target.url) !== folderOf(source.url)) continue;
    reader.warn(
      'FileURI',
      'is also where files are moved, so they are read again and again',
      'Move them elsewhere.',
      'conflict',
    );
  }
  return { ...config, source: source.url };
}

class UrlReader {
  readonly #reader: ParameterReader;
  readonly #home: string;
  readonly #shared: ReadonlyMap<string, string>;

  constructor(reader: ParameterReader, home: string) {
    this.#reader = reader;
    this.#home = home;
    this.#shared = readConnectionOptions(reader);
  }

  read(name: string): { url: FileUrl; starred: boolean; createFolder: boolean } | undefined {
    const text = this.#reader.text(name);
    const context = { at: this.#reader.positionOf(name), home: this.#home, problems: this.#reader.problems };
    const location = text === undefined ? undefined : readLocation(text, this.#shared, context);
    if (!location) return undefined;
    const { url, options } = location;
    const createFolder = options.flag('CreateFolder', this.#reader.flag('CreateFolder', false));
    reportUnknownOptions(url, options);
    const starred = url.path.endsWith('/*');
    return { url: starred ? { ...url, path: url.path.slice(0, -1) } : url, starred, createFolder };
  }

  target(name: string, subFolder?: DatePattern): MoveTarget | undefined {
    const location = this.read(name);
    if (!location) return undefined;
    const { url, starred: mirrors, createFolder } = location;
    if (isReadOnly(url)) this.#reader.error(name, `is read-only: ${displayUrl(url)}`);
    return { url, mirrors, subFolder, createFolder };
  }
}

function readInterval(reader: ParameterReader, kind: SourceKind): number {
  if (kind === 'inbound') {
    if (!reader.has('/interval')) {
      reader.error('/interval', 'is missing', 'Give the milliseconds between polls.', 'missing');
    }
    return reader.number('/interval') ?? 1000;
  }
  return reader.parse(`/${POLL_INTERVAL}`, parsePollInterval) ?? USUAL_POLL_INTERVAL_MS;
}

function parsePattern(text: string): JavaRegex {
  try {
    return compileJavaRegex(text);
  } catch (error) {
    throw new InvalidValue(errorText(error), 'It is a regular expression, such as .*\\.xml');
  }
}

function readSelection(reader: ParameterReader, recursive: boolean): Selection {
  const sortBy = reader.choice('FileSortAttribute', ['NONE', 'Name', 'Size', 'Lastmodifiedtimestamp']);
  const maxBytes = reader.number('FileSizeLimit', -1) ?? -1;
  const minAge = Math.max(reader.seconds('MinimumAge') ?? 0, reader.number('waitTimeBeforeRead') ?? 0);
  return {
    recursive,
    pattern: reader.parse('FileNamePattern', parsePattern),
    sortBy: sortBy === 'NONE' ? undefined : sortBy,
    ascending: reader.flag(reader.spelling('FileSortAscending', 'FileSortAsscending'), true),
    maxBytes: maxBytes < 0 ? undefined : maxBytes,
    minAge: minAge || undefined,
    maxAge: reader.seconds('MaximumAge'),
    skipsEmpty: reader.flag('CheckSizeIgnoreEmpty', false),
    steadyFor: reader.number('CheckSizeInterval') || undefined,
  };
}

function readAftermath(reader: ParameterReader, urls: UrlReader, kind: SourceKind, home: string): Aftermath {
  const subFolder = reader.datePattern('SubFolderTimestampFormat');
  const failure = reader.spelling('ActionAfterFailure', 'ActionAfterFailures', 'ActionAfterErrors');
  const failureTargets = ['MoveAfterFailure', 'MoveAfterErrors'];
  const failureTarget = reader.spelling(
    ...(failure === 'ActionAfterErrors' ? failureTargets.reverse() : failureTargets),
  );
  const failedMove = urls.target('MoveAfterFailedMove');
  const readAction = (name: string, targetName: string, unsaid: Action, dated?: DatePattern): Action => {
    const action = reader.text(name);
    const hasTarget = reader.has(targetName);
    if (action === 'MOVE') {
      if (!hasTarget) reader.error(name, `is MOVE, but ${targetName} is missing`, 'Name the folder.', 'missing');
      return urls.target(targetName, dated) ?? 'leave';
    }
    if (action === 'NONE' && kind === 'proxy') return 'leave';
    if (action?.toUpperCase() === 'DELETE') return 'delete';
    const outcome = `the file is ${unsaid === 'keep' ? 'kept under data/failed/' : 'deleted'}`;
    if (action !== undefined)
      reader.warn(name, `is "${action}", so ${outcome}`, 'Write MOVE or DELETE.', 'invalid-value');
    else if (hasTarget && !reader.has(name))
      reader.warn(targetName, `has no effect: ${outcome}`, `Set ${name} to MOVE.`);
    return unsaid;
  };
  return {
    success: readAction('ActionAfterProcess', 'MoveAfterProcess', 'delete', subFolder),
    failure: readAction(failure, failureTarget, 'keep', kind === 'inbound' ? subFolder : undefined),
    namePrefix: reader.datePattern('MoveTimestampFormat'),
    keepsModified: reader.flag('UpdateLastModified', true),
    failedMove: failedMove && { ...failedMove, createFolder: true },
    recordsFile: resolve(
      home,
      reader.text('FailedRecordsFileDestination')?.replace(/^file:(\/\/)?/, '') ?? 'repository/conf',
      reader.text('FailedRecordsFileName') ?? 'vfs-move-failed-records.properties',
    ),
    recordTime: reader.datePattern('MoveFailedRecordTimestampFormat') ?? compileDatePattern('dd/MM/yyyy/ HH:mm:ss'),
    retryMs: reader.number('FailedRecordNextRetryDuration') ?? 3000,
  };
}
