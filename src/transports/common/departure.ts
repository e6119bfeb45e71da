import { errorText } from '../../diagnostics/error-text.ts';
import type { Position, Problems } from '../../diagnostics/problems.ts';
import type { FlowMessage } from '../../engine/flow-message.ts';
import type { Destination } from '../../engine/transport.ts';
import { schemeOf } from '../../engine/transports.ts';
import { ErrorCode, Fault } from '../../message/fault.ts';
import { HeaderMap } from '../../message/headers.ts';
import type { Incoming } from '../../message/message.ts';
import { serialize } from '../../message/output.ts';
import { Payload } from '../../message/payload.ts';
import { sendTimeout, withTimeout } from './connections.ts';

export interface Content {
  readonly bytes: Buffer;
  readonly contentType: string | undefined;
}

export function refuseIfCallerChosen({ address, isCallerChosen }: Destination): void {
  if (!isCallerChosen) return;
  const text = `A caller may not choose a "${schemeOf(address)}:" address; name it in an endpoint or a To header`;
  throw new Fault(text, { status: 403 });
}

/** Reads a destination's address. Its faults say nothing about the back end, so they suspend no endpoint. */
export function addressOf<T>(destination: Destination, parse: (address: string) => T): T {
  refuseIfCallerChosen(destination);
  try {
    return parse(destination.address);
  } catch (error) {
    throw Fault.sending(ErrorCode.mediation, errorText(error), { status: 500 });
  }
}

/** A transport's `checkAddress`, from the function that throws on a bad one. */
export function addressCheck(
  parse: (address: string) => unknown,
  form: string,
): (address: string, at: Position, problems: Problems) => void {
  return (address, at, problems) => {
    try {
      // A template's variables are filled in later.
      if (!/[{$]/.test(address)) parse(address);
    } catch (error) {
      problems.error('invalid-value', at, errorText(error), `Write it as ${form}.`);
    }
  };
}

/** The whole payload, uncompressed, for a transport that has no headers to say otherwise. */
export async function wholeContent(message: FlowMessage): Promise<Content> {
  if (message.payload.isPending) await message.collect();
  return heldContent(message);
}

/** The same for a payload that is in memory. */
export function heldContent(message: FlowMessage): Content {
  message.headers.delete('Content-Encoding');
  return serializedContent(message);
}

/** A payload that is in memory, as its headers describe it. */
export function serializedContent(message: FlowMessage): Content {
  const { body, contentType } = serialize(message);
  return { bytes: Buffer.isBuffer(body) ? body : Buffer.alloc(0), contentType };
}

/** Rejects with the timeout fault when the time has passed. `signal` aborts once the outcome is known, either way. */
export async function withinTimeout<T>(timeout: number, work: (signal: AbortSignal) => Promise<T>): Promise<T> {
  const finished = new AbortController();
  try {
    return await withTimeout(work(finished.signal), timeout, sendTimeout);
  } finally {
    finished.abort();
  }
}

export function connectionFault(error: unknown, peer: string, code: number = ErrorCode.connectionFailed): Fault {
  if (error instanceof Fault) return error;
  const text = code === ErrorCode.connectionFailed ? `Cannot connect to ${peer}` : `The exchange with ${peer} failed`;
  return sendingFault(code, text, error);
}

/** The cause is only in the detail, which no client is shown. */
export function sendingFault(code: number, text: string, cause: unknown): Fault {
  return Fault.sending(code, text, { detail: errorText(cause), cause });
}

/** The reply to a request that was taken and will not be answered, as HTTP's 202. */
export function acceptance(): Incoming {
  return { headers: new HeaderMap(), payload: new Payload(), axis2: new Map([['HTTP_SC', 202]]) };
}
