import { didYouMean } from '../../diagnostics/suggest.ts';
import { defineArtifact } from '../../engine/define.ts';
import { preMediate, send } from '../../engine/exchange.ts';
import { Parameters, parameterList } from '../../engine/parameters.ts';
import type { Scope } from '../../engine/scope.ts';
import { enterService, PROXIES, type ProxyService, type Service } from '../../engine/service.ts';
import { isForThisServer, listen, prepareSender } from '../../engine/sources.ts';
import { attr, child, describedShape, type Fields, placeOf } from '../../engine/spec/index.ts';
import { andThen, type CompiledStep, type Step, sequenceOf } from '../../engine/step.ts';
import { Provider, providerShape } from '../../soap/provider.ts';
import { compileFlows, flowsShape } from '../service-flows.ts';
import { compileDescription, type Described, offeredBindings } from './description.ts';
import { dispatchByOperation, onlyBindings } from './operation-dispatch.ts';
import { PublishedWsdl, publishWsdlShape } from './published-wsdl.ts';

const targetShape = {
  endpointKey: attr.name('The key of the endpoint.').named('endpoint'),
  ...flowsShape,
  endpoint: child.endpoint('Takes each request that the in sequence lets through.'),
};

const shape = {
  name: attr.name('Its name. Over HTTP it answers at `/services/NAME`.').required(),
  transports: attr.name('Where it listens, separated by spaces or commas; by default, `all`.'),
  pinnedServers: attr.name('The names of the servers that run it; by default, all.'),
  serviceGroup: attr.name('A label.'),
  startOnLoad: attr.boolean('When false, it is deployed stopped.').default(true),
  ...describedShape,
  target: child.element(targetShape, 'What it does.').required(),
  publishWSDL: child.element(publishWsdlShape, 'The WSDL that `?wsdl` serves.'),
  ...providerShape,
  parameters: parameterList,
};

type ProxyFields = Fields<typeof shape>;

export const proxy = defineArtifact({
  element: 'proxy',
  summary: 'A virtual service that takes messages from any transport.',
  shape,
  kind: () => PROXIES,
  name: ({ name }) => name,
  compile(fields, scope): ProxyService | undefined {
    if (!isForThisServer(fields.pinnedServers, scope)) return undefined;
    const { name } = fields;
    const { compilation } = scope;
    compilation.isActive = fields.startOnLoad;
    const parameters = Parameters.compile(fields.parameters, scope);
    const transports = fields.transports?.split(/[\s,]+/).filter(Boolean) ?? ['all'];
    const servesOn = (transport: string): boolean => transports.includes(transport) || transports.includes('all');
    const wsdl = new PublishedWsdl(fields.publishWSDL, parameters, scope);
    const bindings = offeredBindings(parameters);
    const provider = new Provider(fields, parameters, wsdl, scope);
    const described = (): Described => ({
      name,
      description: (fields.descriptionText ?? fields.description)?.trim(),
      schemes: (provider.needsHttps ? (['https'] as const) : (['http', 'https'] as const)).filter(servesOn),
      bindings,
      policies: provider.policies,
      usesAddressing: provider.usesAddressing,
    });
    const admit = (mediate: Step): Step =>
      onlyBindings(bindings, provider.inFrontOf(dispatchByOperation(wsdl, parameters, mediate)));
    const compiled: ProxyService = {
      name,
      parameters,
      servesOn,
      isActive: () => compilation.isActive,
      describe: compileDescription(described, wsdl, parameters),
      operations: () => [...new Set(wsdl.contract?.operations.map((operation) => operation.name))],
      run: compileRun(fields, parameters, admit, scope),
    };
    listenOnTransports(compiled, transports, scope);
    return compiled;
  },
});

function compileRun(fields: ProxyFields, parameters: Parameters, admit: (mediate: Step) => Step, scope: Scope): Step {
  const { name, target } = fields;
  const { inSequence, outSequence, handlers } = scope.within(target, (inner) => compileFlows(target, inner)).result;
  const service: Service = { kind: 'proxy', name, label: `proxy:${name}`, parameters, outSequence, handlers };
  const steps: CompiledStep[] = [];
  if (inSequence) steps.push(scope.implicitStep('inSequence', () => inSequence));
  if (target.endpointKey !== undefined || target.endpoint)
    steps.push(scope.implicitStep('endpoint', (inner) => sendToTarget(target, inner)));
  if (steps.length === 0)
    scope.error('missing', '<target> needs an in sequence, an endpoint or both', undefined, placeOf(target));
  const body = sequenceOf(steps);
  const readOptions = {
    ...scope.runtime.readOptions,
    allowDtd: parameters.boolean('ApplicationXMLBuilder.allowDTD') ?? false,
  };
  const mediate: Step = (message) => andThen(preMediate(message), (goesOn) => goesOn && body(message));
  const serve = admit(mediate);
  return (message) => {
    enterService(message, service);
    message.properties.set('proxy.name', name);
    message.readOptions = readOptions;
    return serve(message);
  };
}

function sendToTarget(target: Fields<typeof targetShape>, scope: Scope): Step {
  const { endpointKey } = target;
  const endpoint =
    endpointKey === undefined
      ? scope.endpoint(target.endpoint!)
      : scope.endpointByKey(endpointKey, placeOf(target, 'endpointKey'));
  // As upstream, an in sequence that has called out has taken over the sending.
  return (message) => !message.hasCalled && send(message, endpoint);
}

function listenOnTransports(compiled: ProxyService, transports: readonly string[], scope: Scope): void {
  const { name, parameters } = compiled;
  const { catalog } = scope.runtime;
  const implied = catalog.transports.flatMap(({ names, sourceParameters = [] }) =>
    sourceParameters.some((parameter) => parameters.all.has(parameter)) ? [names[0]!] : [],
  );
  const unheard = new Set(catalog.transports);
  for (const protocol of new Set(transports.flatMap((transport) => (transport === 'all' ? implied : [transport])))) {
    const spec = scope.runtime.transports.named(protocol);
    const wayOut = spec?.whyDisabled?.(scope.settings, 'listener', protocol);
    if (protocol === 'http' || protocol === 'https') continue;
    if (!spec) {
      const known = catalog.transports.flatMap(({ names }) => names);
      scope.error(
        'unsupported',
        `there is no transport "${protocol}"`,
        didYouMean(protocol, known) ?? `The transports are ${known.join(', ')}.`,
      );
    } else if (wayOut) {
      scope.warn('unresolved', `the ${protocol} listener is switched off, so "${name}" does not listen on it`, wayOut);
    } else {
      unheard.delete(spec);
      listen(scope, spec, {
        kind: 'proxy',
        protocol,
        parameters,
        deliver: (message) =>
          void message.flow.run(message, (message.configuration.find(PROXIES, name) ?? compiled).run),
      });
    }
  }
  for (const spec of unheard) prepareSender(scope, spec, parameters);
}
