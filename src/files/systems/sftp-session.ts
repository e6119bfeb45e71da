import { readFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import ssh2, { type AnyAuthMethod, type ConnectConfig, type ServerHostKeyAlgorithm, type SFTPWrapper } from 'ssh2';
import SftpClient from 'ssh2-sftp-client';
import { errorText } from '../../diagnostics/error-text.ts';
import { decodeUserFile } from '../../platform/charset.ts';
import { FileError, IDLE_LIMIT_MS, SILENCE_LIMIT_MS } from '../file-system.ts';
import type { FileSystemSettings } from '../file-systems.ts';
import { flagOption, OPTION } from '../options.ts';
import type { FileUrl } from '../url.ts';
import { KnownHost } from './known-hosts.ts';

type Done<T> = (error?: Error | null, value?: T) => void;

const HOST_KEY_ALGORITHMS = /^(ssh-(ed25519|rsa)|rsa-sha2-\d+|ecdsa-sha2-nistp\d+)$/;
const DEFAULT_IDENTITIES = ['id_ed25519', 'id_ecdsa', 'id_rsa'];

/** One SSH connection with its SFTP channel. Any number of requests may be under way on it. */
export class SftpSession {
  /** What goes before a URL's path: the login folder, or nothing. */
  root = '';
  closed = false;
  /** Keeps the connection from being closed as unused while a transfer waits for its other end. */
  transfers = 0;
  readonly #client: SftpClient;
  readonly #ssh: ssh2.Client;
  readonly #waiting = new Set<(error: Error) => void>();
  readonly #silenceLimit: number;
  #channel!: SFTPWrapper;
  #lastActive = Date.now();
  #watchdog: NodeJS.Timeout | undefined;

  private constructor(silenceLimit: number) {
    const lost = (error?: unknown): void => this.close(error ? errorText(error) : 'the server closed the connection');
    this.#client = new SftpClient('sftp', { error: lost, end: lost, close: lost });
    this.#ssh = (this.#client as unknown as { client: ssh2.Client }).client;
    this.#silenceLimit = silenceLimit;
  }

  static async open(url: FileUrl, settings: FileSystemSettings): Promise<SftpSession> {
    const session = new SftpSession(Number(url.options.get(OPTION.timeout)) || SILENCE_LIMIT_MS);
    try {
      await session.#connect(url, settings);
      if (flagOption(url, OPTION.userDirIsRoot, true)) {
        session.root = (await session.call<string>((sftp, done) => sftp.realpath('.', done))).replace(/\/$/, '');
      }
      return session;
    } catch (error) {
      session.close();
      throw error;
    }
  }

  /** Makes one request. The library never answers one that is made on a dead channel, so this does. */
  call<T = void>(request: (sftp: SFTPWrapper, done: Done<T>) => void): Promise<T> {
    return new Promise<T>((resolve, reject) => {
      if (this.closed) throw new FileError('unreachable', 'the connection was lost');
      if (this.#waiting.size === 0) this.#lastActive = Date.now();
      request(this.#channel, (error, value) => {
        this.#waiting.delete(reject);
        this.#lastActive = Date.now();
        if (error) reject(translate(error));
        else resolve(value as T);
      });
      this.#waiting.add(reject);
    });
  }

  close(reason = 'the connection was closed'): void {
    if (this.closed) return;
    this.closed = true;
    clearInterval(this.#watchdog);
    for (const reject of this.#waiting) reject(new FileError('unreachable', reason));
    this.#waiting.clear();
    this.#ssh.end();
    this.#ssh.destroy();
  }

  async #connect(url: FileUrl, settings: FileSystemSettings): Promise<void> {
    const port = url.port ?? 22;
    const file = resolve(
      settings.home,
      url.options.get(OPTION.knownHosts) ?? settings.knownHosts ?? join(homedir(), '.ssh', 'known_hosts'),
    );
    const known = new KnownHost(await readFile(file).then(decodeUserFile, () => ''), url.host, port);
    const algorithms = known.algorithms.filter((name) => HOST_KEY_ALGORITHMS.test(name)) as ServerHostKeyAlgorithm[];
    let objection: string | undefined;
    const config: ConnectConfig = {
      host: url.host,
      port,
      username: url.user ?? '',
      authHandler: await loginMethods(url, settings.home),
      readyTimeout: this.#silenceLimit,
      ...(algorithms.length > 0 && { algorithms: { serverHostKey: algorithms } }),
      hostVerifier: (key: Buffer): boolean => {
        objection = known.objection(key);
        return objection === undefined;
      },
    };
    this.#ssh.once('connect', () => this.#ssh.setNoDelay(true));
    // The library's own time limit ends before the SFTP channel is open.
    const late = setTimeout(() => this.#ssh.destroy(), this.#silenceLimit * 2);
    try {
      this.#channel = await this.#client.connect(config);
    } catch (error) {
      if (objection) throw new FileError('untrusted', `${objection} ${file}; check it, then add it with ssh-keyscan`);
      const text = errorText(error).replace(/^(\w+: )+/, '');
      throw new FileError(/authentication|no matching/i.test(text) ? 'untrusted' : 'unreachable', text);
    } finally {
      clearTimeout(late);
    }
    this.#channel.on('close', () => this.close('the server closed the connection'));
    this.#channel.on('error', (error: Error) => this.close(error.message));
    this.#watchdog = setInterval(() => this.#watch(), Math.min(this.#silenceLimit / 2, 5000)).unref();
  }

  #watch(): void {
    const quiet = Date.now() - this.#lastActive;
    if (this.#waiting.size > 0) {
      if (quiet > this.#silenceLimit) this.close(`the server did not answer within ${this.#silenceLimit} ms`);
    } else if (quiet > IDLE_LIMIT_MS && this.transfers === 0) this.close();
  }
}

function translate(error: Error & { code?: unknown }): FileError {
  // Only a status from the server has a number.
  if (typeof error.code !== 'number') return new FileError('unreachable', error.message);
  if (error.code === 2) return new FileError('missing', 'no such file or folder');
  return new FileError(error.code === 3 ? 'denied' : 'failed', error.message);
}

async function loginMethods(url: FileUrl, home: string): Promise<AnyAuthMethod[]> {
  const { user: username, password } = url;
  if (!username) throw new FileError('untrusted', 'an SFTP URL needs a user name');
  const passphrase = url.options.get(OPTION.passphrase);
  const named = url.options.get(OPTION.identities)?.split(',');
  const usual = password === undefined ? DEFAULT_IDENTITIES.map((name) => join(homedir(), '.ssh', name)) : [];
  const methods: AnyAuthMethod[] = [];
  for (const path of named ?? usual) {
    const key = await readFile(resolve(home, path.trim())).then(
      (bytes) => ssh2.utils.parseKey(bytes, passphrase),
      (error: Error) => error,
    );
    if (!(key instanceof Error)) methods.push({ type: 'publickey', username, key });
    else if (named) throw new FileError('untrusted', `the private key ${path} cannot be used: ${key.message}`);
  }
  if (password === undefined) return methods;
  return [
    ...methods,
    { type: 'password', username, password },
    {
      type: 'keyboard-interactive',
      username,
      prompt: (_name, _instructions, _language, prompts, finish) => finish(prompts.map(() => password)),
    },
  ];
}
