import { defineArtifact, type MediatorDefinition } from '../engine/define.ts';
import { SEQUENCES } from '../engine/kinds.ts';
import { inlineSequenceShape } from '../engine/spec/index.ts';
import { warnOfOpenRelay } from './open-relay.ts';

export const sequence = defineArtifact({
  element: 'sequence',
  summary:
    'A named list of mediators. `main` takes the requests that no proxy or API does; `fault`, the faults that nothing else handles.',
  shape: inlineSequenceShape,
  kind: () => SEQUENCES,
  name: ({ name }) => name,
  compile(fields, scope) {
    if (fields.name === 'main') warnOfOpenRelay(fields.steps, scope);
    return {
      run: scope.namedSteps('sequence', scope.inlineSequence(fields)),
      isStockFault: fields.name === 'fault' && isStockFault(fields.steps),
    };
  },
});

/** Upstream's homes ship a `fault` sequence that announces itself as the default and only logs. */
function isStockFault(steps: readonly MediatorDefinition[]): boolean {
  const onlyLogs = steps.every(({ element }) => element === 'log' || element === 'drop');
  return onlyLogs && (steps.length === 0 || /Executing default/i.test(JSON.stringify(steps)));
}
