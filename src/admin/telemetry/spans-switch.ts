import type { Runtime } from '../../engine/runtime.ts';
import { openTelemetrySection } from '../../settings/sections/telemetry.ts';

export interface SpanExport {
  /** Sends the spans that still wait. */
  close(): Promise<void>;
}

/** Loads nothing while spans are off. */
export async function startSpans(runtime: Runtime): Promise<SpanExport | undefined> {
  const { enable, type } = runtime.settings.section(openTelemetrySection);
  if (!enable || (type !== 'otlp' && type !== 'log')) return undefined;
  return (await import('./span-export.ts')).exportSpans(runtime);
}
