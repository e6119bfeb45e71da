import { parameterShape } from '../../engine/parameters.ts';
import type { Scope } from '../../engine/scope.ts';
import { attr, child, type Fields } from '../../engine/spec/index.ts';
import type { Expression } from '../../expression/expression.ts';

const shape = { ...parameterShape, expression: attr.expression('Its value, for a parameter that is an expression.') };

export const storeParameters = child.list('parameter', shape, 'A setting; [stores](stores.md) lists them.');

export type ParameterDefinitions = readonly Fields<typeof shape>[];

/** A parameter whose `expression` is read for each message. Undefined, and reported, when it is absent. */
export function expressionParameter(
  definitions: ParameterDefinitions,
  name: string,
  scope: Scope,
): Expression | undefined {
  const source = definitions.find((definition) => definition.name === name)?.expression;
  if (source) return scope.expression(source);
  return scope.error(
    'missing',
    `the parameter "${name}" is missing`,
    `Add <parameter name="${name}" expression="…"/>.`,
  );
}
