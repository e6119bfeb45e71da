import { defineMediator } from '../../engine/define.ts';
import { send, stopAfter } from '../../engine/exchange.ts';
import type { FlowMessage } from '../../engine/flow-message.ts';
import type { Scope } from '../../engine/scope.ts';
import { attr, child, type Fields, inlineSequenceShape, placeOf } from '../../engine/spec/index.ts';
import { andThen, CONTINUE, type Outcome, restAfter, STOP, type Step } from '../../engine/step.ts';
import { type Condition, compileCondition, conditionField } from './conditions.ts';

const targetShape = {
  to: attr.name('Sets the To address first.'),
  soapAction: attr.text('Sets the SOAP action first.'),
  sequenceKey: attr.name('The key of the sequence to run.').named('sequence'),
  endpointKey: attr.name('The key of the endpoint to send to.').named('endpoint'),
  sequence: child.element(inlineSequenceShape, 'The mediators to run.'),
  endpoint: child.endpoint('Where to send the message.'),
};

const routeShape = {
  breakRoute: attr.boolean('Tries no later route once this one is taken.').default(true),
  asynchronous: attr.boolean('Runs the target on a copy, without waiting for it.').default(false),
  condition: conditionField.required(),
  target: child.element(targetShape, 'What runs when the condition holds.').required(),
};

interface Route {
  readonly holds: Condition;
  readonly run: Step;
  readonly breakRoute: boolean;
  readonly asynchronous: boolean;
}

export const conditionalRouter = defineMediator({
  element: 'conditionalRouter',
  summary: 'Runs the targets whose conditions hold.',
  shape: {
    continueAfter: attr.boolean('Lets the mediators after it run.').default(false),
    routes: child.list('conditionalRoute', routeShape, 'Tried in order.'),
  },
  compile({ continueAfter, routes: definitions }, scope) {
    const routes = definitions.map(
      ({ condition, target, ...switches }): Route => ({
        ...switches,
        holds: compileCondition(condition, scope),
        run: compileTarget(target, scope),
      }),
    );
    // The message may be needed again after a route has sent it.
    if (continueAfter || routes.some((route) => route.asynchronous || !route.breakRoute)) scope.readsPayload();
    return (message) => takeRoutes(message, routes, continueAfter ? carryOn(message) : undefined, message.to ?? '');
  },
});

/** Goes on after the router, with the message or with the copy that has taken its place. */
function carryOn(original: FlowMessage): Step {
  const rest = restAfter(original);
  return (message) => message === original || stopAfter(rest(message));
}

function takeRoutes(message: FlowMessage, routes: readonly Route[], rest: Step | undefined, url: string): Outcome {
  const index = routes.findIndex((route) => route.holds(message, url));
  const route = routes[index];
  if (!route) return rest?.(message) ?? STOP;
  const later = route.breakRoute ? [] : routes.slice(index + 1);
  if (route.asynchronous) {
    void message.flow.run(message.clone(), route.run);
    return takeRoutes(message, later, rest, url);
  }
  // A send turns the message into its reply, where upstream leaves the request for whatever comes next.
  const spare = rest || later.length ? message.clone() : message;
  const { isResponse } = message;
  return andThen(route.run(message), (goesOn) =>
    takeRoutes(goesOn || message.isResponse === isResponse ? message : spare, later, rest, url),
  );
}

function compileTarget(target: Fields<typeof targetShape>, scope: Scope): Step {
  const { to, soapAction, endpointKey } = target;
  const sequence = scope.branch(target.sequenceKey, target.sequence);
  const inline = target.endpoint && scope.endpoint(target.endpoint);
  const endpoint = inline ?? (endpointKey === undefined ? undefined : scope.endpointByKey(endpointKey));
  if (sequence && endpoint) {
    scope.warn('no-effect', 'the endpoint has no effect beside a sequence', 'Remove one.', placeOf(target));
  } else if (!sequence && !endpoint && to === undefined && soapAction === undefined) {
    scope.error('missing', '<target> needs a sequence or an endpoint', undefined, placeOf(target));
  }
  return (message) => {
    if (to !== undefined) message.to = to;
    if (soapAction !== undefined) message.setAction(soapAction);
    if (sequence) return sequence(message);
    return endpoint ? send(message, endpoint) : CONTINUE;
  };
}
