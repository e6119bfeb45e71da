import { defineMediator } from '../../engine/define.ts';
import { child } from '../../engine/spec/index.ts';
import { CONTINUE } from '../../engine/step.ts';
import { compileProperty, propertyShape } from './property.ts';

export const propertyGroup = defineMediator({
  element: 'propertyGroup',
  summary: 'Sets or removes several properties, in order.',
  shape: { properties: child.list('property', propertyShape, 'As the `property` mediator.') },
  compile({ properties }, scope) {
    const steps = properties.map((fields) => compileProperty(fields, scope));
    return (message) => {
      for (const step of steps) step(message);
      return CONTINUE;
    };
  },
});
