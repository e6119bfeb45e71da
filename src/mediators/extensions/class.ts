import { defineMediator } from '../../engine/define.ts';
import type { Mediator } from '../../engine/extensions/api.ts';
import { extensionStep, readsPayload } from '../../engine/extensions/calls.ts';
import { setterOf } from '../../engine/extensions/classes.ts';
import { Context } from '../../engine/extensions/context.ts';
import { classPropertyShape, deployInstance, fixedProperty, MEDIATOR } from '../../engine/extensions/instances.ts';
import { attr, child, placeOf } from '../../engine/spec/index.ts';
import { doNothing } from '../../engine/step.ts';

const propertyShape = { expression: attr.expression('Computed and set before each message.'), ...classPropertyShape };

export const classMediator = defineMediator({
  element: 'class',
  summary: 'Runs a mediator from `lib/`.',
  shape: {
    name: attr.name('The name that its class declares.').required(),
    properties: child.list('property', propertyShape, 'Set on the one instance that serves all messages.'),
  },
  compile({ name: className, properties: definitions }, scope) {
    const isComputed = ({ expression, value }: (typeof definitions)[number]): boolean =>
      expression !== undefined && value === undefined;
    const computed = definitions
      .filter(isComputed)
      .map(({ name, expression }) => ({ name, expression: scope.expression(expression!) }));
    const properties = definitions.map((definition) =>
      isComputed(definition)
        ? { name: definition.name, value: undefined, at: placeOf(definition) }
        : fixedProperty(definition, scope),
    );
    const mediator = deployInstance<Mediator>({ className, role: MEDIATOR, at: scope.at, properties }, scope);
    if (!mediator) return doNothing;
    const setters = computed.map(({ name, expression }) => ({ set: setterOf(mediator, name), expression }));
    const options = { name: mediator.getType?.() ?? className, readsPayload: readsPayload(mediator) };
    // Setting and mediating are one synchronous run, so no other message comes between them.
    return extensionStep(options, (context) => {
      for (const { set, expression } of setters) set(expression.text(Context.messageOf(context)));
      return mediator.mediate(context);
    });
  },
});
