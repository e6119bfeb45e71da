import { createTransport } from 'nodemailer';
import MimeNode from 'nodemailer/lib/mime-node';
import { errorText } from '../diagnostics/error-text.ts';
import { Slots } from '../platform/slots.ts';
import {
  type Account,
  CONNECT_TIMEOUT_MS,
  MailError,
  SILENCE_TIMEOUT_MS,
  type Surroundings,
  tlsOptionsOf,
} from './account.ts';

export interface OutgoingPart {
  readonly content: Buffer;
  readonly contentType?: string | undefined;
  readonly name?: string | undefined;
  /** Makes it an image that the body shows, or a part that an envelope refers to. */
  readonly contentId?: string | undefined;
  readonly transferEncoding?: string | undefined;
}

export interface OutgoingMail {
  /** From, To, Cc, Bcc, Subject and any others. An absent value is left out. */
  readonly headers: Readonly<Record<string, string | undefined>>;
  readonly body: OutgoingPart;
  readonly attachments: readonly OutgoingPart[];
}

const HEADER_NAME = /^[!-9;-~]+$/;
const CONNECTIONS_AT_ONCE = 8;
const MOST_SERVERS = 1000;

/** A line break in a value would start a header of its own. */
function oneLine(text: string): string {
  return text.replace(/[\p{Cc}\u2028\u2029]+/gu, ' ').trim();
}

function nodeOf({ content, contentType, name, contentId, transferEncoding }: OutgoingPart): MimeNode {
  const node = new MimeNode(contentType ? oneLine(contentType) : false, { filename: name && oneLine(name) });
  if (name || contentId) node.setHeader('Content-Disposition', contentId ? 'inline' : 'attachment');
  if (contentId) node.setHeader('Content-ID', `<${oneLine(contentId).replace(/[<>]/g, '')}>`);
  // Only base64 keeps every byte, line ends included.
  return node.setHeader('Content-Transfer-Encoding', transferEncoding ?? 'base64').setContent(content);
}

function multipart(kind: string, first: MimeNode, others: readonly OutgoingPart[]): MimeNode {
  if (others.length === 0) return first;
  const node = new MimeNode(`multipart/${kind}`);
  for (const child of [first, ...others.map(nodeOf)]) node.appendChild(child);
  return node;
}

function compose({ headers, body, attachments }: OutgoingMail): MimeNode {
  const inline = attachments.filter(({ contentId }) => contentId);
  const attached = attachments.filter(({ contentId }) => !contentId);
  const root = multipart('mixed', multipart('related', nodeOf(body), inline), attached);
  for (const [name, value] of Object.entries(headers)) {
    if (!HEADER_NAME.test(name)) throw new MailError('refused', `${JSON.stringify(name)} cannot name a mail header`);
    if (value) root.setHeader(name, oneLine(value));
  }
  return root;
}

/** Sends each mail on a connection of its own, a few at a time to each server. */
export class Smtp {
  readonly #surroundings: Surroundings;
  readonly #slots = new Map<string, Slots>();

  private constructor(surroundings: Surroundings) {
    this.#surroundings = surroundings;
  }

  /** For `runtime.shared`. */
  static of(surroundings: Surroundings): Smtp {
    return new Smtp(surroundings);
  }

  /** Resolves once the server has taken the mail. One still waiting its turn when `signal` aborts is not sent. */
  async send(account: Account, mail: OutgoingMail, signal?: AbortSignal): Promise<void> {
    const root = compose(mail);
    const { from, to } = root.getEnvelope();
    if (!from) throw new MailError('refused', 'the mail has no From address');
    if (to.length === 0) throw new MailError('refused', 'the mail has no recipient');
    const raw = await root.build();
    try {
      const { rejected } = await this.#slotsOf(account).run(() => {
        signal?.throwIfAborted();
        return this.#connect(account).sendMail({ envelope: { from, to }, raw });
      });
      // Failing now would have the others get it twice.
      if (rejected?.length) this.#surroundings.log.warn(`A mail went to all but ${rejected.join(', ')}: refused`);
    } catch (error) {
      throw mailErrorOf(error);
    }
  }

  #slotsOf({ host, port }: Account): Slots {
    const key = `${host}:${port}`;
    if (this.#slots.size > MOST_SERVERS) this.#slots.clear();
    if (!this.#slots.has(key)) this.#slots.set(key, new Slots(CONNECTIONS_AT_ONCE));
    return this.#slots.get(key)!;
  }

  #connect(account: Account): ReturnType<typeof createTransport> {
    const { host, port, security, user, password, accessToken } = account;
    const auth = accessToken ? { type: 'OAuth2' as const, user, accessToken } : { user, pass: password };
    return createTransport({
      host,
      port,
      secure: security === 'tls',
      requireTLS: security === 'starttls',
      ignoreTLS: security === 'none',
      tls: tlsOptionsOf(account, this.#surroundings),
      ...(user && { auth }),
      connectionTimeout: account.connectTimeout ?? CONNECT_TIMEOUT_MS,
      socketTimeout: account.timeout ?? SILENCE_TIMEOUT_MS,
      disableFileAccess: true,
      disableUrlAccess: true,
    });
  }
}

function mailErrorOf(error: unknown): MailError {
  const { code } = error as { code?: string };
  const kind = code === 'EAUTH' ? 'login' : code === 'EENVELOPE' || code === 'EMESSAGE' ? 'refused' : 'unreachable';
  return new MailError(kind, errorText(error));
}
