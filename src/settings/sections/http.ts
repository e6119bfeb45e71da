import { defineSection, key } from '../spec.ts';
import { parameter } from './http-names.ts';
import { checkTls, checkVerifyClient, tlsKeys } from './http-tls.ts';

const security = true;

function lowLevel(name: string): string[] {
  return [`passthru_properties.${name}`, `nhttp_properties.${name}`];
}

export const httpSection = defineSection({
  table: 'transport.http',
  summary: 'What the HTTP listeners and the HTTP sender share.',
  keys: {
    socketTimeout: key.duration('socket_timeout', 'The longest silence on a connection; 0 is no limit.', {
      default: 180_000,
      aliases: lowLevel('http.socket.timeout'),
    }),
    connectionTimeout: key.duration('connection_timeout', 'The time to connect. Default: half of `socket_timeout`.', {
      aliases: lowLevel('http.connection.timeout'),
    }),
    disableKeepAlive: key.boolean('disable_connection_keepalive', 'Closes each connection after one exchange.', {
      default: false,
      aliases: lowLevel('http.connection.disable.keepalive'),
    }),
    maxConnectionsPerBackend: key.integer('max_http_connection_per_host_port', 'Connections to one back end.', {
      default: 32767,
      min: 1,
      aliases: lowLevel('http.max.connection.per.host.port'),
    }),
    maxOpenConnections: key.integer('max_open_connections', 'Client connections on one listener; -1 is no limit.', {
      default: -1,
      min: -1,
      aliases: lowLevel('max_open_connections'),
    }),
    preserveUserAgent: key.boolean('preserve_http_user_agent', "Forwards the caller's `User-Agent`.", {
      default: false,
      aliases: lowLevel('http.user.agent.preserve'),
    }),
    preserveServerName: key.boolean('preserve_http_server_name', "Forwards the back end's `Server`.", {
      default: true,
      aliases: lowLevel('http.server.preserve'),
    }),
    preserveHeaders: key.list(
      'preserve_http_headers',
      'Which of `Host`, `Date`, `User-Agent` and `Server` to forward.',
      {
        default: ['Content-Type'],
        aliases: lowLevel('http.headers.preserve'),
      },
    ),
    limitsMessageSize: key.boolean('enable_message_size_validation', 'Answers 413 to a larger request body.', {
      default: false,
      aliases: lowLevel('message.size.validation'),
      security,
    }),
    maxMessageSize: key.size('max_message_size_bytes', 'That size.', {
      default: 81920,
      aliases: lowLevel('valid.max.message.size.in.bytes'),
    }),
    closeOnTimeout: key.boolean('close_socket_on_endpoint_timeout', 'Always so: a late answer has no use.', {
      aliases: lowLevel('http.close.socket.on.endpoint.timeout'),
    }),
    forceXmlValidation: key.boolean('force_xml_validation', 'Always so: a body that is read is checked whole.', {
      aliases: lowLevel('force.xml.message.validation'),
    }),
    forceJsonValidation: key.boolean('force_json_validation', 'Likewise.', {
      aliases: lowLevel('force.json.message.validation'),
    }),
    blockServiceList: key.boolean('block_service_list', 'Answers 403 to `GET /services`.', {
      default: false,
      aliases: lowLevel('http.block_service_list'),
      security,
    }),
    allowedDestinations: key.list(
      'allowed_destinations',
      'Where a request that is sent with no endpoint may go: `host` or `host:port`, with `*` as a wildcard. Default: anywhere.',
      { security },
    ),
    tuning: key.noEffect('core_worker_pool_size', "it tunes upstream's Java HTTP stack", {
      aliases: [
        'max_worker_pool_size',
        'worker_pool_queue_length',
        'worker_thread_keepalive_sec',
        'io_buffer_size',
        'io_threads_per_reactor',
        'reverse_proxy_mode',
        'listener.class',
        'sender.class',
        'consume_and_discard',
        'secondary_worker_*',
        'expected_max_queueing_time*',
      ].map((name) => `transport.http.${name}`),
    }),
    blocking: key.noEffect('blocking', 'blocking calls use the ordinary sender, as set in [transport.http]', {
      aliases: ['transport.blocking.http', 'transport.blocking.https'],
    }),
  },
});

const SHOWN_PREFIX = { matches: /^https?:\/\/[^/\s]/i, expected: 'a URL that starts with http:// or https://' };

export const httpListenerSection = defineSection({
  table: 'transport.http.listener',
  summary: 'The HTTP and HTTPS ports.',
  keys: {
    enable: key.boolean('enable', 'Opens the HTTP port.', {
      default: true,
      aliases: ['axis2.receiver.http'],
      security,
    }),
    port: key.port('port', 'That port, before `[server] offset` is added.', {
      default: 8280,
      aliases: parameter('http', 'listener', 'port'),
    }),
    bindAddress: key.string('bind_address', 'The one local address to listen on. Default: all.', {
      aliases: parameter('http', 'listener', 'bind-address'),
      security,
    }),
    hostname: key.string('parameter.hostname', 'The host in WSDL addresses.', {
      aliases: ['axis2.receiver.http.hostname'],
    }),
    wsdlPrefix: key.string('wsdl_epr_prefix', 'Starts each HTTP address in a WSDL, behind a front proxy.', {
      aliases: parameter('http', 'listener', 'WSDLEPRPrefix'),
      pattern: SHOWN_PREFIX,
    }),
    securedEnable: key.boolean('secured_enable', 'Opens the HTTPS port.', {
      default: true,
      aliases: ['transport.https.listener.enable', 'axis2.receiver.https'],
    }),
    securedPort: key.port('secured_port', 'That port, before `[server] offset` is added.', {
      default: 8243,
      aliases: ['transport.https.listener.port', ...parameter('https', 'listener', 'port')],
    }),
    securedBindAddress: key.string('secured_bind_address', 'The same for HTTPS. Default: `bind_address`.', {
      aliases: ['transport.https.listener.bind_address', ...parameter('https', 'listener', 'bind-address')],
      security,
    }),
    securedHostname: key.string('secured_hostname', 'The host in HTTPS addresses. Default: `parameter.hostname`.', {
      aliases: parameter('https', 'listener', 'hostname'),
    }),
    securedWsdlPrefix: key.string('secured_wsdl_epr_prefix', 'Starts each HTTPS address in a WSDL.', {
      aliases: parameter('https', 'listener', 'WSDLEPRPrefix'),
      pattern: SHOWN_PREFIX,
    }),
    nonBlocking: key.boolean('parameter.non-blocking', 'Always so.', {
      aliases: ['axis2.receiver.http.non-blocking', ...parameter('https', 'listener', 'non-blocking')],
    }),
    verifyClient: key.string('verify_client', 'Client certificates: `none`, `optional` or `require`.', {
      default: 'none',
      aliases: [
        'transport.http.listener.parameter.SSLVerifyClient',
        'transport.https.listener.verify_client',
        ...parameter('https', 'listener', 'SSLVerifyClient'),
      ],
      security,
    }),
    ...tlsKeys('listener'),
  },
  check(values, report) {
    checkTls(values, report);
    checkVerifyClient(values.verifyClient, report);
  },
});

export const httpSenderSection = defineSection({
  table: 'transport.http.sender',
  summary: 'Requests to back ends.',
  keys: {
    enable: key.boolean('enable', 'Allows `http:` addresses.', {
      default: true,
      aliases: ['axis2.sender.http'],
      security,
    }),
    securedEnable: key.boolean('secured_enable', 'Allows `https:` addresses.', {
      default: true,
      aliases: ['transport.https.sender.enable', 'axis2.sender.https'],
    }),
    warnOn500: key.list(
      'warn_on_http_500',
      'The content types of the 500 answers that are logged; `none` is no type.',
      {
        default: ['*'],
        aliases: [...parameter('http', 'sender', 'warnOnHTTP500'), ...parameter('https', 'sender', 'warnOnHTTP500')],
        separator: '|',
      },
    ),
    nonBlocking: key.boolean('parameter.non-blocking', 'Always so.', {
      aliases: ['axis2.sender.http.non-blocking', ...parameter('https', 'sender', 'non-blocking')],
    }),
    hostnameVerifier: key.string('hostname_verifier', '`Default`, `Strict`, `AllowAll` or `DefaultAndLocalhost`.', {
      default: 'Default',
      aliases: [
        'transport.http.sender.parameter.HostnameVerifier',
        'transport.https.sender.hostname_verifier',
        ...parameter('https', 'sender', 'HostnameVerifier'),
      ],
      security,
    }),
    trustsAnyone: key.boolean('parameter.novalidatecert', 'Accepts any certificate, unless there is a trust store.', {
      default: false,
      aliases: parameter('https', 'sender', 'novalidatecert'),
    }),
    ...tlsKeys('sender'),
  },
  check(values, report) {
    checkTls(values, report);
    const { hostnameVerifier } = values;
    if (/^(Default|Strict|AllowAll|DefaultAndLocalhost|)$/i.test(hostnameVerifier.trim())) return;
    const hint = 'Write Default, Strict, AllowAll or DefaultAndLocalhost.';
    report.warn('hostnameVerifier', 'invalid-value', `"${hostnameVerifier}" means the ordinary host name check`, hint);
  },
});
