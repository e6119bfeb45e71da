import type { Scope } from '../../engine/scope.ts';
import { attr, content, type Fields, placeOf } from '../../engine/spec/index.ts';

const TYPES = ['custom', 'envelope', 'body', 'property', 'inline', 'key'] as const;
type SideType = (typeof TYPES)[number];

export const sourceShape = {
  type: attr.choice(TYPES, 'Where the content comes from.').default('custom'),
  clone: attr.boolean('Copies the content; `false` moves it.').default(true),
  xpath: attr.expression('XPath or `json-eval(…)`, for the type `custom`.'),
  property: attr.name('The property, for the type `property`.'),
  key: attr.key('A local entry or registry resource that holds the content, for the type `inline`.'),
  xml: content.xml('Inline XML.'),
  text: content.source('Inline text or JSON.'),
};

export const targetShape = {
  type: attr.choice(TYPES, 'Where the content goes; `custom` when absent.'),
  action: attr.choice(['replace', 'child', 'sibling', 'sibiling', 'remove'], 'What is done there.').default('replace'),
  xpath: attr.expression('XPath or `json-eval(…)`, for the types `custom` and `key`.'),
  property: attr.name('The property, for the type `property`.'),
};

export type SourceFields = Fields<typeof sourceShape>;
export type TargetFields = Fields<typeof targetShape>;
export type Action = Exclude<TargetFields['action'], 'sibiling'>;

export function actionOf({ action }: TargetFields): Action {
  return action === 'sibiling' ? 'sibling' : action;
}

function isJsonEval(side: SourceFields | TargetFields): boolean {
  const usesPath = side.type === undefined || side.type === 'custom' || side.type === 'key';
  return usesPath && /^\s*json-eval\(.*\)\s*$/s.test(side.xpath?.text ?? '');
}

const VIA_PROPERTY = 'Enrich it into a property, and then from that property.';
const IMPOSSIBLE: Partial<Record<`${SideType} ${SideType}`, [reason: string, hint: string]>> = {
  'custom envelope': ['a part of the message is not an envelope', VIA_PROPERTY],
  'body envelope': ['the body is not an envelope', VIA_PROPERTY],
  'envelope custom': ['the envelope cannot be put inside itself', VIA_PROPERTY],
  'envelope body': ['the envelope cannot be put inside itself', VIA_PROPERTY],
  'envelope envelope': ['the source is the target', 'Remove this mediator.'],
  'body body': ['the source is the target', 'Name a place inside the body with type="custom" and "xpath".'],
  'body key': ['a whole payload is not the name of a key', 'Select the name with type="custom" and "xpath".'],
  'envelope key': ['an envelope is not the name of a key', 'Select the name with type="custom" and "xpath".'],
};

/** Reports all that makes the pair impossible, and says whether it can be compiled. */
export function checkPair(source: SourceFields, target: TargetFields, scope: Scope): boolean {
  const before = scope.problems.errorCount;
  checkSource(source, scope);
  checkTarget(target, scope);
  // As upstream, a target that names no type is not held to the table.
  const [reason, hint] = (target.type && IMPOSSIBLE[`${source.type} ${target.type}`]) ?? [];
  if (reason) {
    const text = `the source type "${source.type}" cannot go to the target type "${target.type}": ${reason}`;
    scope.error('conflict', text, hint, placeOf(target, 'type'));
  }
  if (target.action === 'remove' && !(isJsonEval(source) && (target.type === 'body' || target.type === 'property'))) {
    const text = '"remove" needs a json-eval(…) source and the target type "body" or "property"';
    scope.error('conflict', text, 'The source lists the JSON paths to remove.', placeOf(target, 'action'));
  }
  return scope.problems.errorCount === before;
}

function checkSource(source: SourceFields, scope: Scope): void {
  const { type, xml, text, key } = source;
  const hasContent = xml.length > 0 || text !== undefined;
  const at = placeOf(source);
  if (type === 'key') scope.error('invalid-value', '"key" is a type of target', 'Use type="inline" key="…".', at);
  checkAttributes('source', type, source, scope);
  if (type !== 'inline') {
    if (hasContent || key) scope.warn('no-effect', 'content and "key" have no effect without type="inline"', '', at);
  } else if (!hasContent && !key) {
    scope.error('missing', 'an inline <source> needs content, or the attribute "key"', undefined, at);
  } else if (xml.length + Number(text !== undefined) + Number(key !== undefined) > 1) {
    const used = xml.length ? 'its first element' : 'its text';
    scope.warn('no-effect', `an inline <source> gives only ${used}`, 'Remove the rest.', at);
  }
}

function checkTarget(target: TargetFields, scope: Scope): void {
  const { type = 'custom', action } = target;
  const at = placeOf(target, 'type');
  if (type === 'inline') {
    const text = 'the target type "inline" names no place in the message';
    scope.error('invalid-value', text, 'Use type="property" to keep the content aside.', at);
  }
  checkAttributes('target', type, target, scope);
  if ((type === 'envelope' || type === 'key') && action !== 'replace') {
    scope.error('conflict', `the target type "${type}" allows only "replace"`, undefined, placeOf(target, 'action'));
  }
  if (type === 'key' && target.xpath && !isJsonEval(target)) {
    scope.error('conflict', 'the target type "key" renames a JSON key', 'Write the path as json-eval(…).', at);
  }
}

function checkAttributes(element: string, type: SideType, side: SourceFields | TargetFields, scope: Scope): void {
  const needs = { xpath: type === 'custom' || type === 'key', property: type === 'property' };
  for (const name of ['xpath', 'property'] as const) {
    if (needs[name] && !side[name]) {
      scope.error('missing', `<${element}> of type "${type}" needs the attribute "${name}"`, undefined, placeOf(side));
    } else if (!needs[name] && side[name]) {
      scope.warn('no-effect', `"${name}" has no effect with the type "${type}"`, 'Remove it.', placeOf(side, name));
    }
  }
}
