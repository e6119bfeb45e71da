import { defineSection, key } from '../spec.ts';

export const METRIC_HANDLER = 'org.wso2.micro.integrator.observability.metric.handler.MetricHandler';

const PROTOCOLS = { separator: /[\s,]+/, security: true } as const;

function upstreamNames(friendly: string, property: string): string[] {
  return [`mediation.${friendly}`, `synapse_properties.${property}`, `-D${property}`];
}

export const adminSection = defineSection({
  table: 'admin',
  summary: 'The ports of the [management API](management.md), the health checks and the metrics.',
  keys: {
    enable: key.boolean('enable', '`false` opens no management port.', {
      default: true,
      security: true,
      aliases: upstreamNames('internal_http_api_enable', 'internal.http.api.enabled'),
    }),
    bindAddress: key.string('bind_address', 'The address to listen on; `0.0.0.0` is all of them.', {
      default: '127.0.0.1',
      security: true,
      pattern: { matches: /^\S+$/, expected: 'an address or a host name' },
    }),
    port: key.port('port', 'For plain HTTP. `server.offset` is added, and 0 picks a free one.', {
      default: 9191,
      aliases: upstreamNames('internal_http_api_port', 'internal.http.api.port'),
    }),
    securedPort: key.port('secured_port', 'For HTTPS, likewise. It is 0 too when `port` is.', {
      default: 9154,
      aliases: upstreamNames('internal_https_api_port', 'internal.https.api.port'),
    }),
    uploadBytes: key.size('upload_bytes', 'The largest artifact or `.car` that is taken.', { default: 128 * 2 ** 20 }),
  },
});

export const managementSection = defineSection({
  table: '',
  summary: 'Who may use the [management API](management.md), and how.',
  keys: {
    users: key.tables(
      'internal_apis.users',
      'The users. With none, `admin` has the random password in `data/admin-password`.',
      {
        name: key.string('user.name', 'The name.', {
          required: true,
          pattern: { matches: /^[^:]+$/, expected: 'a name without a colon' },
        }),
        password: key.string('user.password', 'The password, best given as `$env{…}` or `$secret{…}`.', {
          required: true,
          security: true,
        }),
        isAdmin: key.boolean('user.is_admin', 'May manage users, and change things when others may not.', {
          default: false,
          security: true,
        }),
      },
      { security: true },
    ),
    hasFileUsers: key.boolean('internal_apis.file_user_store.enable', '`false` ignores the users above.', {
      default: true,
      security: true,
    }),
    othersOnlyRead: key.boolean('user_access.make_non_admin_users_read_only', 'Only administrators change things.', {
      default: false,
      security: true,
    }),
    protocols: key.list('management_api.protocols', 'Where `/management` is served.', {
      ...PROTOCOLS,
      default: ['https', 'http'],
    }),
    readinessProtocols: key.list('readiness_probe.protocols', 'Where `/healthz` is served.', {
      ...PROTOCOLS,
      default: ['http'],
    }),
    livenessProtocols: key.list('liveness_probe.protocols', 'Where `/liveness` is served.', {
      ...PROTOCOLS,
      default: ['http'],
    }),
    metricsProtocols: key.list('prometheus_api.protocols', 'Where the metrics are served.', {
      ...PROTOCOLS,
      default: ['http'],
    }),
    takesTokens: key.boolean('management_api.jwt_token_security_handler.enable', 'Calls carry a token from `/login`.', {
      default: true,
      security: true,
    }),
    takesPasswords: key.boolean('management_api.basic_security_handler.enable', 'Calls may carry Basic credentials.', {
      default: false,
      security: true,
    }),
    tokenSeconds: key.integer(
      'management_api.jwt_token_security_handler.token_config.expiry',
      'How many seconds a token lasts.',
      { default: 3600, min: 1 },
    ),
    maxTokens: key.integer(
      'management_api.jwt_token_security_handler.token_store_config.max_size',
      'How many tokens are valid at once.',
      { default: 200, min: 1 },
    ),
    dropsOldestToken: key.boolean(
      'management_api.jwt_token_security_handler.token_store_config.remove_oldest_token_on_overflow',
      'Past that, the oldest ends; otherwise the login is refused.',
      { default: true },
    ),
    tokenTuning: key.noEffect(
      'management_api.jwt_token_security_handler.token_config.size',
      'tokens are random, and are forgotten as they expire',
      { aliases: ['management_api.jwt_token_security_handler.token_store_config.clean_up_interval'] },
    ),
    cors: key.boolean('management_api.cors.enable', '`false` allows no other origin.', {
      default: true,
      security: true,
    }),
    corsOrigins: key.list('management_api.cors.allowed_origins', 'Web origins that may call it, or `*`.', {
      default: [],
    }),
    corsHeaders: key.list('management_api.cors.allowed_headers', 'The headers that they may send.', {
      default: ['Authorization', 'Content-Type'],
    }),
    guards: key.tables(
      'management_api.custom_handlers',
      'Not supported, and refused, as a handler may be what keeps callers out.',
      { name: key.string('name', 'Its name.'), className: key.string('class', 'A Java class.') },
      { aliases: ['prometheus_api.custom_handlers'], security: true },
    ),
    authorization: key.noEffect('management_api.authorization_handler.enable', 'roles are always checked'),
    guardedPaths: key.list(
      'management_api.authorization_handler.resources',
      'More paths that need an administrator, such as `/apis`; or tables that each have a `path`.',
      {
        default: [],
        itemKey: 'path',
        security: true,
      },
    ),
    verifyClient: key.choice(
      'internal_api_ssl_config.parameter.sslVerifyClient',
      '`require` has HTTPS clients show a certificate that `[truststore]` trusts.',
      ['false', 'none', 'optional', 'require'],
      { default: 'none', security: true },
    ),
  },
  check(values, report) {
    for (const field of ['protocols', 'readinessProtocols', 'livenessProtocols', 'metricsProtocols'] as const) {
      if (values[field].some((protocol) => protocol !== 'http' && protocol !== 'https'))
        report.error(field, 'invalid-value', 'the protocols are "http" and "https"');
    }
    if (!values.takesTokens && !values.takesPasswords) {
      const hint = 'Set [management_api.basic_security_handler] enable = true, or [admin] enable = false.';
      report.error('takesTokens', 'insecure', 'the management API is never served without a login', hint);
    }
    if (!values.hasFileUsers) {
      const text = 'there is no LDAP or JDBC user store, so only users added through the API can log in';
      report.warn('hasFileUsers', 'unsupported', text, 'Remove this key, and list [[internal_apis.users]].');
    }
    if (values.guards.length > 0)
      report.error('guards', 'unsupported', 'the management API takes no handlers', 'Put a proxy in front of it.');
    const hint = 'Give it one of its own, such as "$env{ADMIN_PASSWORD}".';
    for (const [index, { name, password }] of values.users.entries()) {
      if (password === '' || password === name)
        report.warn('users', 'insecure', `the password of the user "${name}" is easy to guess`, hint);
      if (values.users.findIndex((other) => other.name === name) < index)
        report.error('users', 'duplicate', `the user "${name}" is listed twice`);
    }
  },
});
