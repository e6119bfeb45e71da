import { attr } from './attributes.ts';
import { child, content } from './children.ts';
import type { Fields, Shape } from './field.ts';

/** Switches that most elements accept. */
export const observedShape = {
  trace: attr.choice(['enable', 'disable'], 'Whether its messages are traced.'),
  statistics: attr.choice(['enable', 'disable'], 'Whether its messages are counted.'),
} satisfies Shape;

/** Prose for people, in either place. */
export const describedShape = {
  description: attr.text('Prose for people.'),
  descriptionText: child.text('Prose for people.').named('description'),
} satisfies Shape;

/** A list of mediators that is written in place: `<inSequence>`, `<onAccept>` and their like. */
export const inlineSequenceShape = {
  name: attr.name('A label.'),
  onError: attr.name('The sequence that handles a fault in this one.'),
  ...observedShape,
  ...describedShape,
  steps: content.steps('The mediators to run.'),
} satisfies Shape;

export type InlineSequence = Fields<typeof inlineSequenceShape>;

/** A name with a fixed value. */
export const settingShape = {
  name: attr.name('Its name.').required(),
  value: attr.text('Its value.').required(),
} satisfies Shape;

/** A name with a fixed or computed value: the `<property>` of `<log>` and its like. */
export const namedValueShape = {
  name: attr.text('Its name.').required(),
  value: attr.text('A fixed value.'),
  expression: attr.expression('A computed value.'),
} satisfies Shape;
