import type { Scope } from '../../engine/scope.ts';
import { Field } from '../../engine/spec/field.ts';
import { attr, child, type Fields, placeOf, type Shape } from '../../engine/spec/index.ts';
import { newElement, readShape, writeShape } from '../../engine/spec/shape.ts';
import { compileJavaRegex } from '../../java/regex.ts';
import type { Message } from '../../message/message.ts';
import { valueText } from '../../message/values.ts';
import { percentDecode } from '../../platform/percent.ts';
import { positionOf } from '../../xml/reader.ts';
import { splitUrl, URL_FRAGMENTS } from './url.ts';

const subjectShape = {
  type: attr.choice(['header', 'param', 'property', 'soap', 'url'], 'What is tested.').default('header'),
  source: attr.expression('The name of the header, parameter, property or URL fragment, or an XPath.'),
};
const equalShape = { ...subjectShape, value: attr.text('Must be equal, whatever the case.').required() };
const matchShape = { ...subjectShape, regex: attr.regex('Must match the whole text.').required() };

interface Operands {
  readonly operands: readonly Evaluator[];
}

type Evaluator =
  | { readonly name: 'equal'; readonly fields: Fields<typeof equalShape> }
  | { readonly name: 'match'; readonly fields: Fields<typeof matchShape> }
  | { readonly name: 'and' | 'or' | 'not'; readonly fields: Operands };

// A field of its own, since evaluators nest, keep their order, and are accepted in any namespace.
const operands: Field<readonly Evaluator[]> = new Field<readonly Evaluator[]>(
  { place: 'content', type: 'xml', summary: '`<and>`, `<or>`, `<not>`, `<equal>` or `<match>`.', repeated: true },
  {
    read: (reader) =>
      reader.takeRest().flatMap((element) => {
        const shape = SHAPES.get(element.localName);
        if (shape) return { name: element.localName, fields: readShape(shape, element, reader.reading) } as Evaluator;
        const hint = 'Use <and>, <or>, <not>, <equal> or <match>.';
        reader.reading.fail('unknown-element', positionOf(element), `<${element.name}> is not a condition`, hint);
        return [];
      }),
    write(evaluators, parent, _name, catalog) {
      for (const { name, fields } of evaluators) {
        parent.append(writeShape(SHAPES.get(name)!, fields as Fields<Shape>, newElement(name), catalog));
      }
    },
  },
);

const SHAPES = new Map<string, Shape>([
  ['equal', equalShape],
  ['match', matchShape],
  ['and', { operands }],
  ['or', { operands }],
  ['not', { operands }],
]);

export const conditionField = child.element({ operands }, 'One evaluator, which decides whether this applies.');

export type Condition = (message: Message, url: string) => boolean;

/** For a `<condition>` or a `<not>`. */
export function compileCondition(holder: Operands, scope: Scope, name = 'condition'): Condition {
  const [only, ...others] = holder.operands.map((operand) => compileEvaluator(operand, scope));
  if (only && others.length === 0) return only;
  const hint = only && 'Join them with <and> or <or>.';
  scope.error(only ? 'conflict' : 'missing', `<${name}> needs exactly one evaluator`, hint, placeOf(holder));
  return () => false;
}

function compileEvaluator({ name, fields }: Evaluator, scope: Scope): Condition {
  if (name === 'equal' || name === 'match') {
    const subject = compileSubject(fields, scope);
    const holds = name === 'equal' ? equalsIgnoringCase(fields.value) : matchesWhole(fields.regex);
    return (message, url) => {
      const text = subject(message, url);
      return text !== undefined && holds(text);
    };
  }
  if (name === 'not') {
    const inner = compileCondition(fields, scope, name);
    return (message, url) => !inner(message, url);
  }
  const all = fields.operands.map((operand) => compileEvaluator(operand, scope));
  if (all.length === 0) scope.error('missing', `<${name}> needs evaluators`, undefined, placeOf(fields));
  if (name === 'and') return (message, url) => all.every((condition) => condition(message, url));
  return (message, url) => all.some((condition) => condition(message, url));
}

function equalsIgnoringCase(value: string): (text: string) => boolean {
  const expected = value.toLowerCase();
  return (text) => text.toLowerCase() === expected;
}

function matchesWhole(regex: string): (text: string) => boolean {
  const pattern = compileJavaRegex(regex);
  return (text) => pattern.matches(text);
}

type Subject = (message: Message, url: string) => string | undefined;

function compileSubject(fields: Fields<typeof subjectShape>, scope: Scope): Subject {
  const { type, source } = fields;
  if (!source) {
    if (type !== 'url') scope.error('missing', `the type "${type}" needs "source"`, undefined, placeOf(fields));
    return (_, url) => url;
  }
  const name = source.text.trim();
  switch (type) {
    case 'header':
      return (message) => message.headers.get(name);
    case 'param':
      return (_, url) => new URLSearchParams(splitUrl(url).query).getAll(name).at(-1);
    case 'property':
      return ({ properties }) => (properties.has(name) ? valueText(properties.get(name)!) : undefined);
    case 'soap': {
      const expression = scope.expression(source);
      return (message) => expression.text(message);
    }
    case 'url':
      return urlSubject(name) ?? scope.error('invalid-value', ...notAFragment(name), placeOf(source)) ?? (() => '');
  }
}

function notAFragment(name: string): [text: string, hint: string] {
  return [`"${name}" is not a fragment of a URL`, `Use one of ${URL_FRAGMENTS.join(', ')}.`];
}

function urlSubject(name: string): Subject | undefined {
  if (name === 'full') return (_, url) => url;
  // Java's URI has the port -1 when there is none.
  if (name === 'port') return (_, url) => splitUrl(url).port ?? '-1';
  const fragment = URL_FRAGMENTS.find((candidate) => candidate === name);
  if (!fragment) return undefined;
  return (_, url) => {
    const text = splitUrl(url)[fragment];
    return text && percentDecode(text);
  };
}
