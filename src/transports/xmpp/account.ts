import type { Problems } from '../../diagnostics/problems.ts';
import type { Parameters } from '../../engine/parameters.ts';
import { customTransportSection, type Side } from '../../settings/sections/custom-transport.ts';
import { xmppSection } from '../../settings/sections/messaging.ts';
import type { Settings } from '../../settings/settings.ts';
import { parsePeerPort } from '../common/ports.ts';
import { settingParameters } from '../common/setting-parameters.ts';

export interface Account {
  readonly label: string;
  readonly host: string;
  readonly port: number;
  readonly domain: string;
  readonly user: string;
  readonly password: string;
  readonly usesTls: boolean;
}

const PREFIX = 'transport.xmpp.';
const NAMES = ['ServerUrl', 'ServerAccountUserName', 'ServerAccountPassword', 'ServerType', 'domain', 'tls'];

/** At least one, unless a problem says why not. A sender with none of its own has the listener's. */
export function accountsOf(side: Side, settings: Settings, problems: Problems): Account[] {
  const custom = settings.section(customTransportSection)[side].filter(({ protocol }) => protocol === 'xmpp');
  const rows = [...settings.section(xmppSection)[`${side}Accounts`], ...custom];
  const accounts = rows
    .filter(({ parameters }) => parameters.size > 0)
    .map(({ parameters, at }) => readAccount(settingParameters(parameters, at, problems), problems));
  if (accounts.length > 0) return accounts;
  if (side === 'sender') return accountsOf('listener', settings, problems);
  const at = rows[0]?.at ?? settings.positionOf('transport.xmpp.listener.enable');
  const hint = 'Add a [[transport.xmpp.listener.account]] or, only to send, a [[transport.xmpp.sender.account]].';
  problems.error('missing', at, 'the XMPP transport has no account', hint);
  return [];
}

function readAccount(parameters: Parameters, problems: Problems): Account {
  parameters.warnOfUnknown(
    '',
    NAMES.map((name) => PREFIX + name),
  );
  parameters.required(`${PREFIX}ServerUrl`);
  const [host = '', port = 5222] = parameters.parse(`${PREFIX}ServerUrl`, parseServer) ?? [];
  const [user = '', ownDomain] = parameters.required(`${PREFIX}ServerAccountUserName`)?.split('@') ?? [];
  const domain = parameters.text(`${PREFIX}domain`) ?? ownDomain ?? host;
  const usesTls = parameters.boolean(`${PREFIX}tls`) ?? true;
  if (!usesTls) problems.warn('insecure', parameters.at, `the messages of ${user}@${domain} travel unencrypted`);
  const password = parameters.required(`${PREFIX}ServerAccountPassword`) ?? '';
  return { label: `the XMPP account ${user}@${domain}`, host, port, domain, user, password, usesTls };
}

function parseServer(text: string): [host: string, port: number | undefined] {
  const [, host, port] = /^(?:xmpp:\/\/)?([\w.-]+)(?::(\d+))?\/?$/.exec(text) ?? [];
  if (host === undefined) throw new Error(`"${text}" is not a host, or a host and a port`);
  return [host, port === undefined ? undefined : parsePeerPort(port)];
}
