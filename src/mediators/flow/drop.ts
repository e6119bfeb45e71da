import { defineMediator } from '../../engine/define.ts';
import { STOP } from '../../engine/step.ts';

export const drop = defineMediator({
  element: 'drop',
  summary: 'Stops the message. A client that gets no other answer gets 202, or the fault that `makefault` made.',
  shape: {},
  compile: () => (message) => {
    message.to = undefined;
    return STOP;
  },
});
