import type { Problems } from '../../diagnostics/problems.ts';
import { Compilation } from '../../engine/compile.ts';
import type { SynapseHandler } from '../../engine/extensions/api.ts';
import type { Role } from '../../engine/extensions/classes.ts';
import { handlerStep, type NamedHandler } from '../../engine/extensions/handlers.ts';
import { deployInstance } from '../../engine/extensions/instances.ts';
import type { Flow } from '../../engine/flow.ts';
import type { FlowMessage } from '../../engine/flow-message.ts';
import type { Runtime } from '../../engine/runtime.ts';
import { Scope } from '../../engine/scope.ts';
import { CONTINUE, type Step } from '../../engine/step.ts';
import { METRIC_HANDLER } from '../../settings/sections/admin.ts';
import { generalSection } from '../../settings/sections/general.ts';

const METHODS = ['handleRequestInFlow', 'handleRequestOutFlow', 'handleResponseInFlow', 'handleResponseOutFlow'];
const ROLE: Role = { noun: 'a global handler', methods: METHODS.map((name) => `${name}(context)`) };

/** Starts the `[[synapse_handlers]]`. False when one is missing or broken: it may be what keeps callers out. */
export async function installGlobalHandlers(runtime: Runtime, problems: Problems): Promise<boolean> {
  // Upstream's metrics handler only switches our own metrics on.
  const rows = runtime.settings
    .section(generalSection)
    .handlers.filter(({ className }) => className !== METRIC_HANDLER);
  if (rows.length === 0) return true;
  const before = problems.errorCount;
  const compilation = new Compilation(runtime.configuration, problems, undefined, 'synapse_handlers');
  const scope = new Scope(compilation, {});
  const handlers = rows.flatMap(({ name, className, parameters, at }): NamedHandler<SynapseHandler>[] => {
    const properties = [...parameters].map(([name, value]) => ({ name, value }));
    const handler = deployInstance<SynapseHandler>({ className, role: ROLE, at, properties }, scope);
    return handler ? [[name, handler]] : [];
  });
  await compilation.settle();
  runtime.interceptors = {
    requestIn: oncePerFlow(handlerStep(handlers, 'handleRequestInFlow')),
    requestOut: handlerStep(handlers, 'handleRequestOutFlow'),
    responseIn: handlerStep(handlers, 'handleResponseInFlow'),
    responseOut: notNested(handlerStep(handlers, 'handleResponseOutFlow')),
    dispose: () => compilation.dispose(),
  };
  return problems.errorCount === before;
}

function oncePerFlow(step: Step | undefined): Step | undefined {
  if (!step) return undefined;
  const seen = new WeakSet<Flow>();
  return (message) => {
    if (seen.has(message.flow)) return CONTINUE;
    seen.add(message.flow);
    return step(message);
  };
}

/** A handler that calls `respond` on a response must not meet that response again. */
function notNested(step: Step | undefined): Step | undefined {
  if (!step) return undefined;
  const inside = new WeakSet<FlowMessage>();
  return async (message) => {
    if (inside.has(message)) return CONTINUE;
    inside.add(message);
    try {
      return await step(message);
    } finally {
      inside.delete(message);
    }
  };
}
