import { defineMediator } from '../../engine/define.ts';
import { attr, child, content } from '../../engine/spec/index.ts';
import { compileJavaRegex } from '../../java/regex.ts';

const steps = content.steps('The mediators to run.');

export const switchMediator = defineMediator({
  element: 'switch',
  summary: 'Runs the first case whose pattern matches a value.',
  shape: {
    source: attr.expression('The value to test.').required(),
    cases: child.list('case', { regex: attr.regex('Must match the whole value.').required(), steps }, 'One branch.'),
    otherwise: child.element({ steps }, 'Runs when no case matches.').named('default'),
  },
  compile(fields, scope) {
    const source = scope.expression(fields.source);
    const cases = fields.cases.map(({ regex, steps }) => ({
      pattern: compileJavaRegex(regex),
      run: scope.steps(steps),
    }));
    const otherwise = scope.steps(fields.otherwise?.steps ?? []);
    return (message) => {
      const text = source.text(message);
      const match = text === undefined ? undefined : cases.find(({ pattern }) => pattern.matches(text));
      return (match?.run ?? otherwise)(message);
    };
  },
});
