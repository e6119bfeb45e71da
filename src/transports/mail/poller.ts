import { errorText } from '../../diagnostics/error-text.ts';
import type { Log } from '../../diagnostics/log.ts';
import type { Runtime } from '../../engine/runtime.ts';
import { labelOf, MailError } from '../../mail/account.ts';
import { type Entry, type Mailbox, withMailbox } from '../../mail/mailbox.ts';
import { parseMail, type ReceivedMail } from '../../mail/parse.ts';
import { pause } from '../../platform/pause.ts';
import { DEFAULT_BACK_OFF, delayAfter, keepConnected } from '../common/reconnect.ts';
import type { Action, PollerConfig } from './poller-config.ts';

/** The flow met a shutdown, so the mail stays as it is. */
export const CUT_OFF = Symbol('cut off');

/** Resolves when the mail's flow has ended, to the reason if it failed. */
export type Mediate = (mail: ReceivedMail) => Promise<string | typeof CUT_OFF | undefined>;

/** What is known of a mail that is still in the folder. */
interface Progress {
  failures: number;
  dueAt: number;
  /** It has been mediated for the last time, and only this is left to do. */
  verdict?: Action | 'set-aside';
  /** It was removed in this session, which with POP3 counts only if that ends well. */
  isRemoved?: boolean;
}

/** POP3 deletes only when a session ends, so a crash repeats that many. Each session lists the whole folder. */
const MAILS_A_SESSION = { pop3: 20, imap: 1000 };
const PARALLEL_FLOWS = 5;
const MOST_ATTEMPTS = 10;
const LONGEST_RETRY_MS = 3_600_000;

/** Takes one folder's unread mails. A mail leaves the folder only after its flow has ended. */
export class Poller {
  readonly #config: PollerConfig;
  readonly #runtime: Runtime;
  readonly #mediate: Mediate;
  readonly #log: Log;
  readonly #fields: { readonly artifact: string };
  readonly #progress = new Map<string, Progress>();

  constructor(config: PollerConfig, artifact: string, runtime: Runtime, mediate: Mediate) {
    this.#config = config;
    this.#runtime = runtime;
    this.#mediate = mediate;
    this.#log = runtime.log.category('mail');
    this.#fields = { artifact };
  }

  run(signal: AbortSignal): Promise<void> {
    const { account, intervalMs, longestReconnectMs } = this.#config;
    const backOff = { ...DEFAULT_BACK_OFF, maxMs: longestReconnectMs ?? Math.max(intervalMs, DEFAULT_BACK_OFF.maxMs) };
    const options = { peer: labelOf(account), log: this.#log, backOff, ...this.#fields };
    const session = async (_: AbortSignal, connected: () => void): Promise<void> => {
      for (let isFirst = true; !signal.aborted; isFirst = false) {
        const poll = (mailbox: Mailbox): Promise<boolean> => {
          if (isFirst) connected();
          return this.#poll(mailbox, signal);
        };
        const hasMore = await withMailbox(this.#config, this.#runtime, poll, signal);
        for (const [id, { isRemoved }] of this.#progress) if (isRemoved) this.#progress.delete(id);
        if (!hasMore) await pause(intervalMs, signal);
      }
    };
    return keepConnected(options, session, signal);
  }

  /** True when more mails are waiting. */
  async #poll(mailbox: Mailbox, signal: AbortSignal): Promise<boolean> {
    const listed = await mailbox.list({ seen: false, deleted: false });
    // POP3 may give identical mails one id. They are taken in sessions of their own.
    const entries = new Map(listed.map((entry) => [entry.id, entry]));
    for (const [id, progress] of this.#progress) {
      if (entries.has(id)) progress.isRemoved = false;
      else this.#progress.delete(id);
    }
    const due = [...entries.values()].filter(({ id }) => (this.#progress.get(id)?.dueAt ?? 0) <= performance.now());
    const most = MAILS_A_SESSION[this.#config.account.protocol === 'pop3' ? 'pop3' : 'imap'];
    const batch = due.slice(0, most);
    const width = this.#config.isParallel ? PARALLEL_FLOWS : 1;
    for (let from = 0; from < batch.length && !signal.aborted; from += width) {
      const group = batch.slice(from, from + width);
      const flows: Promise<void>[] = [];
      try {
        for (const entry of group) flows.push(this.#judge(entry, await this.#read(mailbox, entry)));
      } finally {
        await Promise.all(flows);
      }
      for (const entry of group) await this.#settle(mailbox, entry);
    }
    return due.slice(most).some(({ id }) => !this.#progress.has(id));
  }

  /** An error is this mail's own; undefined is a mail that needs no more mediation. */
  async #read(mailbox: Mailbox, entry: Entry): Promise<ReceivedMail | Error | undefined> {
    if (this.#progress.get(entry.id)?.verdict) return undefined;
    const { bodyBytes } = this.#runtime.limits;
    if (entry.size > bodyBytes) return new Error(`it is larger than the ${bodyBytes} bytes of limits.body_bytes`);
    try {
      return await parseMail(await mailbox.read(entry, 'whole'));
    } catch (error) {
      if (error instanceof MailError && error.kind !== 'unreachable') return error;
      throw error;
    }
  }

  async #judge({ id }: Entry, mail: ReceivedMail | Error | undefined): Promise<void> {
    if (mail === undefined) return;
    const { afterProcess, afterFailure, intervalMs } = this.#config;
    const failure = mail instanceof Error ? mail.message : await this.#mediate(mail).catch(errorText);
    if (failure === CUT_OFF) return;
    const failures = (this.#progress.get(id)?.failures ?? 0) + 1;
    const wait = delayAfter({ initialMs: intervalMs, factor: 2, maxMs: LONGEST_RETRY_MS }, failures);
    // A mail that the server would not hand over has not had its chance, so nothing deletes it.
    const wasOffered = !(mail instanceof MailError && mail.kind === 'missing');
    const lastResort = (wasOffered && afterFailure) || (failures >= MOST_ATTEMPTS ? 'set-aside' : undefined);
    const verdict = failure === undefined ? afterProcess : lastResort;
    this.#progress.set(id, { failures, dueAt: performance.now() + (verdict ? intervalMs : wait), verdict });
    if (failure !== undefined)
      this.#log.error(`The mail ${id} failed: ${failure}. ${fateOf(verdict, wait)}`, this.#fields);
  }

  /** What cannot be done now is done at a later poll, without mediating the mail again. */
  async #settle(mailbox: Mailbox, entry: Entry): Promise<void> {
    const progress = this.#progress.get(entry.id);
    const verdict = progress?.verdict;
    if (!verdict) return;
    try {
      if (verdict !== 'set-aside') {
        await (verdict.folder ? mailbox.move(entry, verdict.folder) : mailbox.remove(entry));
        progress.isRemoved = true;
      } else if (this.#config.account.protocol === 'pop3') progress.dueAt = Infinity;
      else await mailbox.flag(entry, ['\\Seen', '\\Flagged']).then(() => this.#progress.delete(entry.id));
    } catch (error) {
      if (!(error instanceof MailError) || error.kind === 'unreachable') throw error;
      progress.dueAt = performance.now() + delayAfter(DEFAULT_BACK_OFF, ++progress.failures);
      this.#log.error(`The mail ${entry.id} is done with, but ${error.message}`, this.#fields);
    }
  }
}

function fateOf(verdict: Progress['verdict'], wait: number): string {
  if (verdict === undefined) return `It is tried again in ${wait} ms`;
  if (verdict === 'set-aside') return `After ${MOST_ATTEMPTS} attempts it is set aside, in its folder`;
  return verdict.folder ? `It moves to "${verdict.folder}"` : 'It is deleted';
}
