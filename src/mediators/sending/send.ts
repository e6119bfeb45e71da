import { defineMediator } from '../../engine/define.ts';
import { send } from '../../engine/exchange.ts';
import { SEQUENCES } from '../../engine/kinds.ts';
import { answer } from '../../engine/response.ts';
import { attr, child, placeOf } from '../../engine/spec/index.ts';

export const sendMediator = defineMediator({
  element: 'send',
  summary:
    'Sends the message to an endpoint, and stops. With none, a request goes to its To and a response to the client.',
  shape: {
    receive: attr.key('The sequence that takes the reply, in place of the out sequence.'),
    buildMessage: attr.boolean('Parses the payload first.').named('buildmessage', 'buildMessage'),
    endpoints: child.endpoints('Where to send it.'),
  },
  compile({ receive, buildMessage, endpoints }, scope) {
    const [first, second] = endpoints.map((endpoint) => scope.endpoint(endpoint));
    if (second) {
      scope.warn(
        'no-effect',
        '<send> uses only its first endpoint',
        'Use a <recipientlist> to reach several.',
        placeOf(endpoints[1]!),
      );
    }
    const endpoint = first ?? scope.implicitEndpoint();
    const receiver = receive && scope.key(SEQUENCES, receive);
    if (buildMessage) scope.readsPayload();
    return (message) => {
      if (buildMessage) message.validate();
      return !first && message.isResponse ? answer(message) : send(message, endpoint, receiver?.(message));
    };
  },
});
