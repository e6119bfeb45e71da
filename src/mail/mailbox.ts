import type { Account, Surroundings } from './account.ts';

export interface Entry {
  /** Stays the same from one session to the next. */
  readonly id: string;
  readonly size: number;
  /** When the server received it. POP3 does not say. */
  readonly received?: Date | undefined;
}

/** Narrows an IMAP listing. POP3 has no flags and no search, and lists everything. */
export interface Selection {
  readonly seen?: boolean | undefined;
  readonly answered?: boolean | undefined;
  readonly recent?: boolean | undefined;
  readonly deleted?: boolean | undefined;
  readonly messageId?: string | undefined;
}

export type Flag = '\\Seen' | '\\Flagged' | '\\Deleted';

/** One session with one folder. Its methods reject with a `MailError`. Reading marks nothing as seen. */
export interface Mailbox {
  /** Oldest first. */
  list(selection: Selection): Promise<Entry[]>;
  read(entry: Entry, part: 'head' | 'whole'): Promise<Buffer>;
  /** With POP3 it takes effect in `close`. */
  remove(entry: Entry): Promise<void>;
  move(entry: Entry, folder: string): Promise<void>;
  flag(entry: Entry, flags: readonly Flag[]): Promise<void>;
  /** Removes the mails that are flagged as deleted. */
  expunge(): Promise<void>;
  close(): Promise<void>;
  /** Cuts the connection. */
  destroy(): void;
  connect(folder: string): Promise<void>;
}

/** Runs `work` in a session of its own. `signal` only gives up connecting. */
export async function withMailbox<T>(
  { account, folder }: { readonly account: Account; readonly folder: string },
  surroundings: Surroundings & { readonly limits: { readonly bodyBytes: number } },
  work: (mailbox: Mailbox) => Promise<T>,
  signal?: AbortSignal,
): Promise<T> {
  const mailbox: Mailbox =
    account.protocol === 'imap'
      ? new (await import('./imap.ts')).ImapMailbox(account, surroundings)
      : new (await import('./pop3.ts')).Pop3Mailbox(account, surroundings, surroundings.limits.bodyBytes);
  const giveUp = (): void => mailbox.destroy();
  signal?.throwIfAborted();
  signal?.addEventListener('abort', giveUp);
  try {
    await mailbox.connect(folder).finally(() => signal?.removeEventListener('abort', giveUp));
    const result = await work(mailbox);
    await mailbox.close();
    return result;
  } finally {
    mailbox.destroy();
  }
}
