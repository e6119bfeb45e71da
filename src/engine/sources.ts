import type { FlowMessage } from './flow-message.ts';
import type { Parameters } from './parameters.ts';
import type { Scope } from './scope.ts';
import type { MessageSource, TransportSpec } from './transport.ts';

export interface SourceRequest {
  readonly kind: MessageSource['kind'];
  readonly protocol: string;
  readonly parameters: Parameters;
  deliver(message: FlowMessage): void;
}

/** Has a transport feed the artifact. It keeps running through redeployments that leave its parameters alone. */
export function listen(scope: Scope, spec: TransportSpec, request: SourceRequest): void {
  const { protocol, parameters } = request;
  const source: MessageSource = {
    ...request,
    name: scope.compilation.name,
    at: scope.at,
    deliver(message) {
      message.flow.witness?.entered(message, source);
      request.deliver(message);
    },
  };
  scope.compilation.sources.push(source);
  scope.prepare(async () => {
    const transport = await scope.runtime.transports.load(spec);
    if (!transport.prepare) {
      scope.error('unsupported', `the ${protocol} transport cannot receive messages`);
      return;
    }
    const start = await transport.prepare(source, scope.problems);
    if (start)
      scope.runs(`${protocol} ${parameters.fingerprint} ${start.fingerprint ?? ''}`, start, spec.listensInEveryWorker);
  });
}

/** Has a transport that a proxy does not listen on check the parameters that the proxy has for its sends. */
export function prepareSender(scope: Scope, spec: TransportSpec, parameters: Parameters): void {
  const prefix = spec.senderParameterPrefix;
  if (prefix === undefined || ![...parameters.all.keys()].some((name) => name.startsWith(prefix))) return;
  scope.prepare(async () => {
    const transport = await scope.runtime.transports.load(spec);
    transport.prepareSender?.(scope.compilation.name, parameters, scope.problems);
  });
}

/** False, with a note, when `pinnedServers` does not name this server. */
export function isForThisServer(pinnedServers: string | undefined, scope: Scope): boolean {
  const names = pinnedServers === undefined ? undefined : scope.resolve(pinnedServers);
  const { serverName } = scope.settings;
  if (!names || names.split(/[\s,]+/).includes(serverName)) return true;
  const text = `"${scope.compilation.name}" is pinned to other servers and does not run on "${serverName}"`;
  scope.problems.info('note', scope.at, text);
  return false;
}
