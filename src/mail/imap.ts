import { ImapFlow } from 'imapflow';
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
import type { Entry, Flag, Mailbox, Selection } from './mailbox.ts';

const BY_UID = { uid: true } as const;
/** Servers limit the length of a command. */
const UIDS_AT_ONCE = 500;

export class ImapMailbox implements Mailbox {
  readonly #client: ImapFlow;
  /** A UID means the same mail only while this stays the same. */
  #validity = '';

  constructor(account: Account, surroundings: Surroundings) {
    const { host, port, security, user = '', password, accessToken } = account;
    this.#client = new ImapFlow({
      host,
      port,
      secure: security === 'tls',
      ...(security !== 'tls' && { doSTARTTLS: security === 'starttls' }),
      tls: tlsOptionsOf(account, surroundings),
      auth: accessToken ? { user, accessToken } : { user, pass: password },
      connectionTimeout: account.connectTimeout ?? CONNECT_TIMEOUT_MS,
      socketTimeout: account.timeout ?? SILENCE_TIMEOUT_MS,
      logger: false,
      disableAutoIdle: true,
    });
    // The command under way, or the next, fails too.
    this.#client.on('error', () => {});
  }

  async connect(folder: string): Promise<void> {
    await this.#client.connect().catch((error: { authenticationFailed?: boolean }) => {
      throw new MailError(error.authenticationFailed ? 'login' : 'unreachable', reasonOf(error));
    });
    const opened = await this.#must('folder', `open the folder "${folder}"`, this.#client.mailboxOpen(folder));
    this.#validity = String(opened.uidValidity);
  }

  async list({ messageId, ...flags }: Selection): Promise<Entry[]> {
    const wanted = Object.fromEntries(Object.entries(flags).filter(([, value]) => value !== undefined));
    const query = { all: true, ...wanted, ...(messageId && { header: { 'message-id': messageId } }) };
    const uids = await this.#must('folder', 'search', this.#client.search(query, BY_UID));
    const entries: Entry[] = [];
    for (let from = 0; from < uids.length; from += UIDS_AT_ONCE) {
      const range = uids.slice(from, from + UIDS_AT_ONCE);
      const fetching = this.#client.fetchAll(range, { size: true, internalDate: true }, BY_UID);
      for (const { uid, size = 0, internalDate } of await this.#must('folder', 'list the mails', fetching)) {
        entries.push({
          id: `${uid}@${this.#validity}`,
          size,
          received: internalDate ? new Date(internalDate) : undefined,
        });
      }
    }
    return entries;
  }

  async read(entry: Entry, part: 'head' | 'whole'): Promise<Buffer> {
    const query = part === 'head' ? { headers: true } : { source: true };
    const fetching = this.#client.fetchOne(uidOf(entry), query, BY_UID);
    const { source, headers } = await this.#must('missing', 'give the mail', fetching);
    return source ?? headers ?? Buffer.alloc(0);
  }

  async remove(entry: Entry): Promise<void> {
    await this.#must('folder', 'delete the mail', this.#client.messageDelete(uidOf(entry), BY_UID));
  }

  async move(entry: Entry, folder: string): Promise<void> {
    const client = this.#client;
    // That the folder is there already is an error on some servers.
    await client.mailboxCreate(folder).catch(() => {});
    const action = `move the mail to "${folder}"`;
    if (client.capabilities.has('MOVE')) {
      await this.#must('folder', action, client.messageMove(uidOf(entry), folder, BY_UID));
      return;
    }
    await this.#must('folder', action, client.messageCopy(uidOf(entry), folder, BY_UID));
    await this.remove(entry);
  }

  async flag(entry: Entry, flags: readonly Flag[]): Promise<void> {
    await this.#must('folder', 'flag the mail', this.#client.messageFlagsAdd(uidOf(entry), [...flags], BY_UID));
  }

  async expunge(): Promise<void> {
    await this.#must('folder', 'expunge the folder', this.#client.mailboxClose());
  }

  async close(): Promise<void> {
    await this.#client.logout().catch(() => {});
  }

  destroy(): void {
    this.#client.close();
  }

  /** The library reports most refusals by resolving to false. */
  async #must<T>(kind: MailErrorKind, action: string, work: Promise<T | false | undefined>): Promise<T> {
    let reason = '';
    const result = await work.catch((error: unknown) => {
      reason = `: ${reasonOf(error)}`;
    });
    if (result) return result;
    if (!this.#client.usable) throw new MailError('unreachable', `the connection was lost${reason}`);
    throw new MailError(kind, `the server would not ${action}${reason}`);
  }
}

function uidOf({ id }: Entry): string {
  return id.split('@')[0]!;
}

function reasonOf(error: unknown): string {
  return (error as { responseText?: string }).responseText ?? errorText(error);
}
