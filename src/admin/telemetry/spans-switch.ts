import type { Runtime } from '../../engine/runtime.ts';

export interface SpanExport {
  close(): Promise<void>;
}

export async function startSpans(_runtime: Runtime): Promise<SpanExport | undefined> {
  return undefined;
}
