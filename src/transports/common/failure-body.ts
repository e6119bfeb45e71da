import { MediaType } from '../../message/content-type.ts';
import type { SoapVersion } from '../../message/envelope.ts';
import type { Fault } from '../../message/fault.ts';
import { escapeText } from '../../xml/escape.ts';

const REASONS: Record<number, string> = {
  502: 'The back end could not be reached, or gave no valid answer',
  504: 'The back end did not answer in time',
};

/** What a client is told of a fault that nothing handled: enough to find it in the log, and no internals. */
export function failureBody(
  fault: Fault,
  messageId: string,
  soapVersion: SoapVersion | undefined,
): { contentType: string; text: string } {
  const error = fault.options.public ? fault.message : (REASONS[fault.status] ?? 'The message could not be processed');
  if (soapVersion === undefined) {
    return { contentType: MediaType.json, text: JSON.stringify({ error, code: fault.code, messageId }) };
  }
  const reason = escapeText(error);
  const detail = `<code>${escapeText(String(fault.code))}</code><messageId>${escapeText(messageId)}</messageId>`;
  const isCallers = fault.status < 500;
  const [namespace, content] =
    soapVersion === 'soap11'
      ? [
          'http://schemas.xmlsoap.org/soap/envelope/',
          `<faultcode>s:${isCallers ? 'Client' : 'Server'}</faultcode><faultstring>${reason}</faultstring><detail>${detail}</detail>`,
        ]
      : [
          'http://www.w3.org/2003/05/soap-envelope',
          `<s:Code><s:Value>s:${isCallers ? 'Sender' : 'Receiver'}</s:Value></s:Code>` +
            `<s:Reason><s:Text xml:lang="en">${reason}</s:Text></s:Reason><s:Detail>${detail}</s:Detail>`,
        ];
  return {
    contentType: `${MediaType[soapVersion]}; charset=UTF-8`,
    text: `<s:Envelope xmlns:s="${namespace}"><s:Body><s:Fault>${content}</s:Fault></s:Body></s:Envelope>`,
  };
}
