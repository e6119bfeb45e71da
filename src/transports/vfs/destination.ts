import type { Position, Problems } from '../../diagnostics/problems.ts';
import type { FileRef } from '../../files/file-ref.ts';
import type { Content } from '../../files/file-system.ts';
import type { Files } from '../../files/files.ts';
import type { LockExpiry } from '../../files/locks.ts';
import { type Retries, withRetries } from '../../files/retry.ts';
import { displayUrl, type FileUrl, hostAndPort } from '../../files/url.ts';
import type { DatePattern } from '../../java/date-pattern.ts';
import { Turns } from '../../platform/slots.ts';
import { isReadOnly, readLocation, readLocking, readRetries, reportUnknownOptions } from './location.ts';

/** A `vfs:` address or a `ReplyFileURI`, with its options. */
export interface Destination {
  readonly url: FileUrl;
  readonly append: boolean;
  readonly temporary: boolean;
  readonly durable: boolean;
  readonly locking: LockExpiry | undefined;
  readonly retries: Retries;
  readonly createFolder: boolean;
  readonly subFolder: DatePattern | undefined;
  readonly oneAtATime: boolean;
  readonly updateModified: boolean;
}

export interface Delivery {
  /** Used when the destination is a folder. */
  readonly name: string;
  readonly content: Content;
  /** False for content that can be read only once. */
  readonly repeatable: boolean;
  readonly createFolder: boolean;
  readonly modified: number | undefined;
  /** The longest wait, in ms, for a server that is down or a lock that is held. */
  readonly timeout: number;
}

export function readDestination(
  text: string,
  defaults: ReadonlyMap<string, string>,
  context: { readonly at: Position; readonly home: string; readonly problems: Problems },
): Destination | undefined {
  const location = readLocation(text, defaults, context);
  if (!location) return undefined;
  const { url, options } = location;
  if (isReadOnly(url)) {
    context.problems.error(
      'invalid-value',
      context.at,
      `${displayUrl(url)} is read-only`,
      'For WebDAV, write webdav:.',
    );
  }
  const destination: Destination = {
    url,
    append: options.flag('Append', false),
    temporary: options.flag('UseTempFile', false),
    durable: options.flag('Durable', false),
    locking: readLocking(options),
    retries: readRetries(options),
    createFolder: options.flag('CreateFolder', false),
    subFolder: options.datePattern('SubFolderTimestampFormat'),
    oneAtATime: options.flag('SendFileSynchronously', false),
    updateModified: options.flag('UpdateLastModified', true),
  };
  reportUnknownOptions(url, options);
  return destination;
}

/** The date is appended with no slash, as upstream does: `done/` + `yyyy` is a subfolder, `done` + `yyyy` a sibling. */
export function withDate(url: FileUrl, pattern: DatePattern | undefined): FileUrl {
  return pattern ? { ...url, path: url.path + pattern.format(Date.now()) } : url;
}

export class Deliverer {
  readonly #files: Files;
  readonly #hostTurns = new Turns();

  constructor(files: Files) {
    this.#files = files;
  }

  deliver(destination: Destination, delivery: Delivery): Promise<void> {
    const { url, oneAtATime } = destination;
    const write = (): Promise<void> => this.#write(destination, delivery);
    return oneAtATime ? this.#hostTurns.run(hostAndPort(url), write) : write();
  }

  #write(destination: Destination, delivery: Delivery): Promise<void> {
    const { append, temporary, durable, retries, locking: expiry } = destination;
    const { content, timeout } = delivery;
    const attempts = Math.min(retries.attempts, 1 + Math.floor(timeout / Math.max(retries.pauseMs, 1)));
    let started = false;
    const watched: Content = Buffer.isBuffer(content)
      ? content
      : () => {
          started = true;
          return content();
        };
    const attempt = async (): Promise<void> => {
      const file = await this.#fileFor(destination, delivery);
      // Part of an appended text may have arrived, and would be there twice.
      started ||= append;
      await this.#files.writer.write(file, watched, {
        mode: append ? 'append' : 'replace',
        temporary,
        durable,
        locking: expiry && { expiry, patienceMs: Math.min(retries.attempts * retries.pauseMs, timeout) },
        modified: destination.updateModified ? delivery.modified : undefined,
      });
    };
    return withRetries(
      { ...retries, attempts },
      attempt,
      undefined,
      () => !started || (delivery.repeatable && !append),
    );
  }

  async #fileFor(destination: Destination, delivery: Delivery): Promise<FileRef> {
    const url = withDate(destination.url, destination.subFolder);
    const target = await this.#files.systems.resolve(url);
    const kind = (await target.stat())?.kind;
    const isMeantAsFolder = destination.createFolder || delivery.createFolder || url.path.endsWith('/');
    return kind === 'folder' || (kind === undefined && isMeantAsFolder) ? target.child(delivery.name) : target;
  }
}
