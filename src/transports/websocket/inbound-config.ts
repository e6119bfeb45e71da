import type { ServerOptions } from 'node:https';
import { errorText } from '../../diagnostics/error-text.ts';
import type { Problems } from '../../diagnostics/problems.ts';
import { didYouMean } from '../../diagnostics/suggest.ts';
import type { Parameters } from '../../engine/parameters.ts';
import type { Runtime } from '../../engine/runtime.ts';
import { parseInteger } from '../../engine/spec/attributes.ts';
import type { MessageSource } from '../../engine/transport.ts';
import { readIdentity, serverIdentity } from '../../settings/key-stores.ts';
import { serverSection } from '../../settings/sections/server.ts';
import { policyOptions } from '../../settings/tls-policy.ts';
import { parsePort } from '../common/ports.ts';
import { CloseCode, type Closing, isSendableCode } from './channel.ts';

export interface InboundConfig {
  readonly source: MessageSource;
  readonly port: number;
  readonly contentType: string | undefined;
  /** Who gets a response: the client, all on its path, or all on its path but itself. */
  readonly audience: 'client' | 'all' | 'others';
  readonly sequence: string | undefined;
  readonly faultSequence: string | undefined;
  readonly shutdown: Closing;
  /** Reads the key store; absent for plain `ws`. */
  readonly tls: (() => ServerOptions) | undefined;
}

export const PORT = 'inbound.ws.port';
const TLS_NAMES = [
  ...['key', 'trust'].flatMap((store) => ['file', 'pass', 'type'].map((part) => `wss.ssl.${store}.store.${part}`)),
  ...['wss.ssl.cert.pass', 'wss.ssl.protocols', 'wss.ssl.cipher.suites'],
];
const HANDLER_NAMES = ['ws.subprotocol.handler.class', 'ws.pipeline.handler.class'];
const NAMES = [
  ...[PORT, 'ws.outflow.dispatch.sequence', 'ws.outflow.dispatch.fault.sequence', 'ws.default.content.type'],
  ...['ws.use.port.offset', 'ws.shutdown.status.code', 'ws.shutdown.status.message', 'ws.client.side.broadcast.level'],
  ...['sequential', 'coordination', 'pinnedServers', 'inbound.behavior', 'dispatch.custom.sequence', ...HANDLER_NAMES],
];

export function readInboundConfig(
  source: MessageSource,
  problems: Problems,
  runtime: Runtime,
): InboundConfig | undefined {
  const { parameters } = source;
  const isSecure = source.protocol === 'wss';
  checkNames(parameters, problems, isSecure);
  parameters.required(PORT, `Add <parameter name="${PORT}">9091</parameter>.`);
  const port = parameters.parse(PORT, parsePort);
  const offset = parameters.boolean('ws.use.port.offset') ? runtime.settings.section(serverSection).offset : 0;
  const level = parameters.choice('ws.client.side.broadcast.level', ['0', '1', '2']) ?? '0';
  const contentType = readContentType(parameters, problems);
  if (port === undefined) return undefined;
  return {
    source,
    port: port && port + offset,
    contentType,
    audience: ({ 0: 'client', 1: 'all', 2: 'others' } as const)[level],
    sequence: parameters.text('ws.outflow.dispatch.sequence'),
    faultSequence: parameters.text('ws.outflow.dispatch.fault.sequence'),
    shutdown: {
      code: parameters.parse('ws.shutdown.status.code', parseCloseCode) ?? CloseCode.goingAway,
      reason: parameters.text('ws.shutdown.status.message') ?? 'shutdown',
    },
    tls: isSecure ? readTls(parameters, problems, runtime) : undefined,
  };
}

function readContentType(parameters: Parameters, problems: Problems): string | undefined {
  const name = 'ws.default.content.type';
  const text = parameters.text(name);
  if (text === undefined || text.includes('/')) return text;
  // Upstream also takes these two words, which is what frames are anyway.
  if (!/^(text|binary)$/i.test(text)) {
    const hint = 'Write one such as application/json.';
    problems.warn(
      'no-effect',
      parameters.placeOf(name),
      `"${text}" is not a content type, so frames are not parsed`,
      hint,
    );
  }
  return undefined;
}

function parseCloseCode(text: string): number {
  const code = parseInteger(text);
  if (!isSendableCode(code)) throw new Error(`${code} is not a code that a WebSocket may close with`);
  return code;
}

function checkNames(parameters: Parameters, problems: Problems, isSecure: boolean): void {
  for (const name of HANDLER_NAMES.filter((one) => parameters.text(one))) {
    problems.error(
      'java-class',
      parameters.placeOf(name),
      `${name} names a Java class`,
      'Do its work in the sequence.',
    );
  }
  const known = [...NAMES, ...(isSecure ? TLS_NAMES : [])];
  for (const [name, { at }] of parameters.all) {
    if (!isSecure || known.includes(name) || !name.startsWith('wss.')) continue;
    const text = `there is no parameter "${name}", so it would protect nothing`;
    problems.error('invalid-value', at, text, didYouMean(name, TLS_NAMES));
    known.push(name);
  }
  parameters.warnOfUnknown('', known);
}

function readTls(parameters: Parameters, problems: Problems, { settings, log }: Runtime): () => ServerOptions {
  const file = parameters.text('wss.ssl.key.store.file');
  const store = file && {
    location: settings.resolvePath(file),
    password: parameters.text('wss.ssl.key.store.pass'),
    keyPassword: parameters.text('wss.ssl.cert.pass'),
  };
  try {
    if (store) readIdentity(store);
  } catch (error) {
    const hint = 'The port stays closed until it can be read.';
    problems.warn('unresolved', parameters.placeOf('wss.ssl.key.store.file'), errorText(error), hint);
  }
  if (parameters.text('wss.ssl.trust.store.file')) {
    const text = 'the trust store has no effect: as upstream, clients are not asked for certificates';
    problems.warn('no-effect', parameters.placeOf('wss.ssl.trust.store.file'), text);
  }
  const [protocols, ciphers] = ['protocols', 'cipher.suites'].map((name) =>
    parameters.text(`wss.ssl.${name}`)?.split(/[\s,]+/),
  );
  return () => ({
    ...(store ? readIdentity(store) : serverIdentity(settings, log)),
    ...policyOptions({ protocols, ciphers }, log),
  });
}
