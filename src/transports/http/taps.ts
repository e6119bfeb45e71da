import type { FlowMessage } from '../../engine/flow-message.ts';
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
