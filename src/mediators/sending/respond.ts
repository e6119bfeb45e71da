import { defineMediator } from '../../engine/define.ts';
import { answer } from '../../engine/response.ts';

export const respond = defineMediator({
  element: 'respond',
  summary: 'Sends the message to the client, and stops. The out sequence does not run.',
  shape: {},
  compile: () => answer,
});
