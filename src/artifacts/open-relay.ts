import type { MediatorDefinition } from '../engine/define.ts';
import type { Scope } from '../engine/scope.ts';
import { placeOf, type Source } from '../engine/spec/index.ts';

/** After one of these, the message is a response or its To may be the artifact's own choice. */
const TAKES_CHARGE = new Set([
  'makefault',
  'rewrite',
  'sequence',
  'call-template',
  'script',
  'class',
  'clone',
  'iterate',
]);

/** Warns of each `<send/>` or `<call/>` that would pass a request on to wherever its caller says. */
export function warnOfOpenRelay(steps: readonly MediatorDefinition[], scope: Scope): void {
  for (const step of steps) {
    const { element } = step;
    const fields = step.fields as { name?: Source; endpoint?: object; endpoints?: object[] };
    const name = fields.name?.text;
    if (TAKES_CHARGE.has(element) || (element === 'header' && name === 'To') || name === 'RESPONSE') return;
    if ((element === 'send' && !fields.endpoints?.length) || (element === 'call' && !fields.endpoint)) {
      const hint = 'Give it an endpoint, or list the allowed hosts in [transport.http] allowed_destinations.';
      scope.warn(
        'open-relay',
        `<${element}> has no endpoint, so a request goes wherever its caller says`,
        hint,
        placeOf(step),
      );
    }
    if (element === 'send' || element === 'call') return;
    if (element !== 'out') for (const branch of branchesOf(fields)) warnOfOpenRelay(branch, scope);
  }
}

function branchesOf(fields: object): MediatorDefinition[][] {
  return Object.entries(fields).flatMap(([key, value]: [string, unknown]) => {
    if (key === 'steps') return [value as MediatorDefinition[]];
    return typeof value === 'object' && value !== null ? branchesOf(value) : [];
  });
}
