import { errorText } from '../../diagnostics/error-text.ts';
import { defineMediator } from '../../engine/define.ts';
import type { Scope } from '../../engine/scope.ts';
import { attr, child, type Fields, placeOf } from '../../engine/spec/index.ts';
import { CONTINUE } from '../../engine/step.ts';
import { compileJavaRegex } from '../../java/regex.ts';
import { ErrorCode, Fault } from '../../message/fault.ts';
import type { Message } from '../../message/message.ts';
import { valueText } from '../../message/values.ts';
import { percentDecode } from '../../platform/percent.ts';
import { type Condition, compileCondition, conditionField } from './conditions.ts';
import { editDecoded, finishUrl, joinUrl, parseUrl, URL_FRAGMENTS, type UrlParts } from './url.ts';

const actionShape = {
  type: attr
    .choice(['set', 'append', 'prepend', 'replace', 'remove', 'remove-query-param'], 'What is done.')
    .default('set'),
  fragment: attr.choice([...URL_FRAGMENTS, 'full'], 'The part of the URL that it is done to.').default('full'),
  value: attr.text('A fixed value.'),
  xpath: attr.expression('A computed value; it wins over `value`.'),
  regex: attr.regex('What `replace` looks for.'),
  resolve: attr.boolean('Replaces each `{name}` in the result with that property.').default(false),
};

const ruleShape = {
  condition: conditionField,
  actions: child.list('action', actionShape, 'The changes, in order.').required(),
};

type ActionFields = Fields<typeof actionShape>;
type UrlAction = (parts: UrlParts, message: Message) => void;
type Change = (current: string | undefined, value: string | undefined) => string | undefined;

export const rewrite = defineMediator({
  element: 'rewrite',
  summary: 'Changes the parts of a URL: the To address, or one held in a property.',
  shape: {
    inProperty: attr.name('The property that holds the URL; the To address when absent.'),
    outProperty: attr.name('The property that gets the result; the To address when absent.'),
    rules: child.list('rewriterule', ruleShape, 'Each rule whose condition holds is applied, in order.'),
  },
  compile({ inProperty, outProperty, rules: definitions }, scope) {
    const rules = definitions.map(({ condition, actions }) => ({
      condition: condition?.operands.length ? compileCondition(condition, scope) : undefined,
      actions: actions.map((action) => compileAction(action, scope)),
    }));
    return (message) => {
      const input = inProperty === undefined ? message.to : message.properties.get(inProperty);
      const parts = parseUrl(valueText(input ?? ''));
      for (const { condition, actions } of rules) {
        if (!condition || holds(condition, message, parts)) for (const action of actions) action(parts, message);
      }
      if (outProperty === undefined) message.to = finishUrl(parts);
      else message.properties.set(outProperty, finishUrl(parts));
      return CONTINUE;
    };
  },
});

function holds(condition: Condition, message: Message, parts: UrlParts): boolean {
  try {
    return condition(message, joinUrl(parts));
  } catch (error) {
    // A payload that could not be parsed is gone, so the message must not go on.
    if (error instanceof Fault && error.code === ErrorCode.unparsable) throw error;
    message.host.log.warn(`A rewrite rule is skipped, as its condition failed: ${errorText(error)}`, message.logFields);
    return false;
  }
}

function compileAction(action: ActionFields, scope: Scope): UrlAction {
  checkAction(action, scope);
  const { fragment, xpath, resolve } = action;
  const expression = xpath && scope.expression(xpath);
  const change = changeOf(action);
  return (parts, message) => {
    const value = expression ? expression.text(message) : action.value;
    const changed = change(fragment === 'full' ? undefined : parts[fragment], value);
    const result = resolve && changed ? withProperties(changed, message) : changed;
    if (fragment === 'full') Object.assign(parts, parseUrl(result ?? ''));
    else parts[fragment] = fragment === 'port' && result === '-1' ? undefined : result;
  };
}

function checkAction(action: ActionFields, scope: Scope): void {
  const { type, fragment, value, xpath, regex } = action;
  const at = placeOf(action);
  if (type !== 'remove' && value === undefined && !xpath) {
    scope.error('missing', `an <action> of type "${type}" needs "value" or "xpath"`, undefined, at);
  }
  if (type === 'replace' && regex === undefined) scope.error('missing', '"replace" needs "regex"', undefined, at);
  if (type === 'remove-query-param' && fragment !== 'query') {
    scope.error('conflict', '"remove-query-param" needs fragment="query"', undefined, at);
  } else if ((fragment === 'full' || fragment === 'port') && type !== 'set' && type !== 'remove') {
    const hint = 'Name another fragment, or write type="set".';
    scope.warn('no-effect', `"${type}" acts as "set" on the fragment "${fragment}"`, hint, at);
  }
}

function changeOf({ type, fragment, regex = '' }: ActionFields): Change {
  if (type === 'remove') return () => undefined;
  if (type === 'set' || fragment === 'full' || fragment === 'port') return (_, value) => value;
  const join = (...pieces: (string | undefined)[]): string =>
    pieces.filter(Boolean).join(fragment === 'query' ? '&' : '');
  if (type === 'append') return (current, value) => (value ? join(current, value) : current);
  if (type === 'prepend') return (current, value) => (value ? join(value, current) : current);
  if (type === 'remove-query-param') return withoutParameter;
  const pattern = compileJavaRegex(regex);
  return (current, value = '') =>
    editDecoded(current ?? '', (text) => pattern.replaceAll(text, value)) || (current === undefined ? current : '');
}

function withoutParameter(query: string | undefined, name: string | undefined): string | undefined {
  const pairs = query?.split('&') ?? [];
  const index = pairs.findIndex((pair) => percentDecode(pair.split('=', 1)[0]!) === name);
  return index < 0 ? query : pairs.toSpliced(index, 1).join('&');
}

function withProperties(text: string, message: Message): string {
  return text.replace(/\{([^{}]*)\}/g, (_, name: string) => {
    const value = message.properties.get(name);
    if (value === undefined) throw new Fault(`The property "${name}" that the URL refers to is not set`);
    return valueText(value);
  });
}
