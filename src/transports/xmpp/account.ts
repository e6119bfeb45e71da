import type { Problems } from '../../diagnostics/problems.ts';
import type { Parameters } from '../../engine/parameters.ts';
import type { Runtime } from '../../engine/runtime.ts';
import { customTransports, type Side } from '../../settings/sections/custom-transport.ts';
import { xmppSection } from '../../settings/sections/messaging.ts';
import { parsePeerPort } from '../common/ports.ts';
import { readSettingParameters } from '../common/setting-parameters.ts';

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

/** Throws an error of one line when one is wrong. */
export function accountsOf(side: Side, { settings, log }: Runtime): Account[] {
  const at = settings.positionOf(`custom_transport.${side}`);
  const custom = customTransports(settings, side, 'xmpp').map((parameters) => ({ parameters, at }));
  return [...settings.section(xmppSection)[`${side}Accounts`], ...custom]
    .filter(({ parameters }) => parameters.size > 0)
    .map((row) => readSettingParameters(row.parameters, row.at, log, readAccount));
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
