import { Flow } from '../../engine/flow.ts';
import { FlowMessage } from '../../engine/flow-message.ts';
import { NO_CLIENT, type Runtime } from '../../engine/runtime.ts';
import type { Destination } from '../../engine/transport.ts';
import { ErrorCode, Fault, type FaultOptions } from '../../message/fault.ts';
import { HeaderMap } from '../../message/headers.ts';
import type { Incoming, Values } from '../../message/message.ts';
import { Payload } from '../../message/payload.ts';
import { parseXml } from '../../xml/reader.ts';
import { writeXml } from '../../xml/writer.ts';

/** A message as plain data: its XML view, its headers, and those properties that are not objects. */
interface Parcel {
  readonly xml: string;
  readonly contentType: string | undefined;
  readonly headers: string[];
  readonly axis2: Values;
}

interface Request {
  readonly parcel: Parcel;
  readonly properties: Values;
  readonly clientProperties: Values;
  readonly destination: Destination;
}

type Result = { readonly reply: Parcel | undefined } | { readonly fault: string; readonly options: FaultOptions };

/** The transport keeps to the destination's timeout. This much later, its worker is stuck. */
const GRACE_MS = 5000;

/** Has worker 0 make the sends of a transport whose sessions must exist once, on behalf of the other workers. */
export function relaySends(runtime: Runtime): void {
  const relay = runtime.workers.command('send', (request: Request) => sendFor(request, runtime));
  if (runtime.workers.index === 0) return;
  runtime.transports.sendFromFirstWorker = async (message, destination) => {
    if (message.payload.isPending) await message.collect();
    const request = {
      parcel: pack(message, runtime),
      properties: plain(message.properties),
      clientProperties: plain(message.otherScope('axis2-client')),
      destination,
    };
    const answer = (await relay(request, { only: 0, timeout: destination.timeout + GRACE_MS }))[0]!;
    if ('error' in answer) {
      throw Fault.sending(ErrorCode.connectionFailed, `Worker 0, which holds the session, failed: ${answer.error}`);
    }
    const result = answer.value;
    if ('fault' in result) throw new Fault(result.fault, result.options);
    return result.reply && unpack(result.reply);
  };
}

async function sendFor(request: Request, runtime: Runtime): Promise<Result> {
  const flow = new Flow(runtime, NO_CLIENT);
  const endFlow = flow.hold();
  try {
    const message = new FlowMessage(flow, runtime.configuration, unpack(request.parcel));
    message.properties = request.properties;
    for (const [name, value] of request.clientProperties) message.otherScope('axis2-client').set(name, value);
    const reply = await runtime.transports.send(message, request.destination);
    return { reply: reply && pack(reply, runtime) };
  } catch (error) {
    const { message, options } = Fault.from(error);
    return { fault: message, options: { ...options, cause: undefined } };
  } finally {
    endFlow();
  }
}

function pack({ payload, headers, axis2 }: Incoming, runtime: Runtime): Parcel {
  const xml = writeXml(payload.document(runtime.readOptions).root);
  return { xml, contentType: payload.contentType, headers: headers.raw, axis2: plain(axis2 ?? new Map()) };
}

function unpack({ xml, contentType, headers, axis2 }: Parcel): Incoming {
  const bytes = Buffer.from(xml);
  const payload = new Payload(bytes, contentType, { view: () => parseXml(bytes).root.clone() });
  return { headers: new HeaderMap(headers), payload, axis2 };
}

function plain(values: Values): Values {
  return new Map([...values].filter(([, value]) => typeof value !== 'object' && typeof value !== 'function'));
}
