import { preMediate } from '../engine/exchange.ts';
import { GLOBAL_HANDLER } from '../engine/fault-handling.ts';
import type { FlowMessage } from '../engine/flow-message.ts';
import { SEQUENCES } from '../engine/kinds.ts';
import { enterService, type Service } from '../engine/service.ts';
import { andThen, type Outcome } from '../engine/step.ts';
import { answerWith } from './own-response.ts';

/** Replies run `main` again from the top, where `<in>` and `<out>` tell the two passes apart. */
export const MAIN: Service = {
  kind: 'sequence',
  name: 'main',
  label: undefined,
  outSequence: runSequence,
  handlers: GLOBAL_HANDLER,
};

export function runMain(message: FlowMessage, service: Service = MAIN): Outcome {
  enterService(message, service);
  // With no service in the path, a SOAP request may name its destination in a WS-Addressing header.
  if (!message.isRest && message.configuration.find(SEQUENCES, 'main')) {
    const length = message.payload.options.length ?? 0;
    if (message.payload.isPending && length <= message.readOptions.maxBytes)
      return message.collect().then(() => runMain(message, service));
    message.noticeAddressing();
  }
  return andThen(preMediate(message), (goesOn) => goesOn && runSequence(message));
}

function runSequence(message: FlowMessage): Outcome {
  const main = message.configuration.find(SEQUENCES, 'main');
  if (main) return main.run(message);
  message.host.log.info(`No proxy, API or main sequence takes ${message.to?.split('?')[0]}`, message.logFields);
  return answerWith(message, 404);
}
