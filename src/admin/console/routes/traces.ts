import { type Call, Refusal, type Route } from '../../api/route.ts';
import type { TraceSummary } from '../api.ts';
import type { TraceRequest } from '../tracing/command.ts';

async function ask({ admin }: Call, request: TraceRequest): Promise<TraceSummary[]> {
  const answers = await admin.traces(request);
  const [failed] = answers.filter((answer) => 'error' in answer);
  if (failed && answers.every((answer) => 'error' in answer)) throw new Refusal(500, failed.error);
  return answers.flatMap((answer) => ('value' in answer ? answer.value : []));
}

export const traceRoutes: readonly Route[] = [
  {
    method: 'GET',
    path: '/traces',
    handle: async (call) => (await ask(call, 'list')).reverse().sort((a, b) => b.time - a.time),
  },
  { method: 'DELETE', path: '/traces', handle: (call) => ask(call, 'clear') },
  {
    method: 'GET',
    path: '/trace',
    async handle(call) {
      const [trace] = await ask(call, { find: call.parameter('id') });
      if (!trace) throw new Refusal(404, 'This trace is no longer kept');
      return trace;
    },
  },
];
