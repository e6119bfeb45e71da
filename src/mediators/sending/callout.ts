import { defineMediator } from '../../engine/define.ts';
import type { Deliver, Endpoint } from '../../engine/endpoint.ts';
import type { FlowMessage } from '../../engine/flow-message.ts';
import type { Scope } from '../../engine/scope.ts';
import { attr, child, type Fields, placeOf } from '../../engine/spec/index.ts';
import { CONTINUE } from '../../engine/step.ts';
import { MediaType } from '../../message/content-type.ts';
import { ErrorCode, Fault } from '../../message/fault.ts';
import { Payload } from '../../message/payload.ts';
import { replyValue } from '../../message/reply-value.ts';
import { setProperty } from '../../message/scopes.ts';
import { readSoapFault } from '../../message/soap-fault.ts';
import { valueText } from '../../message/values.ts';
import { soapRequestShape } from '../../soap/request-shape.ts';
import { compileRequester } from '../../soap/requester.ts';
import { parseXml } from '../../xml/reader.ts';
import { XmlElement } from '../../xml/tree.ts';
import { selectedElement } from '../transform/selection.ts';
import { sendAs, sendBlocking } from './blocking.ts';

const shape = {
  serviceURL: attr.name('The address.'),
  endpointKey: attr.name('The key of an endpoint.'),
  action: attr.name('The SOAP action.'),
  initAxis2ClientOptions: attr.boolean('Concerns only Axis2.'),
  useServerConfig: attr.boolean('Concerns only Axis2.'),
  endpoint: child.endpoint('Where to send it.'),
  configuration: child.element(
    { axis2xml: attr.name('Has no effect.'), repository: attr.name('Has no effect.') },
    "Has no effect: the server's own transports are used.",
  ),
  source: child.element(
    {
      type: attr.choice(['envelope'], 'Sends the whole envelope.'),
      xpath: attr.expression('Selects the element to send.'),
      key: attr.name('A property, local entry or registry resource to send.'),
    },
    'What is sent; by default, the message.',
  ),
  target: child.element(
    {
      xpath: attr.expression('Selects the element that the reply replaces.'),
      key: attr.name('The property to store it in.'),
    },
    'Where the reply goes; by default it becomes the message.',
  ),
  enableSec: soapRequestShape.enableSec,
};

type CalloutFields = Fields<typeof shape>;

export const callout = defineMediator({
  element: 'callout',
  summary: 'Sends the message or a part of it, waits, and puts the reply into the message or a property.',
  shape,
  compile(fields, scope) {
    const { action, source, target, configuration } = fields;
    if (configuration)
      scope.warn(
        'no-effect',
        "<configuration> has no effect: the server's own transports are used",
        'Remove it.',
        placeOf(configuration),
      );
    scope.readsPayload();
    const endpoint = compileDestination(fields, scope);
    const selectSource = source?.xpath && selectedElement(scope, source.xpath);
    const selectTarget = target?.xpath && selectedElement(scope, target.xpath);
    return async (message) => {
      const part = selectSource ? selectSource(message)!.clone() : source?.key && stored(source.key, message);
      const request = part ? message.clone(Payload.ofXml(part, message.soapVersion)) : message.clone();
      if (part && request.outputKind === 'json') request.setMessageType(MediaType.xml);
      if (part) request.axis2.delete('NO_ENTITY_BODY');
      if (action) request.setAction(action);
      const reply = await sendAs(message, request, () => sendBlocking(request, endpoint, ErrorCode.calloutFailed));
      if (!reply) return CONTINUE;
      const holder = target?.key || selectTarget ? request : message;
      holder.receive(reply);
      await holder.collect();
      if (holder.soapFault)
        throw Fault.sending(ErrorCode.calloutFailed, readSoapFault(holder.soapFault).reason, { status: 500 });
      if (target?.key) setProperty(message, 'default', target.key, replyValue(holder));
      else if (selectTarget) selectTarget(message)!.replaceWith(...(holder.content ? [holder.content.clone()] : []));
      return CONTINUE;
    };
  },
});

function compileDestination(fields: CalloutFields, scope: Scope): Endpoint {
  const { serviceURL, endpointKey, endpoint, enableSec } = fields;
  if (enableSec && serviceURL === undefined && (endpointKey !== undefined || endpoint))
    scope.error(
      'conflict',
      '<enableSec> applies only to a serviceURL or the To address',
      'Move it into the endpoint.',
      placeOf(enableSec),
    );
  const wrap = enableSec && ((deliver: Deliver): Deliver => compileRequester({ enableSec }, deliver, scope)!);
  if (serviceURL !== undefined) return scope.implicitEndpoint(scope.resolve(serviceURL), wrap);
  if (endpointKey !== undefined) return scope.endpointByKey(endpointKey, placeOf(fields, 'endpointKey'));
  return endpoint ? scope.endpoint(endpoint) : scope.implicitEndpoint(undefined, wrap);
}

function stored(key: string, message: FlowMessage): XmlElement {
  const value = message.properties.get(key) ?? message.host.resource(key)?.xml;
  if (value === undefined) throw new Fault(`There is no property, local entry or registry resource "${key}"`);
  return (value instanceof XmlElement ? value : parseXml(valueText(value)).root).clone();
}
