import type { XmlElement } from '../xml/tree.ts';
import type { Catalog } from './catalog.ts';
import type { Endpoint, WrapDelivery } from './endpoint.ts';
import type { ArtifactKind } from './kinds.ts';
import type { Scope } from './scope.ts';
import { describedShape, observedShape } from './spec/common.ts';
import type { Reading } from './spec/element-reader.ts';
import { type Fields, type Shape, SYNAPSE_NAMESPACE } from './spec/field.ts';
import { newElement, readShape, writeShape } from './spec/shape.ts';
import type { Step } from './step.ts';

/** Plain data. `element` is the local name, or `{namespace}name` outside Synapse's namespace. */
export interface Definition {
  readonly element: string;
  readonly fields: object;
}

export type MediatorDefinition = Definition;
export type ArtifactDefinition = Definition;
/** The fields of an `<endpoint>`. Only `scope.endpoint` looks inside. */
export type EndpointDefinition = Fields<Shape>;

/** All that is known of one element. `F` is its fields. */
export interface ElementSpec<F extends object = object> {
  readonly element: string;
  readonly namespace: string;
  readonly summary: string;
  readonly shape: Shape;
  /** XML to plain data: upstream's MediatorFactory. */
  factory(element: XmlElement, reading: Reading): F;
  /** Plain data to XML: upstream's MediatorSerializer. */
  serializer(fields: F, catalog: Catalog): XmlElement;
}

export interface MediatorSpec<F extends object = object> extends ElementSpec<F> {
  compile(fields: F, scope: Scope): Step;
}

export interface ArtifactSpec<F extends object = object> extends ElementSpec<F> {
  /** Others read it while they compile, so it is compiled before them. */
  readonly isResource?: boolean;
  kind(fields: F): ArtifactKind<unknown>;
  /** Undefined is allowed only in the registry, where the key is the name. */
  name(fields: F): string | undefined;
  /** Returns or promises what `configuration.find(kind, name)` will give, or undefined for an artifact that is not for this server. */
  compile(fields: F, scope: Scope): unknown;
}

export interface EndpointSpec {
  readonly shape: Shape;
  compile(fields: EndpointDefinition, scope: Scope): Endpoint;
  byKey(key: string): Endpoint;
  implicit(scope: Scope, address?: string, wrap?: WrapDelivery): Endpoint;
}

interface Declaration<S extends Shape> {
  readonly element: string;
  readonly namespace?: string;
  /** One or two sentences for the reference page. */
  readonly summary: string;
  readonly shape: S;
}

function elementSpec<S extends Shape>(declaration: Declaration<S>): ElementSpec<Fields<S>> {
  const { element, namespace = SYNAPSE_NAMESPACE, summary } = declaration;
  // In an element that holds a payload, a <description> belongs to the payload.
  const holdsXml = Object.values(declaration.shape).some(({ info }) => info.type === 'xml');
  const described = holdsXml ? { description: describedShape.description } : describedShape;
  const own = Object.entries(declaration.shape);
  const attributes = Object.fromEntries(own.filter(([, { info }]) => info.place === 'attribute'));
  const shape = { ...attributes, ...observedShape, ...described, ...declaration.shape };
  return {
    element,
    namespace,
    summary,
    shape,
    factory: (source, reading) => readShape<S>(shape, source, reading),
    serializer: (fields, catalog) => writeShape<S>(shape, fields, newElement(element, namespace), catalog),
  };
}

/** Declares a mediator. Its factory and serializer come from the shape, so the two cannot disagree. */
export function defineMediator<S extends Shape>(
  declaration: Declaration<S> & { compile(fields: Fields<S>, scope: Scope): Step },
): MediatorSpec<Fields<S>> {
  return { ...elementSpec(declaration), compile: declaration.compile };
}

/** Declares something that is deployed: the root element of a file, or a child of `<definitions>`. */
export function defineArtifact<S extends Shape, T>(
  declaration: Declaration<S> & {
    readonly isResource?: boolean;
    kind(fields: Fields<S>): ArtifactKind<T>;
    name(fields: Fields<S>): string | undefined;
    compile(fields: Fields<S>, scope: Scope): T | undefined | Promise<T | undefined>;
  },
): ArtifactSpec<Fields<S>> {
  return { ...declaration, ...elementSpec(declaration) };
}
