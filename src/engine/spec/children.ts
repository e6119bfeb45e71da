import { errorText } from '../../diagnostics/error-text.ts';
import { positionOf } from '../../xml/reader.ts';
import { type XmlElement, XmlText } from '../../xml/tree.ts';
import type { Catalog } from '../catalog.ts';
import type { EndpointDefinition, MediatorDefinition } from '../define.ts';
import { type InvalidValue, parseChoice, parseInteger } from './attributes.ts';
import type { Reading } from './element-reader.ts';
import { Field, type FieldInfo, type Fields, type Shape } from './field.ts';
import { newElement, readShape, writeShape } from './shape.ts';
import { buildInlineXml, declareNamespaces, type InlineXml, readInlineXml, readSource, type Source } from './source.ts';

/** How one child element is read and written. */
interface ChildCodec<T> {
  read(element: XmlElement, reading: Reading): T | undefined;
  write(value: T, element: XmlElement, catalog: Catalog): void;
}

type ChildInfo = Omit<FieldInfo, 'place'>;

function one<T>(info: ChildInfo, codec: ChildCodec<T>): Field<T | undefined> {
  return new Field<T | undefined>(
    { place: 'child', ...info },
    {
      read(reader, names) {
        const element = reader.takeChild(names);
        const wasBroken = reader.reading.isBroken;
        const value = element && codec.read(element, reader.reading);
        if (value === undefined && reader.reading.isBroken === wasBroken) reader.lastTaken = undefined;
        return value;
      },
      write: (value, parent, name, catalog) => writeChild(codec, value, parent, name, catalog),
    },
  );
}

function many<T>(info: ChildInfo, codec: ChildCodec<T>): Field<readonly T[]> {
  return new Field<readonly T[]>(
    { place: 'child', repeated: true, ...info },
    {
      read: (reader, names) =>
        reader.takeChildren(names).flatMap((element) => codec.read(element, reader.reading) ?? []),
      write(values, parent, name, catalog) {
        for (const value of values) writeChild(codec, value, parent, name, catalog);
      },
    },
  );
}

function writeChild<T>(codec: ChildCodec<T>, value: T, parent: XmlElement, name: string, catalog: Catalog): void {
  const element = newElement(name, parent.namespace);
  codec.write(value, element, catalog);
  parent.append(element);
}

function shaped<S extends Shape>(shape: S): ChildCodec<Fields<S>> {
  return {
    read: (element, reading) => readShape(shape, element, reading),
    write: (fields, element, catalog) => void writeShape(shape, fields, element, catalog),
  };
}

function textual<T>(parse: (text: string) => T): ChildCodec<T> {
  return {
    read(element, reading) {
      const text = readShape({ text: content.text('') }, element, reading).text?.trim();
      try {
        return text ? parse(text) : undefined;
      } catch (error) {
        const cause = `<${element.name}>: ${errorText(error)}`;
        return reading.fail('invalid-value', positionOf(element), cause, (error as InvalidValue).hint);
      }
    },
    write: (value, element) => element.setText(String(value)),
  };
}

const endpointCodec: ChildCodec<EndpointDefinition> = {
  read: (element, reading) => readShape(reading.catalog.endpoint.shape, element, reading),
  write: (fields, element, catalog) => void writeShape(catalog.endpoint.shape, fields, element, catalog),
};

/** The kinds of child element. A list is empty, and anything else absent, when there is no such child. */
export const child = {
  element: <S extends Shape>(shape: S, summary: string): Field<Fields<S> | undefined> =>
    one({ type: 'element', summary, shape }, shaped(shape)),

  list: <S extends Shape>(name: string, shape: S, summary: string): Field<readonly Fields<S>[]> =>
    many({ type: 'element', summary, shape, names: [name] }, shaped(shape)),

  /** A child that holds only text: trimmed, and absent when blank. */
  text: (summary: string): Field<string | undefined> => one({ type: 'text', summary }, textual(String)),

  integer: (summary: string, least?: number): Field<number | undefined> =>
    one(
      { type: 'integer', summary },
      textual((text) => parseInteger(text, least)),
    ),

  choice: <const C extends string>(choices: readonly C[], summary: string): Field<C | undefined> =>
    one(
      { type: 'choice', summary, choices },
      textual((text) => parseChoice(text, choices)),
    ),

  /** A child whose text may hold expressions. */
  source: (summary: string): Field<Source | undefined> =>
    one<Source>(
      { type: 'text', summary },
      {
        read: (element, reading) => readShape({ source: content.source('') }, element, reading).source,
        write: writeSourceText,
      },
    ),

  endpoint: (summary: string): Field<EndpointDefinition | undefined> =>
    one({ type: 'endpoint', summary, names: ['endpoint'] }, endpointCodec),

  endpoints: (summary: string): Field<readonly EndpointDefinition[]> =>
    many({ type: 'endpoint', summary, names: ['endpoint'] }, endpointCodec),
};

function writeSourceText(source: Source, element: XmlElement): void {
  declareNamespaces(source, element);
  element.append(new XmlText(source.text));
}

/** What an element holds beside its named children. */
export const content = {
  /** Mediators, for `scope.steps`. */
  steps: (summary: string): Field<readonly MediatorDefinition[]> =>
    new Field<readonly MediatorDefinition[]>(
      { place: 'content', type: 'mediators', summary, repeated: true },
      {
        read(reader) {
          const { catalog, problems, nestedSteps } = reader.reading;
          const steps = reader.takeRest().map((element) => catalog.readMediator(element, problems));
          for (const step of steps) nestedSteps.push(step);
          return steps;
        },
        write(steps, element, _name, catalog) {
          for (const step of steps) element.append(catalog.writeMediator(step));
        },
      },
    ),

  /** Text as written; absent when blank. */
  text: (summary: string): Field<string | undefined> =>
    new Field<string | undefined>(
      { place: 'content', type: 'text', summary },
      {
        read: (reader) => (reader.takeText().trim() ? reader.element.text : undefined),
        write: (text, element) => void element.append(new XmlText(text)),
      },
    ),

  /** Text that may hold expressions; absent when blank. */
  source: (summary: string): Field<Source | undefined> =>
    new Field<Source | undefined>(
      { place: 'content', type: 'text', summary },
      {
        read: (reader) => (reader.takeText().trim() ? readSource(reader.element.text, reader.element) : undefined),
        write: writeSourceText,
      },
    ),

  /** Elements of any namespace. */
  xml: (summary: string): Field<readonly InlineXml[]> =>
    new Field<readonly InlineXml[]>(
      { place: 'content', type: 'xml', summary, repeated: true },
      {
        read: (reader) => reader.takeRest().map(readInlineXml),
        write: (items, element) => void element.append(...items.map(buildInlineXml)),
      },
    ),
};
