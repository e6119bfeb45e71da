import type * as api from '../engine/extensions/api.ts';
import { Context } from '../engine/extensions/context.ts';
import type { Scope } from '../engine/scope.ts';
import type { Source } from '../engine/spec/index.ts';

export function userExpression(source: Source, scope: Scope): api.Expression {
  const expression = scope.expression(source);
  return {
    source: source.text,
    text: (context) => expression.text(Context.messageOf(context)),
    test: (context) => expression.test(Context.messageOf(context)),
  };
}
