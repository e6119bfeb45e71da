import type { FlowMessage } from '../../engine/flow-message.ts';
import { reachOutside } from '../../engine/outside.ts';
import type { Scope } from '../../engine/scope.ts';
import { CONTINUE, type Step } from '../../engine/step.ts';
import { MailError, type MailErrorKind } from '../../mail/account.ts';
import { type Mailbox, withMailbox } from '../../mail/mailbox.ts';
import type { ReceivedMail } from '../../mail/parse.ts';
import type { Fault } from '../../message/fault.ts';
import type { Observable } from '../../message/host.ts';
import { Arguments, checkFixed, InvalidArgument, type Written } from '../arguments.ts';
import { type ConnectionOf, connectionUse, type ErrorName, operationFault } from '../connection-use.ts';
import { readPlacement } from '../placement.ts';
import { Connection } from './connection.ts';
import { findMail, listMails, readMail, testsOf } from './read.ts';
import { placeAttachment, placeBody, placeList, placeSuccess } from './results.ts';
import { sendMail } from './send.ts';

const LIST_PROPERTY = 'PROPERTY_EMAILS';

const ERRORS: Record<MailErrorKind | 'configuration', ErrorName> = {
  missing: [700201, 'EMAIL:EMAIL_NOT_FOUND'],
  folder: [700202, 'EMAIL:ACCESSING_FOLDER'],
  unreachable: [700203, 'EMAIL:CONNECTIVITY'],
  configuration: [700204, 'EMAIL:INVALID_CONFIGURATION'],
  refused: [700204, 'EMAIL:INVALID_CONFIGURATION'],
  login: [700206, 'EMAIL:INVALID_CREDENTIALS'],
  unreadable: [700208, 'EMAIL:EMAIL_PARSING_ERROR'],
};

/** The operations that change a folder, and give only their success. */
const CHANGES: Record<string, (mailbox: Mailbox, args: Arguments) => Promise<void>> = {
  markAsRead: async (mailbox, args) => mailbox.flag(await findMail(mailbox, args), ['\\Seen']),
  markAsDeleted: async (mailbox, args) => mailbox.flag(await findMail(mailbox, args), ['\\Deleted']),
  delete: async (mailbox, args) => mailbox.remove(await findMail(mailbox, args)),
  expungeFolder: (mailbox) => mailbox.expunge(),
};

/** The mails of the last `email.list`, which copies of a message share. */
class Listing {
  readonly mails: readonly ReceivedMail[];

  constructor(mails: readonly ReceivedMail[]) {
    this.mails = mails;
  }

  toString(): string {
    return `${this.mails.length} mails`;
  }
}

interface Call {
  readonly name: string;
  readonly written: Written;
  readonly args: Arguments;
  readonly message: FlowMessage;
  connection(): Connection;
}

const connections = connectionUse('email', Connection, compileConnection);

export const { compileInit } = connections;

export function compileOperation(name: string, written: Written, init: Written | undefined, scope: Scope): Step {
  const connectionOf = connections.compileChoice(init, scope);
  checkFixed(written, scope, (args) => [readPlacement(args), testsOf(args, written)]);
  return async (message) => {
    try {
      const args = new Arguments(written, message);
      await perform({ name, written, args, message, connection: () => connectionOf(message) });
      return CONTINUE;
    } catch (error) {
      message.axis2.set('HTTP_SC', 500);
      throw faultOf(error);
    }
  };
}

async function perform(call: Call): Promise<void> {
  const { name, written, args, message } = call;
  const placement = readPlacement(args);
  if (name === 'getEmailBody') return placeBody(message, placement, await chosenMail(call));
  if (name === 'getEmailAttachment') {
    return placeAttachment(message, placement, await chosenMail(call), args.integer('attachmentIndex') ?? 0);
  }
  if (name === 'list') {
    const { bodyBytes } = message.flow.runtime.limits;
    const mails = await inMailbox(call, (mailbox) => listMails(mailbox, args, written, bodyBytes));
    message.properties.set(LIST_PROPERTY, new Listing(mails));
    return placeList(message, placement, mails);
  }
  if (name === 'send')
    await outside(call, (connection) => sendMail(args, written, connection, message).then(() => true));
  else await inMailbox(call, (mailbox) => CHANGES[name]!(mailbox, args).then(() => true));
  return placeSuccess(message, placement);
}

async function chosenMail(call: Call): Promise<ReceivedMail> {
  const { args, message } = call;
  const index = args.integer('emailIndex');
  if (index === undefined) {
    return inMailbox(call, (mailbox) => readMail(mailbox, args, message.flow.runtime.limits.bodyBytes));
  }
  const listing = message.properties.get(LIST_PROPERTY);
  const mail = listing instanceof Listing ? listing.mails[index] : undefined;
  if (!mail) throw new InvalidArgument('emailIndex', `no <email.list> has given a mail at ${index}`);
  return mail;
}

function outside<T extends Observable>(call: Call, work: (connection: Connection) => Promise<T>): Promise<T> {
  const connection = call.connection();
  const request = (): Observable => Object.fromEntries(call.args.values);
  return reachOutside(call.message, { address: String(connection), operation: call.name, request }, () =>
    work(connection).catch((error: unknown) => Promise.reject(faultOf(error))),
  );
}

function inMailbox<T extends Observable>(call: Call, work: (mailbox: Mailbox) => Promise<T>): Promise<T> {
  const { runtime } = call.message.flow;
  return outside(call, async (connection) => {
    const account = await connection.account('read', runtime);
    return withMailbox({ account, folder: call.args.text('folder') ?? 'INBOX' }, runtime, work);
  });
}

function compileConnection(written: Written, scope: Scope): ConnectionOf<Connection> {
  checkFixed(written, scope, (args) => new Connection(args));
  const trusted = written.get('trustedHosts');
  if (trusted?.fixed) {
    const hint = 'Add it to the [truststore] instead.';
    scope.warn('insecure', `the certificate of ${trusted.fixed} is not checked`, hint, trusted.at);
  }
  return (message) => new Connection(new Arguments(written, message));
}

function faultOf(error: unknown): Fault {
  return operationFault(error, ERRORS[error instanceof MailError ? error.kind : 'configuration']);
}
