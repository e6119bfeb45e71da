import type { FlowMessage } from '../../engine/flow-message.ts';
import { loadLocation } from '../../engine/locations.ts';
import type { Parameters } from '../../engine/parameters.ts';
import type { Scope } from '../../engine/scope.ts';
import { attr, child, content, type Fields, placeOf } from '../../engine/spec/index.ts';
import type { Outcome } from '../../engine/step.ts';
import type { Resource } from '../../message/resource.ts';
import { writeXml } from '../../xml/writer.ts';
import { answerWith, answerWithText } from '../own-response.ts';

export const publishWsdlShape = {
  key: attr.name('A local entry or registry resource that holds it.'),
  uri: attr.name('A `file:` or HTTP URL to read it from.'),
  endpoint: attr.name('An endpoint whose WSDL it is.'),
  preservePolicy: attr.boolean('When false, its policies are removed.'),
  resources: child.list(
    'resource',
    {
      location: attr.name('As an import gives it.').required(),
      key: attr.name('Where to read it instead.').required(),
    },
    'The source of an imported document.',
  ),
  xml: content.xml('The WSDL itself.'),
};

/** Answers `?wsdl` with the document as written; undefined for any other query. */
export function compilePublishedWsdl(
  fields: Fields<typeof publishWsdlShape> | undefined,
  _parameters: Parameters,
  scope: Scope,
): (message: FlowMessage, query: string) => Outcome | undefined {
  let text = fields?.xml[0]?.xml;
  if (fields?.endpoint)
    scope.error('unsupported', 'a WSDL from an endpoint is not supported', 'Use "uri".', placeOf(fields));
  if (fields && text === undefined) {
    scope.prepare(async () => {
      const at = placeOf(fields);
      const location = fields.uri && scope.resolve(fields.uri, at);
      const resource: Resource | undefined = fields.key
        ? scope.requiredResource(fields.key, at)
        : location
          ? await loadLocation(scope, location, at)
          : undefined;
      text = resource && writeXml(resource.xml);
    });
  }
  return (message, query) => {
    if (query.toLowerCase() !== 'wsdl') return undefined;
    if (text === undefined) return answerWithText(message, 404, 'This service publishes no WSDL.');
    return answerWith(message, 200, ['Content-Type', 'text/xml; charset=UTF-8'], text);
  };
}
