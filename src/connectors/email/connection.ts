import { type TokenRequest, Tokens } from '../../engine/oauth-tokens.ts';
import type { Runtime } from '../../engine/runtime.ts';
import { type Account, labelOf, type Protocol, usualPort } from '../../mail/account.ts';
import { type Arguments, InvalidArgument } from '../arguments.ts';

const TYPES = ['smtp', 'smtps', 'imap', 'imaps', 'pop3', 'pop3s'] as const;

/** What an `<email.init>` says. It lives in a property, so it shows nothing but its address. */
export class Connection {
  readonly #account: Account;
  readonly #tokenRequest: TokenRequest | undefined;

  constructor(init: Arguments) {
    init.required('connectionType');
    const type = init.choice('connectionType', TYPES) ?? 'smtp';
    const protocol = type.replace(/s$/, '') as Protocol;
    const port = init.port('port');
    const wantsUpgrade = init.flag('requireTLS');
    // People pair SMTPS with the submission port, which starts in plain text.
    const isUpgraded = type === protocol ? wantsUpgrade : protocol === 'smtp' && port === 587;
    const security = isUpgraded ? 'starttls' : type === protocol ? 'none' : 'tls';
    const words = (name: string): string[] =>
      init
        .text(name)
        ?.split(/[\s,]+/)
        .filter(Boolean) ?? [];
    this.#account = {
      protocol,
      security,
      host: init.required('host'),
      port: port ?? usualPort(protocol, security),
      user: init.flag('requireAuthentication', true) ? init.text('username') : undefined,
      password: init.text('password'),
      trustedHosts: words('trustedHosts'),
      checksName: init.flag('checkServerIdentity', true),
      protocols: words('sslProtocols'),
      ciphers: words('cipherSuites'),
      connectTimeout: init.integer('connectionTimeout') || undefined,
      timeout: init.integer('readTimeout') || init.integer('writeTimeout') || undefined,
    };
    this.#tokenRequest = init.flag('enableOAuth2') ? tokenRequestOf(init) : undefined;
  }

  get user(): string | undefined {
    return this.#account.user;
  }

  /** Throws unless it is of the kind that the operation needs. */
  async account(use: 'send' | 'read', runtime: Runtime): Promise<Account> {
    if ((this.#account.protocol === 'smtp') !== (use === 'send')) {
      throw new InvalidArgument('connectionType', `${this} cannot be used to ${use} mail`);
    }
    const accessToken = this.#tokenRequest && (await runtime.shared(Tokens.of).get(this.#tokenRequest));
    return { ...this.#account, accessToken };
  }

  toString(): string {
    return labelOf(this.#account);
  }
}

function tokenRequestOf(init: Arguments): TokenRequest {
  const isRefreshed = init.choice('grantType', ['AUTHORIZATION_CODE', 'CLIENT_CREDENTIALS']) === 'AUTHORIZATION_CODE';
  const scope = init.text('scope');
  return {
    url: init.required('tokenUrl'),
    clientId: init.required('clientId'),
    clientSecret: init.required('clientSecret'),
    authMode: 'payload',
    form: {
      grant_type: isRefreshed ? 'refresh_token' : 'client_credentials',
      ...(isRefreshed && { refresh_token: init.required('refreshToken') }),
      ...(scope && { scope }),
    },
  };
}
