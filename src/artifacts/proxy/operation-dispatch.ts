import type { FlowMessage } from '../../engine/flow-message.ts';
import type { Parameters } from '../../engine/parameters.ts';
import type { Outcome, Step } from '../../engine/step.ts';
import { Refusal } from '../../soap/envelopes.ts';
import { refuse } from '../../soap/provider.ts';
import { type Contract, GENERIC_CONTRACT, type Operation } from '../../soap/wsdl/contract.ts';
import type { BindingKind } from '../../soap/wsdl/names.ts';
import { operationByContent, operationByLabel } from '../../soap/wsdl/operations.ts';
import type { PublishedWsdl } from './published-wsdl.ts';

/** Lets through the HTTP requests that match an operation of the WSDL. Other transports carry any content. */
export function dispatchByOperation(wsdl: PublishedWsdl, parameters: Parameters, next: Step): Step {
  const takesAnything = parameters.boolean('disableOperationValidation') ?? false;

  function run(message: FlowMessage, contract: Contract, operation: Operation | undefined): Outcome {
    if (!operation && !takesAnything)
      return refuse(
        message,
        new Refusal('The operation was not found: the action, the URL and the body match none in the WSDL'),
      );
    message.axis2.set('OperationName', operation?.name ?? 'mediate').set('OperationNamespace', contract.namespace);
    message.flow.outputAction = operation?.output?.action;
    return next(message);
  }

  function dispatch(message: FlowMessage): Outcome {
    const { contract } = wsdl;
    if (contract === GENERIC_CONTRACT) return run(message, contract, contract.operations[0]);
    if (!message.axis2.has('HTTP_METHOD')) return next(message);
    if (!contract) return wsdl.awaitsFirstRequest ? wsdl.load(message).then(() => dispatch(message)) : next(message);
    const labelled = operationByLabel(contract, message);
    if (labelled || (takesAnything && message.payload.isPending)) return run(message, contract, labelled);
    if (message.payload.isPending) return message.collect().then(() => dispatch(message));
    message.noticeAddressing();
    return run(message, contract, operationByLabel(contract, message) ?? operationByContent(contract, message));
  }

  return dispatch;
}

/** Refuses the HTTP requests that `disableSOAP11`, `disableSOAP12` or `disableREST` rule out. */
export function onlyBindings(bindings: readonly BindingKind[], next: Step): Step {
  if (bindings.length === 3) return next;
  return (message) => {
    const kind = message.flow.soapVersion ?? 'http';
    if (bindings.includes(kind) || !message.axis2.has('HTTP_METHOD')) return next(message);
    const label = { soap11: 'SOAP 1.1', soap12: 'SOAP 1.2', http: 'REST' }[kind];
    return refuse(message, new Refusal(`This service does not take ${label} requests`));
  };
}
