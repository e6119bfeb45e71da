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

export interface Content {
  readonly bytes: Buffer;
  readonly contentType: string | undefined;
}

/** Reads a destination's address. Its faults say nothing about the back end, so they suspend no endpoint. */
export function addressOf<T>({ address, isCallerChosen }: Destination, parse: (address: string) => T): T {
  if (isCallerChosen) {
    throw new Fault(`A caller may not choose a "${schemeOf(address)}:" address; name it in an endpoint`, {
      status: 403,
    });
  }
  try {
    return parse(address);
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
  const { body, contentType } = serialize(message);
  return { bytes: (body as Buffer | undefined) ?? Buffer.alloc(0), contentType };
}

/** Rejects with the timeout fault when the time has passed. `signal` aborts once the outcome is known, either way. */
export async function withinTimeout<T>(timeout: number, work: (signal: AbortSignal) => Promise<T>): Promise<T> {
  const finished = new AbortController();
  let timer: NodeJS.Timeout | undefined;
  const timeUp = new Promise<never>((_, reject) => {
    timer = setTimeout(() => reject(Fault.sending(ErrorCode.timeout, 'Send timeout')), Math.min(timeout, 2 ** 31 - 1));
  });
  try {
    return await Promise.race([work(finished.signal), timeUp]);
  } finally {
    clearTimeout(timer);
    finished.abort();
  }
}

export function connectionFault(error: unknown, peer: string, code: number = ErrorCode.connectionFailed): Fault {
  if (error instanceof Fault) return error;
  const text = code === ErrorCode.connectionFailed ? `Cannot connect to ${peer}` : `The exchange with ${peer} failed`;
  return Fault.sending(code, text, { detail: errorText(error) || (error as NodeJS.ErrnoException).code, cause: error });
}

/** The reply to a request that was taken and will not be answered, as HTTP's 202. */
export function acceptance(): Incoming {
  return { headers: new HeaderMap(), payload: new Payload(), axis2: new Map([['HTTP_SC', 202]]) };
}
