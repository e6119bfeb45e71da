import type { Problems } from '../../diagnostics/problems.ts';
import type { Parameters } from '../../engine/parameters.ts';
import type { Account } from '../../mail/account.ts';
import { POLL_INTERVAL, parsePollInterval, USUAL_POLL_INTERVAL_MS } from '../common/poll-interval.ts';
import { readAccount } from './java-mail.ts';

/** `folder` is where the mail moves to; without one it is deleted. */
export interface Action {
  readonly folder: string | undefined;
}

export interface PollerConfig {
  readonly address: string;
  readonly account: Account;
  readonly folder: string;
  readonly intervalMs: number;
  readonly longestReconnectMs: number | undefined;
  readonly contentType: string | undefined;
  readonly afterProcess: Action;
  /** Undefined: the mail stays, and is tried again. */
  readonly afterFailure: Action | undefined;
  readonly isParallel: boolean;
  keepsHeader(name: string): boolean;
}

const PREFIX = 'transport.mail.';
const NAMES = [
  ...['Address', 'Protocol', 'Folder', 'ContentType', 'PreserveHeaders', 'RemoveHeaders', 'ProcessInParallel'],
  ...['ActionAfterProcess', 'ActionAfterFailure', 'MoveAfterProcess', 'MoveAfterFailure', 'ReconnectTimeout'],
  ...['Format', 'ReplyAddress'],
].map((name) => PREFIX + name);

/** Undefined, with a warning, when the proxy names no mailbox. */
export function readPollerConfig(parameters: Parameters, problems: Problems): PollerConfig | undefined {
  parameters.warnOfUnknown(PREFIX, NAMES);
  const protocol = parameters.choice(`${PREFIX}Protocol`, ['imap', 'imaps', 'pop3', 'pop3s']) ?? 'imap';
  const needed = [`${PREFIX}Address`, `mail.${protocol}.user`, `mail.${protocol}.password`];
  const missing = needed.filter((name) => parameters.text(name) === undefined).join(', ');
  if (missing) {
    problems.warn('missing', parameters.at, `the proxy polls no mailbox: it lacks ${missing}`);
    return undefined;
  }
  const account = readAccount(protocol, parameters, problems);
  const [kept, removed] = ['PreserveHeaders', 'RemoveHeaders'].map((name) =>
    parameters
      .text(PREFIX + name)
      ?.toLowerCase()
      .split(/\s*,\s*/),
  );
  const reconnect = parameters.integer(`${PREFIX}ReconnectTimeout`, 1);
  return {
    address: parameters.text(`${PREFIX}ReplyAddress`) ?? parameters.text(`${PREFIX}Address`)!,
    account,
    folder: parameters.text(`${PREFIX}Folder`) ?? 'INBOX',
    intervalMs: parameters.parse(POLL_INTERVAL, parseInterval) ?? USUAL_POLL_INTERVAL_MS,
    longestReconnectMs: reconnect && reconnect * 1000,
    contentType: parameters.text(`${PREFIX}ContentType`),
    afterProcess: readAction('Process', account, parameters, problems) ?? { folder: undefined },
    afterFailure: readAction('Failure', account, parameters, problems),
    isParallel: parameters.boolean(`${PREFIX}ProcessInParallel`) ?? false,
    keepsHeader: (name) => kept?.includes(name.toLowerCase()) ?? !removed?.includes(name.toLowerCase()),
  };
}

/** Each poll logs in, and a failed mail's pauses are multiples of it. */
function parseInterval(text: string): number {
  const interval = parsePollInterval(text);
  if (interval === 0) throw new Error('a mailbox cannot be polled without a pause');
  return interval;
}

function readAction(after: string, account: Account, parameters: Parameters, problems: Problems): Action | undefined {
  const [name, target] = [`${PREFIX}ActionAfter${after}`, `${PREFIX}MoveAfter${after}`];
  const action = parameters.choice(name, ['DELETE', 'MOVE']);
  if (action !== 'MOVE') {
    if (parameters.text(target)) {
      problems.warn('no-effect', parameters.placeOf(target), `${target} has no effect`, `Set ${name} to MOVE.`);
    }
    return action && { folder: undefined };
  }
  if (account.protocol === 'pop3') {
    problems.error('conflict', parameters.placeOf(name), 'POP3 has no folders to move a mail to', 'Use IMAP.');
  }
  return { folder: parameters.required(target, `${name} is MOVE.`) };
}
