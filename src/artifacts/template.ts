import { defineArtifact } from '../engine/define.ts';
import { withHandler } from '../engine/fault-handling.ts';
import {
  type ArtifactKind,
  ENDPOINT_TEMPLATES,
  type EndpointTemplate,
  SEQUENCE_TEMPLATES,
  SEQUENCES,
  type SequenceTemplate,
} from '../engine/kinds.ts';
import {
  attr,
  child,
  content,
  inlineElement,
  inlineSequenceShape,
  placeOf,
  SYNAPSE_NAMESPACE,
} from '../engine/spec/index.ts';

export const template = defineArtifact({
  element: 'template',
  summary: 'A sequence or an endpoint with parameters.',
  shape: {
    name: attr.name('Its name.'),
    onError: attr.name('The sequence that handles a fault in it.'),
    prose: child.text('Prose for people.').named('description'),
    parameters: child.list(
      'parameter',
      {
        name: attr.name('Its name.').required(),
        isMandatory: attr.boolean('A call without it faults.').default(false),
        defaultValue: attr.text('Used when a call gives none.'),
        description: attr.text('Prose for people.'),
      },
      'A parameter.',
    ),
    sequence: child.element(inlineSequenceShape, 'The mediators of a sequence template.'),
    xml: content.xml('The `<endpoint>` of an endpoint template, in which `$name` stands for a parameter.'),
  },
  kind: ({ sequence }): ArtifactKind<SequenceTemplate | EndpointTemplate> =>
    sequence ? SEQUENCE_TEMPLATES : ENDPOINT_TEMPLATES,
  name: ({ name }) => name,
  compile(fields, scope) {
    const { sequence, onError, xml } = fields;
    const parameters = fields.parameters.map(({ name, isMandatory, defaultValue }) => ({
      name,
      isMandatory,
      defaultValue,
    }));
    const [endpoint] = xml;
    const stray = xml.find(
      (item, index) => sequence || index > 0 || !inlineElement(item).is(SYNAPSE_NAMESPACE, 'endpoint'),
    );
    if (stray)
      scope.error(
        'unknown-element',
        '<template> holds one <sequence> or one <endpoint>, and nothing else',
        undefined,
        placeOf(stray),
      );
    if (onError) scope.refersTo(SEQUENCES, onError, placeOf(fields, 'onError'));
    if (sequence)
      return { parameters, run: scope.namedSteps('template', withHandler(onError, scope.inlineSequence(sequence))) };
    return endpoint
      ? { parameters, endpoint }
      : scope.error('missing', '<template> needs a <sequence> or an <endpoint>');
  },
});
