import { defineMediator } from '../../engine/define.ts';
import { attr, child, placeOf } from '../../engine/spec/index.ts';
import { Fault } from '../../message/fault.ts';
import { compileTarget, targetShape } from '../target.ts';
import { split, splitterShape } from './split.ts';

export const clone = defineMediator({
  element: 'clone',
  summary: 'Makes a branch with a copy of the message for each target.',
  shape: {
    ...splitterShape,
    iterations: attr.key('Repeats the first target this often; `CLONED_ITERATION_INDEX` counts from 1.'),
    targets: child.list('target', targetShape, 'What one branch does.').required(),
  },
  compile(fields, scope) {
    const steps = fields.targets.map((target) => compileTarget(target, scope));
    const iterations = fields.iterations && scope.dynamicText(fields.iterations);
    if (iterations && fields.targets[1]) {
      scope.warn(
        'no-effect',
        'with "iterations", only the first target is used',
        'Remove the others.',
        placeOf(fields.targets[1]),
      );
    }
    scope.readsPayload();
    return (message) => {
      const count = iterations ? Number(iterations(message)) : steps.length;
      if (!Number.isInteger(count) || count < 0) throw new Fault('The "iterations" of <clone> is not a whole number');
      const original = message.clone();
      return split(message, fields, count, (index) => {
        const branch = original.clone();
        if (iterations) branch.properties.set('CLONED_ITERATION_INDEX', index + 1);
        return { message: branch, step: steps[iterations ? 0 : index]! };
      });
    };
  },
});
