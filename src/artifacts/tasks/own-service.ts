import { GLOBAL_HANDLER } from '../../engine/fault-handling.ts';
import { SEQUENCES } from '../../engine/kinds.ts';
import type { Scope } from '../../engine/scope.ts';
import type { Service } from '../../engine/service.ts';
import { STOP, type Step } from '../../engine/step.ts';

/** For the flows of a task or a processor. As upstream, the reply to a `send` that names no sequence goes to `main`. */
export function ownService(kind: 'task' | 'messageProcessor', scope: Scope): Service {
  const { name } = scope.compilation;
  const outSequence: Step = (reply) => reply.configuration.find(SEQUENCES, 'main')?.run(reply) ?? STOP;
  return { kind, name, label: `${kind.toLowerCase()}:${name}`, outSequence, handlers: GLOBAL_HANDLER };
}
