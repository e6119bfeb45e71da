import type { Runtime } from '../../../engine/runtime.ts';
import type { Broadcast } from '../../../engine/workers.ts';
import type { Trace, TraceSummary } from '../api.ts';
import type { Tracer } from './tracer.ts';

export type TraceRequest = 'record' | 'list' | 'clear' | { readonly find: string };
export type TraceCommand = Broadcast<TraceRequest, (Trace | TraceSummary)[]>;

/** All of the console that a worker loads at its start. */
export function traceCommand(runtime: Runtime): TraceCommand {
  let loading: Promise<Tracer> | undefined;
  return runtime.workers.command('console traces', async (request: TraceRequest) => {
    loading ??= import('./tracer.ts').then(({ Tracer }) => new Tracer(runtime));
    const tracer = await loading;
    tracer.keepOn();
    if (request === 'clear') tracer.clear();
    if (typeof request === 'object') return [tracer.find(request.find) ?? []].flat();
    return request === 'list' ? tracer.list() : [];
  });
}
