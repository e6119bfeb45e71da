import { defineMediator, type MediatorDefinition, type MediatorSpec } from '../engine/define.ts';
import type { Mediator } from '../engine/extensions/api.ts';
import { stepAsMediator } from '../engine/extensions/environment.ts';
import { manage, mediatorStep } from '../engine/extensions/instances.ts';
import type { Scope } from '../engine/scope.ts';
import type { Field } from '../engine/spec/field.ts';
import { attr, content, type Source } from '../engine/spec/index.ts';
import type { Step } from '../engine/step.ts';
import { isNcName } from '../xml/names.ts';
import type { AttributeDeclaration, AttributeValues, MediatorDeclaration } from './declaration.ts';
import { userExpression } from './expressions.ts';

/** Not an XML name, so no attribute can take it. */
const STEPS = '#steps';
const TYPES = ['text', 'integer', 'number', 'boolean', 'expression'];

/** The step of a mediator that users' code made for an element. */
export function createdStep(name: string, mediator: Mediator, hasChildren: boolean, scope: Scope): Step {
  if (typeof mediator?.mediate !== 'function') throw new Error(`the extension made no mediator for ${name}`);
  manage(name, mediator, scope);
  return mediatorStep(name, mediator, hasChildren);
}

/** Turns `defineMediator`'s public form into the spec that built-in mediators have. */
export function declaredSpec(declaration: MediatorDeclaration): MediatorSpec {
  const { element, namespace, summary = '', children = false } = declaration;
  const attributes = Object.entries(declaration.attributes ?? {});
  if (typeof declaration.create !== 'function') throw new Error(`<${element}> needs the function "create"`);
  const shape: Record<string, Field<unknown>> = Object.fromEntries(
    attributes.map(([name, attribute]) => [name, fieldOf(name, attribute)]),
  );
  if (children) shape[STEPS] = content.steps('The mediators that it runs.');
  return defineMediator({
    element,
    ...(namespace !== undefined && { namespace }),
    summary,
    shape,
    compile(fields, scope) {
      const values = attributes.map(([name, { type }]) => {
        const value = fields[name];
        return [name, type === 'expression' && value ? userExpression(value as Source, scope) : value];
      });
      const steps = stepAsMediator('sequence', scope.steps((fields[STEPS] ?? []) as MediatorDefinition[]));
      const mediator = declaration.create(Object.fromEntries(values) as AttributeValues<never>, steps);
      return createdStep(`<${element}>`, mediator, children, scope);
    },
  });
}

function fieldOf(
  name: string,
  { type, summary = '', required, default: fallback }: AttributeDeclaration,
): Field<unknown> {
  if (!isNcName(name)) throw new Error(`"${name}" is not a valid name for an attribute`);
  if (!TYPES.includes(type)) throw new Error(`the type of "${name}" must be one of ${TYPES.join(', ')}`);
  if (type === 'expression' && fallback !== undefined)
    throw new Error(`the expression "${name}" cannot have a default`);
  const field: Field<unknown> = attr[type](summary);
  if (required) return field.required();
  return fallback === undefined ? field : field.default(fallback);
}
