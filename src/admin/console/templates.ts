import { SYNAPSE_NAMESPACE } from '../../engine/spec/index.ts';
import { escapeAttribute } from '../../xml/escape.ts';
import type { ProxyTemplate } from './api.ts';

type Answers = (field: string) => string;

interface Template extends ProxyTemplate {
  write(answers: Answers): string;
}

const NAME = { name: 'name', label: 'Name', example: 'Orders' };
const BACK_END = { name: 'url', label: 'Back-end address', example: 'http://localhost:9000/orders' };

/** `body` gets the answers escaped. */
function proxy(body: (answers: Answers) => string): Template['write'] {
  return (answers) => {
    const escaped: Answers = (field) => escapeAttribute(answers(field));
    const start = `<proxy xmlns="${SYNAPSE_NAMESPACE}" name="${escaped('name')}" transports="http https">`;
    return `${start}${body(escaped)}\n</proxy>\n`;
  };
}

function target(url: string, sequences = ''): string {
  return `
  <target>${sequences}
    <endpoint>
      <address uri="${url}"/>
    </endpoint>
  </target>`;
}

function sequence(name: string, ...steps: string[]): string {
  return `\n    <${name}>${steps.map((step) => `\n      ${step}`).join('')}\n    </${name}>`;
}

export const TEMPLATES: readonly Template[] = [
  {
    type: 'pass-through',
    title: 'Pass-through',
    summary: 'Forwards each request and its reply untouched.',
    path: ['endpoint', 'respond'],
    fields: [NAME, BACK_END],
    write: proxy((answer) => target(answer('url'))),
  },
  {
    type: 'secure',
    title: 'Secure',
    summary: 'Enforces a WS-Security policy in front of a back end that has none.',
    path: ['validate', 'endpoint', 'respond'],
    fields: [NAME, BACK_END, { name: 'policy', label: 'Key of the policy', example: 'conf:policies/orders.xml' }],
    write: proxy((answer) => `${target(answer('url'))}\n  <policy key="${answer('policy')}"/>\n  <enableSec/>`),
  },
  {
    type: 'wsdl-based',
    title: 'WSDL-based',
    summary: "Takes its endpoint from a service's WSDL, and publishes that WSDL.",
    path: ['wsdl', 'endpoint', 'respond'],
    fields: [
      NAME,
      { name: 'wsdl', label: 'WSDL address', example: 'http://localhost:9000/orders?wsdl' },
      { name: 'service', label: 'WSDL service', example: 'OrderService' },
      { name: 'port', label: 'WSDL port', example: 'OrderPort' },
    ],
    write: proxy(
      (answer) => `
  <target>
    <endpoint>
      <wsdl uri="${answer('wsdl')}" service="${answer('service')}" port="${answer('port')}"/>
    </endpoint>
  </target>
  <publishWSDL uri="${answer('wsdl')}"/>`,
    ),
  },
  {
    type: 'logging',
    title: 'Logging',
    summary: 'Logs each request and each reply on the way.',
    path: ['log', 'endpoint', 'log', 'respond'],
    fields: [NAME, BACK_END],
    write: proxy((answer) => {
      const log = '<log level="full"/>';
      return target(answer('url'), sequence('inSequence', log) + sequence('outSequence', log, '<send/>'));
    }),
  },
  {
    type: 'transformer',
    title: 'Transformer',
    summary: 'Applies an XSLT stylesheet to each request.',
    path: ['xslt', 'endpoint', 'respond'],
    fields: [NAME, BACK_END, { name: 'xslt', label: 'Key of the stylesheet', example: 'conf:xslt/request.xslt' }],
    write: proxy((answer) => target(answer('url'), sequence('inSequence', `<xslt key="${answer('xslt')}"/>`))),
  },
  {
    type: 'custom',
    title: 'Custom',
    summary: 'In, out and fault sequences for you to fill.',
    path: ['property', 'filter', 'endpoint', 'enrich', 'respond'],
    fields: [NAME, BACK_END],
    write: proxy((answer) => {
      const requests = sequence('inSequence', '<!-- Mediators for each request go here. -->', '<log/>');
      const replies = sequence('outSequence', '<!-- And those for each reply here. -->', '<send/>');
      const faults = sequence(
        'faultSequence',
        '<makefault version="soap11">',
        '  <code xmlns:soap="http://schemas.xmlsoap.org/soap/envelope/" value="soap:Server"/>',
        '  <reason value="The request could not be handled."/>',
        '</makefault>',
        '<respond/>',
      );
      return target(answer('url'), requests + replies + faults);
    }),
  },
];
