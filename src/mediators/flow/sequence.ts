import { defineMediator } from '../../engine/define.ts';
import { withHandler } from '../../engine/fault-handling.ts';
import { SEQUENCES } from '../../engine/kinds.ts';
import { runSequence } from '../../engine/sequences.ts';
import { attr, inlineSequenceShape } from '../../engine/spec/index.ts';

export const sequence = defineMediator({
  element: 'sequence',
  summary: 'Runs a named or registry sequence on the same message; without a key, its own children.',
  shape: { key: attr.key('The sequence to run.'), ...inlineSequenceShape },
  compile(fields, scope) {
    if (!fields.key) {
      if (fields.name === undefined && !fields.steps.length)
        scope.error('missing', '<sequence> needs the attribute "key"');
      return scope.inlineSequence(fields);
    }
    if (fields.steps.length)
      scope.warn('no-effect', 'the mediators in a <sequence> with a key never run', 'Remove them.');
    const key = scope.key(SEQUENCES, fields.key);
    return withHandler(fields.onError, (message) => runSequence(message, key(message)));
  },
});
