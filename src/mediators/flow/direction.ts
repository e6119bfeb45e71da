import { defineMediator, type MediatorSpec } from '../../engine/define.ts';
import { content } from '../../engine/spec/index.ts';
import { CONTINUE } from '../../engine/step.ts';

function direction(element: string, isResponse: boolean): MediatorSpec {
  return defineMediator({
    element,
    summary: `Runs its children for ${isResponse ? 'responses' : 'requests'} only.`,
    shape: { steps: content.steps('The mediators to run.') },
    compile({ steps }, scope) {
      const body = scope.steps(steps);
      return (message) => (message.isResponse === isResponse ? body(message) : CONTINUE);
    },
  });
}

export const inMediator: MediatorSpec = direction('in', false);
export const outMediator: MediatorSpec = direction('out', true);
