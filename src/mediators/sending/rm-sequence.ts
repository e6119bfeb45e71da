import { defineMediator } from '../../engine/define.ts';
import { attr, placeOf } from '../../engine/spec/index.ts';
import { CONTINUE } from '../../engine/step.ts';
import { Fault } from '../../message/fault.ts';
import { setGrouping } from '../../soap/reliable/grouping.ts';

export const rmSequence = defineMediator({
  element: 'RMSequence',
  summary: 'Chooses the sequence in which an endpoint with `enableRM` sends the message.',
  shape: {
    single: attr.boolean('Gives the message a sequence to itself.'),
    correlation: attr.expression('Messages with the same value share a sequence.'),
    lastMessage: attr.expression('When it is true, the sequence ends after this message.').named('last-message'),
    version: attr.choice(['1.0', '1.1'], 'Only 1.1 is spoken.'),
  },
  compile(fields, scope) {
    const { single = false, correlation, lastMessage, version } = fields;
    if (version === '1.0')
      scope.error(
        'unsupported',
        'WS-ReliableMessaging 1.0 is not supported',
        'Use version="1.1".',
        placeOf(fields, 'version'),
      );
    if (single && (correlation || lastMessage))
      scope.error('conflict', 'single="true" leaves nothing for "correlation" or "last-message"', 'Remove one.');
    if (!single && !correlation) scope.error('missing', '<RMSequence> needs single="true" or "correlation"');
    const [key, last] = [correlation, lastMessage].map((source) => source && scope.expression(source));
    return (message) => {
      const name = key?.text(message);
      if (key && !name) throw new Fault(`The correlation ${key.source} of <RMSequence> has no value`);
      setGrouping(message, { name, isLast: single || (last?.test(message) ?? false) });
      return CONTINUE;
    };
  },
});
