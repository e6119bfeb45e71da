import type { Scope } from '../scope.ts';
import { attr, child, type Fields, placeOf } from '../spec/index.ts';
import type { Step } from '../step.ts';
import type { Extension, Handler, MessageContext, Verdict } from './api.ts';
import { extensionStep, inTurn, readsPayload } from './calls.ts';
import type { Role } from './classes.ts';
import { classProperties, deployInstance, fixedProperty } from './instances.ts';

const HANDLER: Role = { noun: 'an API handler', methods: ['handleRequest(context)', 'handleResponse(context)'] };

const handlerShape = {
  className: attr.name('The name that a class in `lib/` declares.').named('class').required(),
  properties: classProperties,
};
const handlersShape = { handlers: child.list('handler', handlerShape, 'Run in this order.') };

export const apiHandlersField = child.element(handlersShape, 'Extensions that see each request and reply of the API.');

export type NamedHandler<H> = readonly [name: string, handler: H];

/** One method of each handler that has it, in order. */
export function handlerStep<M extends string>(
  handlers: readonly NamedHandler<Extension & Partial<Record<M, (context: MessageContext) => Verdict>>>[],
  method: M,
): Step | undefined {
  const steps = handlers
    .filter(([, handler]) => typeof handler[method] === 'function')
    .map(([name, handler]) =>
      extensionStep({ name, readsPayload: readsPayload(handler) }, (context) => handler[method]!(context)),
    );
  return inTurn(steps);
}

export function compileApiHandlers(
  fields: Fields<typeof handlersShape> | undefined,
  scope: Scope,
): Record<'request' | 'response', Step | undefined> {
  const handlers = (fields?.handlers ?? []).flatMap((definition): NamedHandler<Handler>[] => {
    const { className } = definition;
    const properties = definition.properties.map((property) => fixedProperty(property, scope));
    const handler = deployInstance<Handler>({ className, role: HANDLER, at: placeOf(definition), properties }, scope);
    return handler ? [[className, handler]] : [];
  });
  return { request: handlerStep(handlers, 'handleRequest'), response: handlerStep(handlers, 'handleResponse') };
}
