import { defineMediator } from '../../engine/define.ts';
import { runOutSequence, stopAfter } from '../../engine/exchange.ts';
import { STOP } from '../../engine/step.ts';

export const loopback = defineMediator({
  element: 'loopback',
  summary: 'Turns a request into a response, runs the out sequence on it, and stops.',
  shape: {},
  compile: () => (message) => {
    if (message.isResponse) return STOP;
    message.isResponse = true;
    message.properties.delete('RESPONSE');
    message.to = undefined;
    message.frame = undefined;
    return stopAfter(runOutSequence(message));
  },
});
