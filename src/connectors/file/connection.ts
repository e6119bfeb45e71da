import { resolve } from 'node:path';
import type { FileRef } from '../../files/file-ref.ts';
import { FileError } from '../../files/file-system.ts';
import type { Files } from '../../files/files.ts';
import { OPTION } from '../../files/options.ts';
import { displayUrl, type FileUrl, localUrl, parseFileUrl } from '../../files/url.ts';
import type { Arguments } from '../arguments.ts';

const OPTION_ARGUMENTS = {
  privateKeyFilePath: OPTION.identities,
  privateKeyPassword: OPTION.passphrase,
  sftpSessionTimeout: OPTION.timeout,
  implicitModeEnabled: OPTION.implicitTls,
  keyStorePath: OPTION.keyStore,
  keyStorePassword: OPTION.keyStorePassword,
  keyPassword: OPTION.keyPassword,
  trustStorePath: OPTION.trustStore,
  trustStorePassword: OPTION.trustStorePassword,
};

/** What a `<file.init>` says. It lives in a property, so it shows nothing but its masked URL. */
export class Connection {
  readonly retries: number;
  readonly #root: FileUrl;

  constructor(init: Arguments, home: string) {
    this.retries = init.integer('maxFailureRetryCount') ?? init.integer('retryCount') ?? 0;
    const type = init.choice('connectionType', ['local', 'ftp', 'ftps', 'sftp']) ?? 'local';
    this.#root = type === 'local' ? localRoot(init.text('workingDir') ?? '/', home) : remoteRoot(type, init);
  }

  root(files: Files): Promise<FileRef> {
    return files.systems.resolve(this.#root);
  }

  toString(): string {
    return displayUrl(this.#root);
  }
}

function localRoot(folder: string, home: string): FileUrl {
  return folder.startsWith('file:') ? parseFileUrl(folder, home) : localUrl(resolve(home, folder));
}

function remoteRoot(scheme: 'ftp' | 'ftps' | 'sftp', init: Arguments): FileUrl {
  const fromLogin = String(init.flag('userDirIsRoot') && !init.flag('sftpPathFromRoot'));
  const options = new Map<string, string>([
    [OPTION.userDirIsRoot, fromLogin],
    [OPTION.ftpUserDirIsRoot, fromLogin],
  ]);
  for (const [argument, option] of Object.entries(OPTION_ARGUMENTS)) {
    if (init.text(argument)) options.set(option, init.text(argument)!);
  }
  // The file systems take these as text, and would read a slip as the default.
  init.integer('sftpSessionTimeout');
  init.flag('implicitModeEnabled');
  return {
    scheme,
    host: init.required('host').toLowerCase(),
    port: init.port('port'),
    user: init.text('username'),
    password: init.text('password'),
    path: `/${(init.text('workingDir') ?? '').replace(/^\/+/, '')}`,
    options,
  };
}

/** A path is taken literally, and always lies below the working folder. */
export function below(root: FileRef, path: string): FileRef {
  const relative = path.split('/').filter((part) => part !== '' && part !== '.');
  return relative.length === 0 ? root : root.child(relative.join('/'));
}

export function illegalPath(text: string): FileError {
  return new FileError('bad-name', text);
}
