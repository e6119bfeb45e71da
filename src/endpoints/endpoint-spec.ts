import type { EndpointSpec } from '../engine/define.ts';
import type { Endpoint } from '../engine/endpoint.ts';
import type { FlowMessage } from '../engine/flow-message.ts';
import { ENDPOINTS, SEQUENCES } from '../engine/kinds.ts';
import { switchesOf } from '../engine/observation.ts';
import type { Scope } from '../engine/scope.ts';
import {
  attr,
  child,
  content,
  describedShape,
  type Fields,
  namedValueShape,
  observedShape,
  placeOf,
  type Shape,
  settingShape,
} from '../engine/spec/index.ts';
import { ErrorCode, Fault } from '../message/fault.ts';
import { setProperty } from '../message/scopes.ts';
import { SESSION_TYPES } from './base.ts';
import { DecoratedEndpoint } from './decorated.ts';
import { endpointKinds } from './index.ts';
import { IndirectEndpoint } from './indirect.ts';
import { implicitEndpoint } from './leaf/implicit.ts';
import { templateEndpoint } from './template.ts';

const propertyShape = {
  ...namedValueShape,
  scope: attr
    .choice(['default', 'axis2', 'transport', 'axis2-client', 'operation'], 'Where it is set.')
    .default('default'),
};

const commonShape = {
  name: attr.name('Its name. An endpoint inside a mediator needs none.'),
  key: attr.name('Refers to a named endpoint, a local entry or a registry resource.'),
  keyExpression: attr.expression('Computes that key for each message.').named('key-expression'),
  template: attr.name('The endpoint template to fill in.'),
  uri: attr.name("The template's `$uri`."),
  onError: attr.name('The sequence that handles a failure to send.'),
  ...observedShape,
  ...describedShape,
  session: child.element(
    {
      type: attr.choice(SESSION_TYPES, 'What identifies a client.').required(),
      sessionTimeout: child.integer('How long an idle session lasts, in milliseconds.', 1),
    },
    'Keeps each client of a `<loadbalance>` on one child.',
  ),
  parameters: child.list('parameter', settingShape, 'An argument of the template.'),
  properties: child.list('property', propertyShape, 'Set on each message just before it is sent.'),
};

const lackingShape = { options: content.xml('') };
const LACKING = ['dynamicLoadbalance', 'serviceDynamicLoadbalance', 'class'];

const shape: Shape = {
  ...Object.fromEntries(
    endpointKinds.map((kind) => [
      kind.element,
      child.element(kind.shape, kind.summary).named(kind.element, ...(kind.aliases ?? [])),
    ]),
  ),
  ...Object.fromEntries(LACKING.map((element) => [element, child.element(lackingShape, 'Not supported.')])),
  ...commonShape,
};

type EndpointFields = Fields<typeof commonShape> & Fields<Shape>;

export const endpointSpec: EndpointSpec = {
  shape,
  implicit: implicitEndpoint,
  byKey: (key) => reference(undefined, () => key),
  compile(definition, scope) {
    const fields = definition as EndpointFields;
    const { onError, properties } = fields;
    // A named endpoint is compiled apart from the mediators that use it, so it collects the payload itself.
    const { result: endpoint, readsPayload } = scope.within(fields, (inner) => {
      const setters = properties.map((property) => ({ ...property, text: inner.valueOrExpression(property) }));
      return { target: undecorated(fields, inner), setters };
    });
    const { target, setters } = endpoint;
    if (onError !== undefined) scope.refersTo(SEQUENCES, onError, placeOf(fields, 'onError'));
    const subject = scope.subjectOf('endpoint', fields);
    const isObserved = subject.isWhole || Object.values(switchesOf(fields)).includes(true);
    if (onError === undefined && setters.length === 0 && !readsPayload && !isObserved) return target;
    if (readsPayload) scope.readsPayload();
    const prepare = (message: FlowMessage): void => {
      for (const { scope: place, name, text } of setters) setProperty(message, place, name, text(message));
    };
    return new DecoratedEndpoint(target, {
      prepare: setters.length ? prepare : undefined,
      readsPayload,
      onError,
      subject,
    });
  },
};

function undecorated(fields: EndpointFields, scope: Scope): Endpoint {
  const { name, key, keyExpression, template, session } = fields;
  const kinds = endpointKinds.filter(({ element }) => fields[element]);
  const lacking = LACKING.find((element) => fields[element]);
  const forms = kinds.length + [key, keyExpression, template, lacking].filter(Boolean).length;
  if (forms > 1)
    scope.error('conflict', '<endpoint> has more than one destination', 'Keep one key, template or child.');
  if (session && !fields.loadbalance && !lacking)
    scope.warn('no-effect', '<session> has no effect without <loadbalance>');
  if (template === undefined && (fields.uri !== undefined || fields.parameters.length > 0)) {
    scope.warn(
      'no-effect',
      '"uri" and <parameter> have no effect without "template"',
      'An address goes in <address uri="…"/>.',
    );
  }
  if (key !== undefined) {
    scope.refersTo(ENDPOINTS, key, placeOf(fields, 'key'));
    return reference(name, () => key);
  }
  if (keyExpression) {
    const expression = scope.expression(keyExpression);
    return reference(name, (message) => expression.text(message) ?? '');
  }
  if (template !== undefined) return templateEndpoint({ ...fields, template }, scope);
  const [kind] = kinds;
  if (kind) {
    const own = fields[kind.element] as Fields<Shape>;
    const { result, readsPayload } = scope.within(own, (inner) => kind.compile(own, inner, { name, session }));
    if (readsPayload) scope.readsPayload();
    return result;
  }
  if (lacking)
    scope.error('unsupported', `<${lacking}> endpoints are not supported`, 'List the members in a <loadbalance>.');
  else scope.error('missing', '<endpoint> has no destination', 'Give it a key, or a child such as <address uri="…"/>.');
  return implicitEndpoint(scope);
}

function reference(name: string | undefined, keyOf: (message: FlowMessage) => string): Endpoint {
  return new IndirectEndpoint('reference', name, (message) => {
    const key = keyOf(message);
    const target = message.configuration.resolve(ENDPOINTS, key);
    if (target) return target;
    throw Fault.sending(ErrorCode.endpointMissing, `Couldn't find the endpoint with the key : ${key}`, { status: 500 });
  });
}
