import type { Problems } from '../../diagnostics/problems.ts';
import { didYouMean } from '../../diagnostics/suggest.ts';
import type { Parameters } from '../../engine/parameters.ts';
import { InvalidValue } from '../../engine/spec/attributes.ts';
import { isNcName } from '../../xml/names.ts';
import { PREFIX } from './names.ts';

const RULES = ['jmsProperty', 'textMessage', 'bytesMessage', 'default'];

interface TypeRule {
  /** One of `RULES`. */
  readonly test: string;
  /** A property's name for `jmsProperty`, else a content type. */
  readonly value: string;
}

/** How JMS messages and mediation's messages stand for each other. */
export interface Mapping {
  readonly typeRules: readonly TypeRule[];
  /** The property that names the content type, besides `Content-Type`. */
  readonly typeProperty: string | undefined;
  readonly wrapper: { readonly namespace: string; readonly name: string } | undefined;
  readonly hyphens: 'none' | 'replace' | 'delete';
}

export function readMapping(parameters: Parameters, problems: Problems): Mapping {
  const typeProperty = parameters.text(`${PREFIX}ContentTypeProperty`);
  return {
    typeRules: [
      ...(typeProperty ? [{ test: 'jmsProperty', value: typeProperty }] : []),
      ...readRules(parameters, problems),
    ],
    typeProperty,
    wrapper: parameters.parse(`${PREFIX}Wrapper`, parseQName) ?? parameters.parse('Wrapper', parseQName),
    hyphens: parameters.choice(`${PREFIX}MessagePropertyHyphens`, ['none', 'replace', 'delete']) ?? 'none',
  };
}

function readRules(parameters: Parameters, problems: Problems): TypeRule[] {
  const parameter = parameters.all.get(`${PREFIX}ContentType`);
  if (!parameter?.xml) return parameter ? [{ test: 'default', value: parameter.text }] : [];
  const rules = parameter.xml.elements().map((rule) => ({ test: rule.localName, value: rule.text.trim() }));
  for (const { test } of rules.filter((rule) => !RULES.includes(rule.test))) {
    const hint = didYouMean(test, RULES) ?? `The rules are ${RULES.join(', ')}.`;
    problems.error('unknown-element', parameter.at, `<${test}> is not a content type rule`, hint);
  }
  return rules;
}

function parseQName(text: string): Mapping['wrapper'] {
  const [, namespace = '', name = ''] = /^(?:\{([^}]*)\})?(.*)$/s.exec(text) ?? [];
  if (isNcName(name)) return { namespace, name };
  throw new InvalidValue(`"${text}" is not an element's name`, 'Write {namespace}name.');
}
