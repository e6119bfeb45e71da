import { defineMediator } from '../../engine/define.ts';
import { stopAfter } from '../../engine/exchange.ts';
import type { FlowMessage } from '../../engine/flow-message.ts';
import type { Scope } from '../../engine/scope.ts';
import { attr, child } from '../../engine/spec/index.ts';
import { andThen, type Outcome, restAfter, STOP, type Step } from '../../engine/step.ts';
import { expressionTest } from '../flow/filter.ts';
import { compileTarget, targetShape } from '../target.ts';
import { type Condition, compileCondition, conditionField } from './conditions.ts';

const continueAfter = attr.boolean('Lets the mediators after it run.').default(false);
const breakRoute = attr.boolean('Tries no later route once this one is taken.').default(true);
const target = child.element(targetShape, 'What runs when the condition holds.').required();

const conditionalRouteShape = {
  breakRoute,
  asynchronous: attr.boolean('Runs the target on a copy, without waiting for it.').default(false),
  condition: conditionField.required(),
  target,
};

const routeShape = {
  expression: attr.expression('The condition, or the value to test with `match`.').required(),
  match: attr.regex('Must match the whole value.'),
  breakRoute: breakRoute.named('breakRouter'),
  target,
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
  shape: { continueAfter, routes: child.list('conditionalRoute', conditionalRouteShape, 'Tried in order.') },
  compile(fields, scope) {
    const routes = fields.routes.map(
      ({ condition, target, ...switches }): Route => ({
        ...switches,
        holds: compileCondition(condition, scope),
        run: compileTarget(target, scope, true),
      }),
    );
    return routing(routes, fields.continueAfter, scope);
  },
});

export const router = defineMediator({
  element: 'router',
  summary: 'Runs the targets whose expressions hold or match.',
  shape: { continueAfter, routes: child.list('route', routeShape, 'Tried in order.') },
  compile(fields, scope) {
    const routes = fields.routes.map(
      ({ expression, match, breakRoute, target }): Route => ({
        breakRoute,
        asynchronous: false,
        holds: expressionTest(expression, match, scope),
        run: compileTarget(target, scope, true),
      }),
    );
    return routing(routes, fields.continueAfter, scope);
  },
});

function routing(routes: readonly Route[], continues: boolean, scope: Scope): Step {
  // The message may be needed again after a route has sent it.
  if (continues || routes.some((route) => route.asynchronous || !route.breakRoute)) scope.readsPayload();
  return (message) => takeRoutes(message, routes, continues ? carryOn(message) : undefined, message.to ?? '');
}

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
  return andThen(route.run(message), (goesOn) => {
    const next = goesOn || message.isResponse === isResponse ? message : spare;
    // After a call in that route, the payload is a reply that is still on its way.
    const collected = later.length && next.payload.isPending ? next.collect() : undefined;
    return andThen(collected, () => takeRoutes(next, later, rest, url));
  });
}
