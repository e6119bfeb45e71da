import type { FlowMessage } from '../engine/flow-message.ts';
import type { OutsideCall } from '../engine/outside.ts';
import type { Runtime } from '../engine/runtime.ts';
import type { Destination } from '../engine/transport.ts';
import type { Observable } from '../message/host.ts';
import type { Incoming } from '../message/message.ts';
import { Listeners } from '../transports/http/listeners.ts';
import type { HttpWitness } from '../transports/http/taps.ts';
import type { ClientRequest } from '../transports/http/wire/client-request.ts';
import type { Head } from '../transports/http/wire/head.ts';
import type { Body } from '../transports/http/wire/reader.ts';
import type { ServerResponse } from '../transports/http/wire/server-connection.ts';
import { isHttpUrl } from './capture.ts';

/** What the HTTP parser would make of a message. */
export interface Parsed {
  readonly head: Head;
  readonly body: Body;
}

interface OfflineRequest extends Parsed {
  readonly method: string;
  readonly target: string;
  readonly protocol: string;
  readonly address?: string;
  /** The client's, in PEM. */
  readonly certificate?: string | undefined;
}

/** `headers` are names and values in turn. */
export function headOf(headers: string[], length: number, connection?: string): Head {
  return { headers, http10: false, keepAlive: true, connection, length };
}

const listenersOf = (runtime: Runtime): Listeners => new Listeners(runtime);

/** Plays the client and the back ends of a flow that runs with no socket, for `verify` and `test`. */
export abstract class OfflineWitness implements HttpWitness {
  entered(): void {}

  receivedHttp(): void {}

  respondingHttp(): void {}

  abstract answering(message: FlowMessage): void;

  abstract sendingHttp(message: FlowMessage, url: string, request: ClientRequest): undefined;

  abstract reach<T extends Observable>(message: FlowMessage, call: OutsideCall): Promise<T>;

  /** An HTTP send goes on as far as `sendingHttp`, so that it is seen in its final form. */
  send(
    message: FlowMessage,
    destination: Destination,
    perform: () => Promise<Incoming | undefined>,
  ): Promise<Incoming | undefined> {
    return isHttpUrl(destination.address) ? perform() : this.sendOther(message, destination);
  }

  /** The message that the HTTP listener would start a flow with. Its response comes to `respond`. */
  messageOf(runtime: Runtime, request: OfflineRequest): FlowMessage {
    const { head, method, target, body, protocol, address = '127.0.0.1', certificate } = request;
    const socket = {
      remoteAddress: address,
      authorized: !!certificate,
      getPeerCertificate: () => ({ raw: certificate }),
    };
    const arrived = {
      head: { ...head, method, target, expectsContinue: false },
      body,
      connection: { socket },
      respond: (response: ServerResponse): boolean => this.respond(response),
    };
    return runtime.shared(listenersOf).messageOf(arrived, protocol);
  }

  protected abstract sendOther(message: FlowMessage, destination: Destination): Promise<Incoming | undefined>;

  /** Takes the place of the client's connection. False when it has had its answer. */
  protected abstract respond(response: ServerResponse): boolean;
}
