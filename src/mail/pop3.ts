import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { connect as connectTls } from 'node:tls';
import { errorText } from '../diagnostics/error-text.ts';
import {
  type Account,
  CONNECT_TIMEOUT_MS,
  MailError,
  type MailErrorKind,
  SILENCE_TIMEOUT_MS,
  type Surroundings,
  tlsOptionsOf,
} from './account.ts';
import type { Entry, Flag, Mailbox } from './mailbox.ts';

const END = '\r\n.\r\n';
const LONGEST_STATUS = 8192;

/** A POP3 client (RFC 1939). Text is held as Latin-1, so that every byte of a mail survives. */
export class Pop3Mailbox implements Mailbox {
  readonly #account: Account;
  readonly #surroundings: Surroundings;
  readonly #maxBytes: number;
  readonly #numbers = new WeakMap<Entry, string>();
  #socket: Socket | undefined;
  #unread = '';
  #wake: () => void = () => {};

  constructor(account: Account, surroundings: Surroundings, maxBytes: number) {
    this.#account = account;
    this.#surroundings = surroundings;
    this.#maxBytes = maxBytes;
  }

  async connect(): Promise<void> {
    const { host, port, security, user = '', password = '', accessToken } = this.#account;
    try {
      await this.#adopt(connect({ host, port }), 'connect');
      if (security === 'tls') await this.#secure();
      await this.#command(undefined, 'unreachable');
      if (security === 'starttls') await this.#command('STLS', 'unreachable').then(() => this.#secure());
    } catch (error) {
      throw new MailError('unreachable', errorText(error));
    }
    if (accessToken) {
      await this.#command('AUTH XOAUTH2', 'login', '+');
      await this.#command(
        Buffer.from(`user=${user}\x01auth=Bearer ${accessToken}\x01\x01`).toString('base64'),
        'login',
      );
    } else {
      await this.#command(`USER ${user}`, 'login');
      await this.#command(`PASS ${password}`, 'login');
    }
  }

  async list(): Promise<Entry[]> {
    const sizes = await this.#table('LIST');
    // UIDL is optional.
    const ids = await this.#table('UIDL').catch(() => undefined);
    const entries: Entry[] = [];
    for (const [number, size] of sizes) {
      const id = ids?.get(number) ?? digestOf(await this.#block(`TOP ${number} 0`, 'missing'));
      entries.push({ id, size: Number(size) });
      this.#numbers.set(entries.at(-1)!, number);
    }
    return entries;
  }

  async read(entry: Entry, part: 'head' | 'whole'): Promise<Buffer> {
    const number = this.#numbers.get(entry);
    return Buffer.from(await this.#block(part === 'head' ? `TOP ${number} 0` : `RETR ${number}`, 'missing'), 'latin1');
  }

  async remove(entry: Entry): Promise<void> {
    await this.#command(`DELE ${this.#numbers.get(entry)}`, 'folder');
  }

  move(): Promise<void> {
    return Promise.reject(new MailError('folder', 'POP3 has no folders'));
  }

  flag(entry: Entry, flags: readonly Flag[]): Promise<void> {
    if (flags.includes('\\Deleted')) return this.remove(entry);
    return Promise.reject(new MailError('folder', 'POP3 has no flags'));
  }

  /** Every session ends by removing what it deleted. */
  async expunge(): Promise<void> {}

  async close(): Promise<void> {
    await this.#command('QUIT', 'folder');
  }

  destroy(): void {
    this.#socket?.destroy(new Error('the connection was given up'));
  }

  async #adopt(socket: Socket, ready: string): Promise<void> {
    this.#socket = socket;
    for (const event of ['close', 'end', 'error']) socket.on(event, () => this.#wake());
    socket.on('timeout', () => socket.destroy(new Error('the server did not answer in time')));
    socket.setTimeout(this.#account.connectTimeout ?? CONNECT_TIMEOUT_MS);
    await once(socket, ready);
    socket.setTimeout(0).on('readable', () => this.#wake());
  }

  #secure(): Promise<void> {
    // What came before the handshake must not pass for what came through it.
    this.#unread = '';
    const options = { ...tlsOptionsOf(this.#account, this.#surroundings), host: this.#account.host };
    return this.#adopt(
      connectTls({ ...options, socket: this.#socket!.removeAllListeners('readable') }),
      'secureConnect',
    );
  }

  async #command(line: string | undefined, refusal: MailErrorKind, success = '+OK'): Promise<void> {
    if (line !== undefined && /[\r\n]/.test(line)) throw new MailError(refusal, 'a login holds a line break');
    if (line !== undefined) this.#socket!.write(`${line}\r\n`);
    const status = await this.#readUntil('\r\n', LONGEST_STATUS);
    if (!status.startsWith(success)) throw new MailError(refusal, `the server answered ${JSON.stringify(status)}`);
  }

  async #block(line: string, refusal: MailErrorKind): Promise<string> {
    await this.#command(line, refusal);
    // The status line's own end is the first half of the mark, when the block is empty.
    this.#unread = `\r\n${this.#unread}`;
    const stuffed = await this.#readUntil(END, 2 * this.#maxBytes);
    return `${stuffed.replaceAll('\n.', '\n')}\r\n`.slice(2);
  }

  async #table(command: string): Promise<Map<string, string>> {
    const rows = (await this.#block(command, 'folder')).matchAll(/^(\d+) +(\S+)/gm);
    return new Map([...rows].map(([, number, value]) => [number!, value!]));
  }

  async #readUntil(mark: string, limit: number): Promise<string> {
    const passed: string[] = [];
    for (let length = 0; length <= limit; this.#unread += await this.#chunk()) {
      const index = this.#unread.indexOf(mark);
      const cut = index >= 0 ? index : Math.max(0, this.#unread.length - mark.length);
      passed.push(this.#unread.slice(0, cut));
      length += cut;
      this.#unread = this.#unread.slice(index >= 0 ? cut + mark.length : cut);
      if (index >= 0) return passed.join('');
    }
    this.destroy();
    throw new MailError('unreachable', `the server's answer is longer than ${limit} bytes`);
  }

  async #chunk(): Promise<string> {
    const socket = this.#socket!;
    for (;;) {
      const chunk = socket.read() as Buffer | null;
      if (chunk) return chunk.toString('latin1');
      if (socket.destroyed || socket.readableEnded) {
        throw new MailError('unreachable', socket.errored ? errorText(socket.errored) : 'the server hung up');
      }
      socket.setTimeout(this.#account.timeout ?? SILENCE_TIMEOUT_MS);
      await new Promise<void>((resolve) => {
        this.#wake = resolve;
      });
      socket.setTimeout(0);
    }
  }
}

function digestOf(head: string): string {
  return createHash('sha256').update(head).digest('hex');
}
