import type { Readable } from 'node:stream';

/** The size of a file whose server does not give one. */
export const UNKNOWN_SIZE = -1;

export interface FileInfo {
  readonly kind: 'file' | 'folder';
  readonly size: number;
  /** Epoch milliseconds; 0 when the server does not say. */
  readonly modified: number;
}

export interface FolderEntry {
  readonly name: string;
  /** A `link` is either of the others, or nothing: `stat` tells. */
  readonly kind: 'file' | 'folder' | 'link';
  /** Present when the listing gave it at no cost. */
  readonly info?: FileInfo;
}

/** Bytes, or a way to get them from the start. The function may be called again when a write is retried. */
export type Content = Buffer | (() => Readable);

export interface WriteOptions {
  /** `create` fails with `exists` when the file is there; it is atomic where `createsExclusively` says so. */
  readonly mode?: 'replace' | 'append' | 'create';
  /** Flush to the disk before returning, where the file system offers that. */
  readonly durable?: boolean;
}

/** Paths are absolute, decoded and separated by `/`. Failures are `FileError`s wherever the kind is known. */
export interface FileSystem {
  readonly readOnly: boolean;
  readonly createsExclusively: boolean;
  /** Follows links. Undefined when nothing is there. */
  stat(path: string): Promise<FileInfo | undefined>;
  list(path: string): Promise<FolderEntry[]>;
  /** Ends only when the whole file has come; a transfer that is cut short throws. */
  read(path: string): AsyncIterable<Buffer>;
  /** A shorter way to a small file, where there is one. */
  readSmall?(path: string): Promise<Buffer>;
  /**
   * Returns once the file system has confirmed all of it. The folder must exist. A write that breaks off takes back
   * its part where it can, since a reader would take that for the whole.
   */
  write(path: string, content: Content, options: WriteOptions): Promise<void>;
  /** Replaces a file at `to`. Fails with `cross-device` when only a copy can do it. */
  rename(from: string, to: string): Promise<void>;
  /** Gives a file a second name, in one step that fails with `exists` if the name is taken. */
  link?(from: string, to: string): Promise<void>;
  remove(path: string): Promise<void>;
  /** One level: the parent must exist. */
  makeFolder(path: string): Promise<void>;
  /** The folder must be empty. */
  removeFolder(path: string): Promise<void>;
  setModified?(path: string, time: number): Promise<void>;
  setPermissions?(path: string, mode: number): Promise<void>;
  /** True while no connection is open, so that it can be forgotten. */
  readonly idle: boolean;
  close(): Promise<void>;
}

export type FileErrorKind =
  | 'missing'
  | 'exists'
  | 'denied'
  /** The server could not be reached, the connection broke, or the device is in trouble. Trying again may help. */
  | 'unreachable'
  /** The login or the server's identity was refused. Trying again will not help. */
  | 'untrusted'
  | 'locked'
  /** No space or quota is left. */
  | 'full'
  | 'bad-name'
  | 'cross-device'
  | 'failed';

export class FileError extends Error {
  readonly kind: FileErrorKind;

  constructor(kind: FileErrorKind, message: string) {
    super(message);
    this.kind = kind;
  }
}

export function isFileError(error: unknown, ...kinds: FileErrorKind[]): boolean {
  return error instanceof FileError && kinds.includes(error.kind);
}

/** For `catch`: a file that is not there is no failure. */
export function ignoreMissing(error: unknown): undefined {
  if (isFileError(error, 'missing')) return undefined;
  throw error;
}

export function chunksOf(content: Content): AsyncIterable<Buffer> | Iterable<Buffer> {
  return Buffer.isBuffer(content) ? [content] : content();
}

/** How long a server may stay silent while an answer is due. */
export const SILENCE_LIMIT_MS = 60_000;
/** How long an unused connection is kept. */
export const IDLE_LIMIT_MS = 60_000;
