import { defineMediator } from '../../engine/define.ts';
import type { Scope } from '../../engine/scope.ts';
import { attr, buildInlineXml, child, content, type Fields, placeOf } from '../../engine/spec/index.ts';
import { CONTINUE } from '../../engine/step.ts';
import { ensureHeader, newEnvelope, SOAP_NAMESPACE, type SoapVersion } from '../../message/envelope.ts';
import type { Message } from '../../message/message.ts';
import { Payload } from '../../message/payload.ts';
import { plainFault, type QualifiedName, standardFaultCode, writeSoapFault } from '../../message/soap-fault.ts';
import { isQName } from '../../xml/names.ts';
import { type XmlChild, type XmlElement, XmlText } from '../../xml/tree.ts';

const SOAP12_CODES = ['Sender', 'Receiver', 'MustUnderstand', 'VersionMismatch', 'DataEncodingUnknown'];

const shape = {
  version: attr.choice(['soap11', 'soap12', 'pox'], 'The form of the fault.').default('soap11'),
  response: attr.boolean('Marks the message as a response.').default(true),
  code: child.element(
    { value: attr.key('A QName with a declared prefix.'), expression: attr.expression('Computes the QName.') },
    'The fault code.',
  ),
  reason: child.element(
    { value: attr.text('Fixed text.'), expression: attr.expression('Computed text.') },
    'What went wrong.',
  ),
  node: child.text('The SOAP 1.2 node that failed.'),
  role: child.text('The role in which it failed.'),
  detail: child.element(
    {
      expression: attr.expression('Selects text or elements.'),
      text: content.text('Text.'),
      xml: content.xml('Elements.'),
    },
    'More about the fault.',
  ),
};

type FaultFields = Fields<typeof shape>;

export const makefault = defineMediator({
  element: 'makefault',
  summary: 'Replaces the payload with a fault. It reaches the client on `respond`, `drop` or the end of the flow.',
  shape,
  compile(fields, scope) {
    const { version, node, role } = fields;
    if (version !== 'pox' && !(fields.code && fields.reason))
      scope.error('missing', 'a SOAP fault needs <code> and <reason>');
    if (version === 'soap11' && node) {
      scope.error(
        'conflict',
        'a SOAP 1.1 fault has no <node>',
        'Remove it, or write version="soap12".',
        placeOf(fields, 'node'),
      );
    }
    const code = version === 'pox' ? undefined : compileCode(fields, version, scope);
    const reasonOf = fields.reason && scope.valueOrExpression(fields.reason);
    const detailOf = compileDetail(fields, scope);
    scope.readsPayload();
    return (message) => {
      const reason = reasonOf?.(message) ?? '';
      const detail = detailOf(message);
      if (version === 'pox') {
        const exception = detail?.length ? plainFault('').append(...detail) : plainFault(reason);
        message.setPayload(Payload.ofXml(exception, message.flow.soapVersion));
      } else {
        const { root } = newEnvelope(
          version,
          writeSoapFault(version, { code: code!(message), reason, node, role, detail }),
        );
        for (const block of headerBlocks(message)) ensureHeader(root).append(block.clone());
        message.setPayload(Payload.ofXml(root));
      }
      message.isMadeFault = true;
      if (fields.response) message.isResponse = true;
      message.to = message.faultTo ?? message.replyTo;
      message.relatesTo = message.id;
      return CONTINUE;
    };
  },
});

/** A request that does not parse must still be able to get a fault. */
function headerBlocks(message: Message): XmlElement[] {
  const { payload } = message;
  try {
    return payload.isParsed || payload.kind?.startsWith('soap') ? (message.soapHeader?.elements() ?? []) : [];
  } catch {
    return [];
  }
}

function compileCode({ code }: FaultFields, version: SoapVersion, scope: Scope): (message: Message) => QualifiedName {
  const fallback = standardFaultCode(version, 'receiver');
  const source = code?.value ?? code?.expression;
  if (code && !source) scope.error('missing', '<code> needs "value" or "expression"', undefined, placeOf(code));
  if (!source) return () => fallback;
  const nameOf = (text: string): QualifiedName => {
    const braced = /^\{(.*)\}(.*)$/.exec(text);
    const [prefix, localName] = braced ? ['', braced[2]!] : text.includes(':') ? text.split(':', 2) : ['', text];
    return { prefix: prefix!, localName: localName!, namespace: braced?.[1] ?? source.namespaces[prefix!] ?? '' };
  };
  if (!code?.value) {
    const expression = scope.expression(source);
    return (message) => {
      const text = expression.text(message)?.trim();
      if (!text) return fallback;
      // A bare name is in the envelope's namespace, as upstream.
      return /[:{]/.test(text) ? nameOf(text) : { ...fallback, localName: text };
    };
  }
  const name = nameOf(source.text.trim());
  if (!isQName(source.text.trim()) || !name.namespace) {
    scope.error(
      'invalid-value',
      `the fault code "${source.text}" needs a declared namespace prefix`,
      undefined,
      placeOf(source),
    );
  } else if (
    version === 'soap12' &&
    !(name.namespace === SOAP_NAMESPACE.soap12 && SOAP12_CODES.includes(name.localName))
  ) {
    const hint = `Use one of ${SOAP12_CODES.join(', ')} in ${SOAP_NAMESPACE.soap12}.`;
    scope.error('invalid-value', `"${source.text}" is not a SOAP 1.2 fault code`, hint, placeOf(source));
  }
  return () => name;
}

function compileDetail({ detail }: FaultFields, scope: Scope): (message: Message) => XmlChild[] | undefined {
  if (!detail?.expression) {
    const nodes = detail?.xml.length
      ? detail.xml.map(buildInlineXml)
      : detail?.text
        ? [new XmlText(detail.text)]
        : undefined;
    return () => nodes?.map((node) => node.clone());
  }
  const expression = scope.expression(detail.expression);
  return (message) => {
    const elements = (expression.nodes?.(message) ?? []).filter((node) => node.kind === 'element');
    if (elements.length) return elements.map((element) => element.clone());
    const text = expression.text(message);
    return text ? [new XmlText(text)] : undefined;
  };
}
