import { defineMediator } from '../../engine/define.ts';
import { withHandler } from '../../engine/fault-handling.ts';
import type { FlowMessage } from '../../engine/flow-message.ts';
import { SEQUENCE_TEMPLATES, SEQUENCES, type SequenceTemplate } from '../../engine/kinds.ts';
import { bracedExpression, type Scope } from '../../engine/scope.ts';
import { nested } from '../../engine/sequences.ts';
import { attr, child, placeOf, type Source } from '../../engine/spec/index.ts';
import { andThen } from '../../engine/step.ts';
import { ErrorCode, Fault } from '../../message/fault.ts';
import type { Message, TemplateArgument } from '../../message/message.ts';
import type { PropertyValue } from '../../message/values.ts';
import type { XmlNode } from '../../xml/tree.ts';
import { collectForArguments, lateArgument } from './late-arguments.ts';

type Argument = (message: Message) => TemplateArgument | undefined;

export const callTemplate = defineMediator({
  element: 'call-template',
  summary: 'Runs a sequence template with arguments, which it reads as `$func:name`.',
  shape: {
    target: attr.key('The template.').required(),
    onError: attr.name('The sequence that handles a fault in the template.'),
    parameters: child.list(
      'with-param',
      {
        name: attr.name('The parameter.').required(),
        value: attr.dynamic('Text, `{expression}`, or `{{expression}}` to be evaluated where the template reads it.'),
      },
      'An argument.',
    ),
  },
  compile(fields, scope) {
    const target = scope.key(SEQUENCE_TEMPLATES, fields.target);
    const given = new Map(fields.parameters.map(({ name, value }) => [name, compileArgument(value, scope)]));
    if (fields.onError) scope.refersTo(SEQUENCES, fields.onError, placeOf(fields, 'onError'));
    return withHandler(fields.onError, (message) => {
      const name = target(message);
      return andThen(message.configuration.resolve(SEQUENCE_TEMPLATES, name), (template) => {
        if (!template) throw new Fault(`Sequence template ${name} cannot be found`);
        const outer = message.templateArguments;
        message.templateArguments = bind(name, template, given, message);
        return andThen(nested(message, name, template.run), (goesOn) => {
          message.templateArguments = outer;
          return goesOn && collectForArguments(message);
        });
      });
    });
  },
});

function compileArgument(source: Source | undefined, scope: Scope): Argument {
  const inner = source && bracedExpression(source);
  if (!source || inner === undefined) return () => source?.text;
  const deferred = /^\{(.*)\}$/s.exec(inner)?.[1];
  const expression = scope.expression(source, deferred ?? inner);
  if (deferred !== undefined) {
    const late = lateArgument(expression);
    return () => late;
  }
  if (expression.language === 'json-eval') return (message) => expression.text(message);
  if (expression.language === 'synapse') return (message) => expression.value(message);
  return (message) => firstOf(expression.value(message));
}

/** An XPath hands over its first node: an element as it is, so that `$func:order/id` works, and any other as text. */
function firstOf(value: PropertyValue | undefined): PropertyValue | undefined {
  if (!Array.isArray(value)) return value;
  const [first] = value as XmlNode[];
  if (first?.kind === 'document') return first.root;
  return first?.kind === 'element' ? first : first?.stringValue;
}

function bind(
  target: string,
  template: SequenceTemplate,
  given: ReadonlyMap<string, Argument>,
  message: FlowMessage,
): Map<string, TemplateArgument> {
  const bound = new Map<string, TemplateArgument>();
  for (const { name, isMandatory, defaultValue } of template.parameters) {
    // As upstream, an argument that is given counts even when it turns out to be empty.
    const argument = given.get(name);
    const value = argument ? argument(message) : defaultValue;
    if (value !== undefined) bound.set(name, value);
    if (isMandatory && !argument && value === undefined) {
      const text = `The mandatory parameter "${name}" of the template "${target}" has no value`;
      throw new Fault(text, { code: ErrorCode.templateParameterMissing });
    }
  }
  return bound;
}
