import { defineMediator } from '../../engine/define.ts';
import type { Endpoint } from '../../engine/endpoint.ts';
import { fanOut, isOneWay, takeReply } from '../../engine/exchange.ts';
import type { FlowMessage } from '../../engine/flow-message.ts';
import { attr, child, placeOf } from '../../engine/spec/index.ts';
import { andThen, CONTINUE, type Outcome, restAfter, STOP } from '../../engine/step.ts';
import { ErrorCode } from '../../message/fault.ts';
import type { Incoming } from '../../message/message.ts';
import { replyRecord, replyValue } from '../../message/reply-value.ts';
import { setProperty } from '../../message/scopes.ts';
import { collectForArguments } from '../flow/late-arguments.ts';
import { sendAs, sendBlocking } from './blocking.ts';
import { compileSource, sourceShape, targetShape } from './call-parts.ts';

export const call = defineMediator({
  element: 'call',
  summary: 'Sends the message to an endpoint, and goes on with the reply.',
  shape: {
    blocking: attr.boolean('Treats most error statuses as faults, with the error codes of the blocking sender.'),
    initAxis2ClientOptions: attr.boolean('Concerns only Axis2.'),
    endpoint: child.endpoint("Where to send it; by default, the message's To."),
    source: child.element(sourceShape, 'Sends something else than the payload.'),
    target: child.element(targetShape, 'Stores the reply, and keeps the payload.'),
  },
  compile({ blocking, endpoint: definition, source, target }, scope) {
    const endpoint = definition ? scope.endpoint(definition) : scope.implicitEndpoint();
    const replacePayload = source && compileSource(source, scope);
    const targetName = target?.name?.trim();
    const isAside = target !== undefined && target.type !== 'body';
    if (isAside && !targetName)
      scope.error('missing', `a <target> of type ${target.type} needs a name`, undefined, placeOf(target));
    if (source || isAside) scope.readsPayload();

    const send = (message: FlowMessage, to: Endpoint): Promise<Incoming | undefined> => {
      replacePayload?.(message);
      return blocking ? sendBlocking(message, to, ErrorCode.blockingSenderFailed) : to.send(message);
    };

    /** Works on a copy, so that the message itself stays as it is. */
    const callAside = async (message: FlowMessage, to: Endpoint): Promise<boolean> => {
      if (message.payload.isOneShot) await message.collect();
      const copy = message.clone();
      if (isOneWay(message) && !blocking) {
        void message.flow.run(copy, () => send(copy, to).then(() => STOP));
        return CONTINUE;
      }
      const reply = await sendAs(message, copy, () => send(copy, to));
      if (!reply || !target) return CONTINUE;
      if (!(await takeReply(copy, reply))) return STOP;
      await copy.collect();
      if (target.type === 'variable') message.variables.set(targetName!, replyRecord(copy));
      else setProperty(message, 'default', targetName!, replyValue(copy));
      setProperty(message, 'axis2', 'HTTP_SC', copy.axis2.get('HTTP_SC'));
      return CONTINUE;
    };

    const callOne = (message: FlowMessage, to: Endpoint): Outcome => {
      message.hasCalled ||= !blocking;
      if (isAside || isOneWay(message)) return callAside(message, to);
      return send(message, to).then((reply) => (reply ? resumeWith(message, reply) : CONTINUE));
    };

    return (message) =>
      andThen(endpoint.recipients(message), (recipients) => {
        if (!recipients) return callOne(message, endpoint);
        if (isOneWay(message)) return andThen(fanOut(message, recipients, callOne), () => CONTINUE);
        // Each reply goes on through the rest of the flow by itself.
        const rest = restAfter(message);
        return fanOut(message, recipients, (copy, to) => andThen(callOne(copy, to), (goesOn) => goesOn && rest(copy)));
      });
  },
});

function resumeWith(message: FlowMessage, reply: Incoming): Outcome {
  const outcome = takeReply(message, reply);
  return message.templateArguments ? andThen(outcome, (goesOn) => goesOn && collectForArguments(message)) : outcome;
}
