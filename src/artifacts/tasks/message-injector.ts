import { didYouMean } from '../../diagnostics/suggest.ts';
import { preMediate } from '../../engine/exchange.ts';
import type { classPropertyShape } from '../../engine/extensions/instances.ts';
import type { FlowMessage } from '../../engine/flow-message.ts';
import { SEQUENCES } from '../../engine/kinds.ts';
import { type Parameter, Parameters } from '../../engine/parameters.ts';
import type { Scope } from '../../engine/scope.ts';
import { runSequence } from '../../engine/sequences.ts';
import { enterService, PROXIES } from '../../engine/service.ts';
import { buildInlineXml, type Fields, placeOf } from '../../engine/spec/index.ts';
import { andThen, type Step } from '../../engine/step.ts';
import { JsonDocument } from '../../json/document.ts';
import { MediaType } from '../../message/content-type.ts';
import { Fault } from '../../message/fault.ts';
import { HeaderMap } from '../../message/headers.ts';
import { Payload } from '../../message/payload.ts';
import { parseXml } from '../../xml/reader.ts';
import { runMain } from '../main.ts';
import { ownService } from './own-service.ts';

export const MESSAGE_INJECTOR = 'org.apache.synapse.startup.tasks.MessageInjector';

const PROPERTIES = [
  'message',
  'registryKey',
  'format',
  'to',
  'soapAction',
  'injectTo',
  'sequenceName',
  'proxyName',
  'sequential',
  'invokeHandlers',
];
const FORMATS = ['soap11', 'soap12', 'pox', 'get'] as const;
/** Flows that take longer than the interval overlap, up to this many. */
const MAX_RUNNING = 100;

type Property = Fields<typeof classPropertyShape>;
type SetContent = (message: FlowMessage) => void;

/** Starts a flow for each call. The promise waits for that flow only when the task is `sequential`. */
export function compileInjector(properties: readonly Property[], scope: Scope): () => Promise<void> {
  const { runtime } = scope;
  const parameters = readProperties(properties, scope);
  const setContent = compileContent(parameters, scope);
  const format = parameters.choice('format', FORMATS);
  const [to, action] = [parameters.text('to'), parameters.text('soapAction')];
  const target = compileTarget(parameters, scope);
  const isSequential = parameters.boolean('sequential') ?? false;
  const inject: Step = (message) => {
    message.to = to;
    setContent(message);
    applyFormat(message, format);
    if (action !== undefined) message.setAction(action);
    return target(message);
  };
  let running = 0;
  return async () => {
    if (running >= MAX_RUNNING) throw new Error(`${MAX_RUNNING} of its earlier messages are still being mediated`);
    const message = runtime.newMessage({ headers: new HeaderMap(), payload: new Payload() });
    message.artifact = `task:${scope.compilation.name}`;
    running++;
    message.flow.onEnd(() => running--);
    void message.flow.run(message, inject);
    if (isSequential) await message.flow.ended();
  };
}

function readProperties(properties: readonly Property[], scope: Scope): Parameters {
  const entries = properties.map((property): [string, Parameter] => {
    const { name, value = '', xml } = property;
    const at = placeOf(property);
    // A setter is found whatever the case of its first letter.
    const known = name.charAt(0).toLowerCase() + name.slice(1);
    if (!PROPERTIES.includes(known)) {
      const hint = didYouMean(name, PROPERTIES) ?? `Its properties are ${PROPERTIES.join(', ')}.`;
      scope.error('invalid-value', `MessageInjector has no property "${name}"`, hint, at);
    }
    const text = scope.resolve(value.trim(), at);
    return [
      known,
      { text: text ?? value, xml: xml[0] && buildInlineXml(xml[0]), at, isUnresolved: text === undefined },
    ];
  });
  return new Parameters(new Map(entries), scope.at, scope.problems);
}

function compileContent(parameters: Parameters, scope: Scope): SetContent {
  const key = parameters.text('registryKey');
  if (key !== undefined) {
    scope.refersTo(undefined, key, parameters.placeOf('registryKey'));
    return (message) => {
      const resource = message.host.resource(key);
      if (!resource) throw new Fault(`There is no local entry or registry resource "${key}"`);
      contentOf(resource.text.trim())(message);
    };
  }
  const { xml, text, at } = parameters.all.get('message') ?? { at: scope.at };
  if (xml) return (message) => message.setXml(xml.clone());
  if (text) return scope.attempt(() => contentOf(text), 'invalid-value', at) ?? (() => {});
  scope.warn('missing', 'the task has no "message" or "registryKey", so it injects an empty message', undefined, at);
  return () => {};
}

function contentOf(text: string): SetContent {
  if (text.startsWith('<')) {
    const { root } = parseXml(text);
    return (message) => message.setXml(root.clone());
  }
  const isJson = /^[[{]/.test(text);
  if (isJson) JsonDocument.fromBytes(Buffer.from(text)).validate();
  const type = isJson ? MediaType.json : MediaType.text;
  return (message) => {
    message.setPayload(new Payload(Buffer.from(text), type));
    message.setMessageType(type);
  };
}

function applyFormat(message: FlowMessage, format: (typeof FORMATS)[number] | undefined): void {
  if (format === 'get') message.axis2.set('HTTP_METHOD', 'GET');
  if (format === 'soap11' || format === 'soap12') message.convertToSoap(format);
  else if (format !== undefined) message.setMessageType(MediaType.xml);
  else if (!message.hasChosenType)
    message.convertToSoap(message.document && message.payload.isWrapped ? 'soap12' : message.soapVersion);
}

function compileTarget(parameters: Parameters, scope: Scope): Step {
  const injectTo = parameters.choice('injectTo', ['main', 'sequence', 'proxy']) ?? 'main';
  if (injectTo === 'main') return runMain;
  const property = `${injectTo}Name`;
  const key = parameters.text(property) ?? '';
  if (!key)
    scope.error(
      'missing',
      `injectTo "${injectTo}" needs the property "${property}"`,
      undefined,
      parameters.placeOf('injectTo'),
    );
  else scope.refersTo(injectTo === 'proxy' ? PROXIES : SEQUENCES, key, parameters.placeOf(property));
  if (injectTo === 'proxy') {
    return (message) => {
      const proxy = message.configuration.find(PROXIES, key);
      if (!proxy?.isActive()) throw new Fault(`The proxy "${key}" ${proxy ? 'is switched off' : 'does not exist'}`);
      return proxy.run(message);
    };
  }
  const service = ownService('task', scope);
  return (message) => {
    enterService(message, service);
    return andThen(preMediate(message), (goesOn) => goesOn && runSequence(message, key));
  };
}
