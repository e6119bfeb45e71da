import { errorText } from '../../diagnostics/error-text.ts';
import type { Position } from '../../diagnostics/problems.ts';
import type { Scope } from '../scope.ts';
import { attr, buildInlineXml, child, content, type Fields, placeOf } from '../spec/index.ts';
import type { Step } from '../step.ts';
import type { Lifecycle, Mediator, Task } from './api.ts';
import { extensionStep, readsPayload, withinLimit } from './calls.ts';
import { type ClassProperty, type InstanceRequest, instantiate, type Role } from './classes.ts';
import { newEnvironment } from './environment.ts';

export const MEDIATOR: Role = { noun: 'a mediator', methods: ['mediate(context)'] };
const TASK: Role = { noun: 'a task', methods: ['execute(environment)'] };

/** The `<property>` of a class mediator, handler or task. */
export const classPropertyShape = {
  name: attr.name('The field, or the setter without its `set`.').required(),
  value: attr.text('A fixed value.'),
  xml: content.xml('An XML value.'),
};

export const classProperties = child.list('property', classPropertyShape, 'Set on the instance before it starts.');

export function fixedProperty(property: Fields<typeof classPropertyShape>, scope: Scope): ClassProperty {
  const { name, value, xml } = property;
  const at = placeOf(property);
  if (value !== undefined) return { name, at, value: scope.resolve(value, at) };
  if (!xml[0]) scope.error('missing', `the property "${name}" needs a value`, undefined, at);
  return { name, at, value: xml[0] && buildInlineXml(xml[0]) };
}

/** Ties `init` and `destroy` to the artifact. `myelin check` runs neither, as they may open connections. */
export function manage(name: string, instance: Lifecycle, scope: Scope, at?: Position): void {
  const { runtime, compilation } = scope;
  if (runtime.mode === 'check' || !(instance.init || instance.destroy)) return;
  const limit = runtime.limits.extensionTime;
  let hasStarted = false;
  const environment = newEnvironment(runtime, () => (hasStarted ? runtime.configuration : compilation.resources));
  scope.prepare(async () => {
    try {
      await withinLimit(instance.init?.(environment), limit);
      hasStarted = true;
    } catch (error) {
      scope.error('start-failed', `${name} could not start: ${errorText(error)}`, undefined, at);
    }
  });
  scope.onDispose(() => (hasStarted ? withinLimit(instance.destroy?.(), limit) : undefined));
}

/** An instance of a class from `lib/` that lives as long as the artifact. Undefined, and reported, when there is none. */
export function deployInstance<T extends Lifecycle>(request: InstanceRequest, scope: Scope): T | undefined {
  const instance = instantiate<T>(scope.runtime.catalog.classes, request, scope.problems);
  if (instance) manage(request.className, instance, scope, request.at);
  return instance;
}

export function mediatorStep(name: string, mediator: Mediator, hasChildren = false): Step {
  const options = { name: mediator.getType?.() ?? name, readsPayload: readsPayload(mediator), hasChildren };
  return extensionStep(options, (context) => mediator.mediate(context));
}

/** What a scheduler calls for a `<task>` whose class is in `lib/`. It rejects when the task fails. */
export function deployTask(
  className: string,
  properties: readonly ClassProperty[],
  scope: Scope,
): (() => Promise<void>) | undefined {
  const task = deployInstance<Task>({ className, role: TASK, at: scope.at, properties }, scope);
  const environment = newEnvironment(scope.runtime);
  return task && (async () => task.execute(environment));
}
