import { Readable } from 'node:stream';
import { errorText } from '../../diagnostics/error-text.ts';
import type { FlowMessage } from '../../engine/flow-message.ts';
import { type Content, isFileError } from '../../files/file-system.ts';
import { watchedStream } from '../../files/watched-stream.ts';
import { ErrorCode, Fault } from '../../message/fault.ts';
import { serialize } from '../../message/output.ts';
import type { Deliverer, Destination } from './destination.ts';

const REPLY_FILE_NAME = 'transport.vfs.ReplyFileName';

/** Writes a message as a file. `timeout` bounds the waits for a server or a lock, never a transfer that is moving. */
export async function writeMessage(
  message: FlowMessage,
  destination: Destination,
  deliverer: Deliverer,
  timeout: number,
): Promise<void> {
  const { headers } = message;
  const repeatable = !message.payload.isOneShot;
  let sourceError: unknown;
  const content = payloadContent(message, (error) => {
    sourceError = error;
  });
  try {
    await deliverer.deliver(destination, {
      name: fileNameOf(message),
      content,
      repeatable,
      createFolder: headers.get('transport.vfs.CreateFolder')?.toLowerCase() === 'true',
      modified: Number(/^\d+$/.exec(headers.get('LAST_MODIFIED') ?? '')) || undefined,
      timeout,
    });
  } catch (error) {
    // A caller that hangs up, or a source that goes away, must not suspend the endpoint.
    if (!sourceError) throw faultOf(error);
    throw new Fault(`The body could not be read: ${errorText(sourceError)}`, { code: ErrorCode.listenerRead });
  }
}

/** A stream is taken only once there is somewhere to write it, so that until then a failover can still have it. */
function payloadContent(message: FlowMessage, onError: (error: unknown) => void): Content {
  if (message.payload.isPending) {
    return () => watchedStream((serialize(message).body as Readable | undefined) ?? Readable.from([]), onError);
  }
  return (serialize(message).body as Buffer | undefined) ?? Buffer.alloc(0);
}

function fileNameOf({ headers, service, messageType }: FlowMessage): string {
  const usual = messageType === undefined || messageType.includes('xml') ? 'response.xml' : 'response.dat';
  return headers.get(REPLY_FILE_NAME) || (service?.parameters?.text(REPLY_FILE_NAME) ?? usual);
}

function faultOf(error: unknown): Fault {
  // One message's bad name says nothing about the endpoint, so it must not suspend it.
  if (isFileError(error, 'bad-name')) return new Fault(errorText(error), { status: 400 });
  const code = isFileError(error, 'unreachable', 'untrusted') ? ErrorCode.connectionFailed : ErrorCode.senderWrite;
  return Fault.sending(code, errorText(error));
}
