import type { Scope } from '../../engine/scope.ts';
import { attr, type Fields } from '../../engine/spec/index.ts';
import { isNcName } from '../../xml/names.ts';

/** Where `<foreach>` and `<scatter-gather>` put their results. */
export const resultShape = {
  targetVariable: attr.name('The variable that takes the results.').named('target-variable'),
  resultContentType: attr
    .choice(['JSON', 'XML'], 'An array, or the children of an element.')
    .named('result-content-type'),
  resultEnclosingElement: attr.name('The name of that element.').named('result-enclosing-element'),
};

/** Undefined for JSON. */
export function enclosingElementOf(
  { resultContentType, resultEnclosingElement: name }: Fields<typeof resultShape>,
  scope: Scope,
): string | undefined {
  if (resultContentType !== 'XML') return undefined;
  if (name !== undefined && isNcName(name)) return name;
  return scope.error('missing', 'an XML result needs an element name in "result-enclosing-element"');
}
