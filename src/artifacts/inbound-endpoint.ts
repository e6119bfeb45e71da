import { didYouMean } from '../diagnostics/suggest.ts';
import { defineArtifact } from '../engine/define.ts';
import { preMediate } from '../engine/exchange.ts';
import { INBOUND_ENDPOINTS, SEQUENCES } from '../engine/kinds.ts';
import { Parameters, parameterList } from '../engine/parameters.ts';
import type { Scope } from '../engine/scope.ts';
import { runSequence } from '../engine/sequences.ts';
import { enterService, type Service } from '../engine/service.ts';
import { isForThisServer, listen } from '../engine/sources.ts';
import { attr, child, type Fields, placeOf } from '../engine/spec/index.ts';
import { andThen, type Step } from '../engine/step.ts';
import { compileJavaRegex } from '../java/regex.ts';
import { targetOf, toApi, toMain, toProxy } from './dispatch.ts';
import { MAIN, runMain } from './main.ts';
import { faultHandlers } from './service-flows.ts';

const shape = {
  name: attr.name('Its name.').required(),
  protocol: attr.name('The transport that it takes messages from.'),
  class: attr.name('A Java consumer; not supported.'),
  sequence: attr.name('The sequence that each message enters.'),
  onError: attr.name('The sequence that handles a fault.'),
  suspend: attr.boolean('When true, it is deployed stopped.').default(false),
  parameters: child.element({ all: parameterList }, 'The settings of its protocol.'),
};

type InboundFields = Fields<typeof shape>;

export const inboundEndpoint = defineArtifact({
  element: 'inboundEndpoint',
  summary: 'A port, folder or queue of its own, whose messages enter a sequence.',
  shape,
  kind: () => INBOUND_ENDPOINTS,
  name: ({ name }) => name,
  compile(fields, scope) {
    const { name, protocol } = fields;
    const parameters = Parameters.compile(fields.parameters?.all ?? [], scope);
    if (!isForThisServer(parameters.text('pinnedServers'), scope)) return undefined;
    const spec = protocol === undefined ? undefined : scope.runtime.transports.named(protocol);
    if (!spec) return reportUnknownProtocol(fields, scope);
    scope.compilation.isActive = !fields.suspend;
    const main: Service = { ...MAIN, handlers: faultHandlers(fields.onError, scope) };
    const toSequence = compileSequence(fields, parameters, main, scope);
    const isHttp = spec.names.includes('http');
    const compiled = { run: isHttp ? compileHttp(fields, parameters, main, toSequence, scope) : toSequence };
    listen(scope, spec, {
      kind: 'inboundEndpoint',
      protocol: protocol!,
      parameters,
      deliver(message) {
        message.properties.set('inbound.endpoint.name', name).set('isInbound', true);
        void message.flow.run(message, (message.configuration.find(INBOUND_ENDPOINTS, name) ?? compiled).run);
      },
    });
    return compiled;
  },
});

function reportUnknownProtocol(fields: InboundFields, scope: Scope): undefined {
  const known = scope.runtime.catalog.transports.flatMap(({ names }) => names);
  const hint = `The protocols are ${known.join(', ')}.`;
  if (fields.class !== undefined) {
    const code = fields.class.startsWith('org.wso2.carbon.inbound.') ? 'unsupported' : 'java-class';
    return scope.error(
      code,
      `the inbound endpoint class ${fields.class} is not available`,
      hint,
      placeOf(fields, 'class'),
    );
  }
  if (fields.protocol === undefined)
    return scope.error('missing', '<inboundEndpoint> needs the attribute "protocol"', hint);
  return scope.error(
    'unsupported',
    `there is no protocol "${fields.protocol}"`,
    didYouMean(fields.protocol, known) ?? hint,
    placeOf(fields, 'protocol'),
  );
}

function compileSequence(fields: InboundFields, parameters: Parameters, main: Service, scope: Scope): Step {
  const { name, sequence } = fields;
  if (sequence === undefined) return (message) => runMain(message, main);
  scope.refersTo(SEQUENCES, sequence, placeOf(fields, 'sequence'));
  const service: Service = {
    kind: 'inboundEndpoint',
    name,
    label: `inboundendpoint:${name}`,
    parameters,
    outSequence: undefined,
    handlers: main.handlers,
  };
  return (message) => {
    enterService(message, service);
    return andThen(preMediate(message), (goesOn) => goesOn && runSequence(message, sequence));
  };
}

function compileHttp(
  fields: InboundFields,
  parameters: Parameters,
  main: Service,
  toSequence: Step,
  scope: Scope,
): Step {
  const { name, sequence } = fields;
  const pattern = parameters.parse('dispatch.filter.pattern', compileJavaRegex);
  if (pattern && sequence !== undefined) {
    const text = '"sequence" has no effect beside dispatch.filter.pattern: what no API or proxy takes goes to main';
    scope.warn('no-effect', text, 'Remove one.', placeOf(fields, 'sequence'));
  }
  return (message) => {
    const target = targetOf(message);
    const bound = toApi(message, target, name);
    if (bound !== undefined) return bound;
    if (!pattern) {
      message.axis2.set('REST_URL_POSTFIX', target.path + target.search);
      return toSequence(message);
    }
    const isOffered = pattern.matches(target.path + target.search);
    return (
      (isOffered ? (toApi(message, target, 'default') ?? toProxy(message, target)) : undefined) ??
      toMain(message, target, main)
    );
  };
}
