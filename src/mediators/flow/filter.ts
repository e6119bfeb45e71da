import { defineMediator } from '../../engine/define.ts';
import type { Scope } from '../../engine/scope.ts';
import { attr, child, content, type Fields, type Source } from '../../engine/spec/index.ts';
import { doNothing } from '../../engine/step.ts';
import { compileJavaRegex } from '../../java/regex.ts';
import type { Message } from '../../message/message.ts';
import { branchShape } from '../target.ts';

const shape = {
  xpath: attr.expression('The condition.'),
  source: attr.expression('The value to test with `regex`.'),
  regex: attr.regex('Must match the whole value.'),
  whenTrue: child.element(branchShape, 'Runs when the condition holds.').named('then'),
  whenFalse: child.element(branchShape, 'Runs when it does not.').named('else'),
  steps: content.steps('Run when the condition holds, in place of `<then>`.'),
};

export const filter = defineMediator({
  element: 'filter',
  summary: 'Runs its children when a condition holds.',
  shape,
  compile(fields, scope) {
    const { whenTrue, whenFalse, steps } = fields;
    const holds = condition(fields, scope);
    if (steps.length && (whenTrue || whenFalse)) {
      scope.error('conflict', '<filter> holds mediators beside <then> or <else>', 'Move them into <then>.');
    }
    const yes = scope.branch(whenTrue?.sequence, whenTrue) ?? scope.steps(steps);
    const no = scope.branch(whenFalse?.sequence, whenFalse) ?? doNothing;
    return (message) => (holds(message) ? yes(message) : no(message));
  },
});

function condition({ xpath, source, regex }: Fields<typeof shape>, scope: Scope): (message: Message) => boolean {
  if (xpath) {
    if (source || regex) scope.warn('no-effect', '"source" and "regex" have no effect beside "xpath"', 'Remove them.');
    return expressionTest(xpath, undefined, scope);
  }
  if (!source || regex === undefined) {
    scope.error('missing', '<filter> needs "xpath", or both "source" and "regex"');
    return () => false;
  }
  return expressionTest(source, regex, scope);
}

/** Whether the expression holds or, given a regex, whether its whole text matches. */
export function expressionTest(source: Source, regex: string | undefined, scope: Scope): (message: Message) => boolean {
  const value = scope.expression(source);
  if (regex === undefined) return (message) => value.test(message);
  const pattern = compileJavaRegex(regex);
  return (message) => {
    const text = value.text(message);
    return text !== undefined && pattern.matches(text);
  };
}
