// The vocabulary in which an element's spec is written.
export { attr } from './attributes.ts';
export { child, content } from './children.ts';
export {
  describedShape,
  type InlineSequence,
  inlineSequenceShape,
  namedValueShape,
  observedShape,
  settingShape,
} from './common.ts';
export { type Fields, type Shape, SYNAPSE_NAMESPACE } from './field.ts';
export { placeOf } from './places.ts';
export { buildInlineXml, type InlineXml, inlineElement, type Source } from './source.ts';
