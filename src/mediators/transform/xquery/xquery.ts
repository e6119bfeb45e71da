import { errorText } from '../../../diagnostics/error-text.ts';
import { defineMediator } from '../../../engine/define.ts';
import { attr, child, placeOf } from '../../../engine/spec/index.ts';
import { CONTINUE } from '../../../engine/step.ts';
import { Fault } from '../../../message/fault.ts';
import type { Message } from '../../../message/message.ts';
import { atOneTime } from '../../../message/on-clock.ts';
import { perResource, type Resource } from '../../../message/resource.ts';
import type { XmlElement } from '../../../xml/tree.ts';
import { fixedResource } from '../../resources.ts';
import { selectedElement } from '../selection.ts';
import type { Query } from './query.ts';
import { atomicTypeOf, compileVariable, variableShape } from './variables.ts';

export const xquery = defineMediator({
  element: 'xquery',
  summary: 'Replaces the payload, or a part of it, with the first item that an XQuery gives.',
  shape: {
    key: attr.key('The local entry or registry resource that holds the query.').required(),
    target: attr.expression('The element to replace; by default, the payload.'),
    variables: child.list('variable', variableShape, 'The value of an external variable.'),
  },
  compile({ key, target, variables }, scope) {
    const resourceOf = scope.resourceByKey(key);
    const select = selectedElement(scope, target);
    const readers = variables.map((variable) => ({ name: variable.name, read: compileVariable(variable, scope) }));
    const types = new Map(variables.map((variable) => [variable.name, atomicTypeOf(variable) ?? '']));
    let queryOf: (resource: Resource) => Query;
    scope.readsPayload();
    scope.prepare(async () => {
      const { Query } = await import('./query.ts');
      queryOf = perResource((resource) => new Query(queryText(resource), types));
      const resource = scope.runtime.mode === 'check' ? fixedResource(key, scope) : undefined;
      const lack = resource && scope.attempt(() => queryOf(resource), 'invalid-value', placeOf(key))?.lack(types);
      if (lack)
        scope.error(
          'unsupported',
          `the query "${key.text}" cannot run: ${lack}`,
          "XSLT 2.0 has all of XPath's functions, and grouping.",
          placeOf(key),
        );
    });
    return (message) => {
      const resource = resourceOf(message);
      try {
        const values = new Map<string, XmlElement | string>();
        for (const { name, read } of readers) {
          const value = read(message);
          if (value !== undefined) values.set(name, value);
        }
        const query = queryOf(resource);
        const result = atOneTime(message.clock, () => query.run(values));
        if (result !== undefined) place(result, select(message), message);
      } catch (error) {
        throw error instanceof Fault
          ? error
          : new Fault(`The query "${resource.key}" failed: ${errorText(error)}`, { cause: error });
      }
      return CONTINUE;
    };
  },
});

/** A query is stored as text, or as the text of one element such as `<x><![CDATA[…]]></x>`. */
function queryText(resource: Resource): string {
  try {
    const isWrapped =
      resource.looksLikeXml && resource.xml.firstElement() === undefined && !/^\s*\{.*\}\s*$/s.test(resource.xml.text);
    return isWrapped ? resource.xml.text : resource.text;
  } catch {
    // A query may start with an element constructor without being XML.
    return resource.text;
  }
}

function place(result: XmlElement | string, target: XmlElement | undefined, message: Message): void {
  if (typeof result === 'string') {
    if (target === undefined) throw new Error('its result is text, and there is no element to put that in');
    target.setText(result);
  } else if (target === undefined || target === message.envelope) message.setXml(result);
  else target.replaceWith(result);
}
