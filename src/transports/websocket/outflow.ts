import { preMediate } from '../../engine/exchange.ts';
import { GLOBAL_HANDLER } from '../../engine/fault-handling.ts';
import type { FlowMessage } from '../../engine/flow-message.ts';
import { answer } from '../../engine/response.ts';
import { runSequence } from '../../engine/sequences.ts';
import { enterService } from '../../engine/service.ts';
import { andThen } from '../../engine/step.ts';

/** What mediates a back end's frames. Without a sequence, they go straight to the client. */
export interface Outflow {
  /** The inbound endpoint, if there is one. */
  readonly name: string | undefined;
  readonly sequence: string | undefined;
  readonly faultSequence: string | undefined;
}

export function runOutflow(message: FlowMessage, { name, sequence, faultSequence }: Outflow): Promise<void> {
  enterService(message, {
    kind: name === undefined ? 'sequence' : 'inboundEndpoint',
    name: name ?? sequence ?? '',
    label: name && `inboundendpoint:${name}`,
    outSequence: undefined,
    handlers:
      faultSequence === undefined ? GLOBAL_HANDLER : { sequence: { key: faultSequence }, outer: GLOBAL_HANDLER },
  });
  // So that a <send/> with no endpoint goes to the client.
  message.isResponse = true;
  void message.flow.run(message, () =>
    andThen(preMediate(message), (goesOn) => goesOn && (sequence ? runSequence(message, sequence) : answer(message))),
  );
  return message.flow.ended();
}
