import type { Runtime } from '../../engine/runtime.ts';
import { type Account, labelOf, MailError } from '../../mail/account.ts';
import type { OutgoingMail } from '../../mail/smtp.ts';
import { ErrorCode, Fault } from '../../message/fault.ts';
import { mailSection } from '../../settings/sections/mail.ts';
import { connectionFault } from '../common/departure.ts';
import { readStrictly, settingParameters } from '../common/setting-parameters.ts';
import { readAccount } from './java-mail.ts';
import { mailTransport } from './spec.ts';

/** deployment.toml's short names for JavaMail's. */
const SHORT_NAMES = new Map([
  ['hostname', 'host'],
  ['enable_tls', 'starttls.enable'],
  ['username', 'user'],
]);
const COPIES = 'transport.mail.SMTPBccAddresses';

/** One `[[transport.mail.sender]]`. */
export class Sender {
  readonly from: string | undefined;
  readonly #runtime: Runtime;
  readonly #account: Account;
  readonly #copies: string | undefined;

  /** Throws when the account is missing or wrong. */
  constructor(scheme: string, runtime: Runtime) {
    const { settings, log } = runtime;
    const refusal = mailTransport.whyDisabled!(settings, 'sender', scheme);
    if (refusal) throw new Fault(refusal);
    const { senders, senderParameters } = settings.section(mailSection);
    const row = senders.find(({ name }) => name.toLowerCase() === scheme);
    const texts = new Map(
      [...senderParameters, ...(row?.parameters ?? [])].map(([name, text]) => [
        /^(mail|transport)\./.test(name) ? name : `mail.smtp.${SHORT_NAMES.get(name) ?? name}`,
        text,
      ]),
    );
    const at = row?.at ?? settings.positionOf('transport.mail.sender_parameter');
    const protocol = texts.has('mail.smtps.host') ? 'smtps' : 'smtp';
    this.#runtime = runtime;
    this.#account = readStrictly(log, (problems) =>
      readAccount(protocol, settingParameters(texts, at, problems), problems),
    );
    this.#copies = texts.get(COPIES);
    this.from = texts.get(`mail.${protocol}.from`) ?? this.#account.user;
  }

  async send(mail: OutgoingMail, signal?: AbortSignal): Promise<void> {
    const { Smtp } = await import('../../mail/smtp.ts');
    const { From = this.from, Bcc } = mail.headers;
    const headers = { ...mail.headers, From, Bcc: [Bcc, this.#copies].filter(Boolean).join(', ') };
    try {
      await this.#runtime.shared(Smtp.of).send(this.#account, { ...mail, headers }, signal);
    } catch (error) {
      if (!(error instanceof MailError) || error.kind !== 'refused')
        throw connectionFault(error, labelOf(this.#account));
      // One mail's bad address says nothing about the server, so it must not suspend the endpoint.
      throw Fault.sending(ErrorCode.mediation, `The mail was refused: ${error.message}`);
    }
  }
}
