import type { Problems } from '../../diagnostics/problems.ts';
import type { Parameters } from '../../engine/parameters.ts';
import type { Runtime } from '../../engine/runtime.ts';
import type { MessageSource, Start, Stop, Transport } from '../../engine/transport.ts';
import { MediaType } from '../../message/content-type.ts';
import { customTransports } from '../../settings/sections/custom-transport.ts';
import { tcpSection } from '../../settings/sections/sockets.ts';
import { addressCheck } from '../common/departure.ts';
import { parsePort } from '../common/ports.ts';
import { addressedService, SharedListener } from '../common/shared-listener.ts';
import { DELIMITER_TYPES, type Framing, framingOf, parseDelimiter, parsePrefixWidth } from './framing.ts';
import { listen, type TcpService } from './listener.ts';
import { parseAddress, send } from './sender.ts';

const PREFIX = 'transport.tcp.';
const PORT = `${PREFIX}port`;
const KNOWN = ['port', 'hostname', 'contentType', 'responseClient', 'inputType']
  .concat('recordDelimiter', 'recordDelimiterType', 'recordLength', 'lengthPrefix')
  .map((name) => PREFIX + name);
const USUAL_PORT = 8000;

type Defaults = Pick<TcpService, 'hostname' | 'responds'> & { readonly contentType: string | undefined };

export class TcpTransport implements Transport {
  readonly checkAddress = addressCheck(parseAddress, 'tcp://host:port?contentType=text/xml');
  readonly send = send;
  readonly #runtime: Runtime;
  readonly #shared = new SharedListener('tcp');
  readonly #sharedPort: string | undefined;
  readonly #defaults: Defaults;

  constructor(runtime: Runtime) {
    this.#runtime = runtime;
    const { port, hostname, responds, contentTypes } = runtime.settings.section(tcpSection);
    const [custom] = customTransports(runtime.settings, 'listener', 'tcp');
    this.#sharedPort = port?.toString() ?? custom?.get(PORT);
    this.#defaults = {
      hostname: hostname ?? custom?.get(`${PREFIX}hostname`),
      responds: responds && custom?.get(`${PREFIX}responseClient`) !== 'false',
      contentType: contentTypes?.[0] ?? custom?.get(`${PREFIX}contentType`),
    };
  }

  async start(): Promise<Stop> {
    if (this.#sharedPort === undefined) return async () => {};
    const service: TcpService = {
      ...this.#defaults,
      port: parsePort(this.#sharedPort),
      setting: '[transport.tcp] listener.port',
      contentType: this.#defaults.contentType ?? MediaType.soap11,
      framing: { kind: 'close' },
      deliver: (message) => this.#shared.deliver(message, () => addressedService(message)),
    };
    return listen(service, this.#runtime);
  }

  prepare(source: MessageSource, problems: Problems): Start | undefined {
    const { parameters } = source;
    parameters.warnOfUnknown(PREFIX, KNOWN);
    const framing = readFraming(parameters, problems);
    const isBinary = parameters.choice(`${PREFIX}inputType`, ['string', 'binary']) === 'binary';
    if (framing.kind === 'fixed' && framing.length > this.#runtime.limits.frameBytes) {
      const at = parameters.placeOf(`${PREFIX}recordLength`);
      problems.error('conflict', at, 'a record would be longer than limits.frame_bytes', 'Raise that limit.');
    }
    const hasOwnPort = parameters.text(PORT) !== undefined;
    if (!hasOwnPort && this.#sharedPort !== undefined && source.kind === 'proxy') {
      const idle = KNOWN.find((name) => parameters.all.has(name));
      if (idle) problems.warn('no-effect', parameters.placeOf(idle), `${idle} has no effect without ${PORT}`);
      return undefined;
    }
    const port = hasOwnPort ? parameters.parse(PORT, parsePort) : USUAL_PORT;
    if (port === undefined) return undefined;
    const defaults = this.#defaults;
    const service: TcpService = {
      port,
      setting: PORT,
      framing,
      hostname: parameters.text(`${PREFIX}hostname`) ?? defaults.hostname,
      contentType:
        parameters.text(`${PREFIX}contentType`) ??
        defaults.contentType ??
        (isBinary ? MediaType.binary : MediaType.soap11),
      responds: parameters.boolean(`${PREFIX}responseClient`) ?? defaults.responds,
      deliver: (message) => source.deliver(message),
    };
    return () => listen(service, this.#runtime);
  }
}

function readFraming(parameters: Parameters, problems: Problems): Framing {
  const type = parameters.choice(`${PREFIX}recordDelimiterType`, DELIMITER_TYPES);
  const length = parameters.integer(`${PREFIX}recordLength`, -1) ?? 0;
  const name = `${PREFIX}recordDelimiter`;
  const delimiter = parameters.parse(name, (text) => parseDelimiter(text, type));
  if (parameters.all.get(name)?.text === '') {
    const hint = 'Write a line end as \\n or \\r\\n, or as the byte 0x0A.';
    problems.warn('no-effect', parameters.placeOf(name), `${name} is blank, so it divides nothing`, hint);
  }
  const width = parameters.parse(`${PREFIX}lengthPrefix`, parsePrefixWidth);
  if (width !== undefined && (length > 0 || delimiter)) {
    const [idle, winner] = length > 0 ? ['lengthPrefix', 'recordLength'] : ['recordDelimiter', 'lengthPrefix'];
    problems.warn('no-effect', parameters.placeOf(PREFIX + idle), `${PREFIX}${idle} has no effect beside ${winner}`);
  }
  return framingOf(length > 0 ? length : undefined, width, delimiter);
}
