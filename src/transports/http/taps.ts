import type { FlowMessage } from '../../engine/flow-message.ts';
import type { Witness } from '../../engine/outside.ts';
import type { ClientRequest } from './wire/client-request.ts';
import type { Body } from './wire/reader.ts';
import type { ServerResponse } from './wire/server-connection.ts';
import type { WireTap } from './wire/writer.ts';

/** Asked before each request leaves. The tap that it returns sees each write of that request, and its answer. */
export type SendObserver = (message: FlowMessage, method: string, url: string) => WireTap | undefined;

/** For `runtime.shared`. While the list is empty, nothing is copied or wrapped. */
export function sendObservers(): SendObserver[] {
  return [];
}

export function allTaps(candidates: readonly (WireTap | undefined)[]): WireTap | undefined {
  const taps = candidates.filter((tap) => tap !== undefined);
  if (taps.length < 2) return taps[0];
  return {
    sent(bytes) {
      for (const tap of taps) tap.sent(bytes);
    },
    received(bytes) {
      for (const tap of taps) tap.received?.(bytes);
    },
  };
}

/** A witness that sees HTTP messages in their final form, just short of the socket. */
export interface HttpWitness extends Witness {
  receivedHttp(message: FlowMessage, body: Body, scheme: string): void;
  respondingHttp(response: ServerResponse): void;
  /** Gives the request to send; or nothing, when it has taken the back end's place. */
  sendingHttp(message: FlowMessage, url: string, request: ClientRequest): ClientRequest | undefined;
}

export function httpWitnessOf({ flow: { witness } }: FlowMessage): HttpWitness | undefined {
  return witness !== undefined && 'sendingHttp' in witness ? (witness as HttpWitness) : undefined;
}
