import type { Log } from '../../../diagnostics/log.ts';
import { type AddressRange, parseAddressRange } from '../../../platform/address-range.ts';
import type { AcceptSettings } from '../net/acceptor.ts';
import type { ConnectSettings } from '../net/initiator.ts';
import type { CfgKeys } from './cfg-keys.ts';
import type { ConfigFiles } from './config-files.ts';
import { readAcceptorTls, readInitiatorTls } from './read-tls.ts';

const TLS_KEYS = ['SocketKeyStore', 'SocketTrustStore', 'NeedClientAuth', 'EnabledProtocols', 'CipherSuites'];

function allowListOf(text: string): AddressRange[] | undefined {
  const ranges = text.split(/[\s,]+/).map(parseAddressRange);
  return ranges.every((range) => range !== undefined) ? ranges : undefined;
}

export function readAccept(keys: CfgKeys, files: ConfigFiles, log: Log): AcceptSettings {
  const tls = readAcceptorTls(keys, files, log);
  return {
    host: keys.text('SocketAcceptAddress') ?? keys.text('SocketAcceptHost'),
    port: keys.integer('SocketAcceptPort', 0, 65535) ?? 0,
    tls,
    tlsSummary: tls ? JSON.stringify(TLS_KEYS.map((key) => keys.text(key))) : '',
    allowed: keys.parsed('AllowedRemoteAddresses', 'IP addresses or ranges, with commas between', allowListOf),
  };
}

/** Such as `30`, or `5x2;60` for five waits of 2 s and then ones of a minute. */
function intervalsOf(text: string): number[] | undefined {
  const steps = text.split(';').map((step) => /^\s*(?:([1-9]\d{0,2})x)?(\d{1,6})\s*$/.exec(step));
  if (!steps.every((step) => step !== null)) return undefined;
  return steps.flatMap(([, times = 1, seconds]) => Array<number>(Number(times)).fill(Number(seconds) * 1000));
}

export function readConnect(keys: CfgKeys, files: ConfigFiles, log: Log): ConnectSettings {
  const addresses = keys.numbered('SocketConnectPort').flatMap((portKey) => {
    const port = keys.integer(portKey, 1, 65535);
    const host = keys.text(portKey.replace('Port', 'Host')) ?? keys.text('SocketConnectHost');
    return host === undefined || port === undefined ? [] : { host, port };
  });
  return {
    addresses,
    reconnectIntervals: keys.parsed('ReconnectInterval', 'seconds, such as 30 or 5x2;60', intervalsOf) ?? [30_000],
    localHost: keys.text('SocketLocalHost'),
    localPort: keys.integer('SocketLocalPort', 0, 65535),
    tls: readInitiatorTls(keys, files, log),
  };
}
