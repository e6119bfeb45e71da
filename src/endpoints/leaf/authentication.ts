import type { WrapDelivery } from '../../engine/endpoint.ts';
import { basicCredentials, type TokenRequest, Tokens } from '../../engine/oauth-tokens.ts';
import { bracedExpression, type Scope } from '../../engine/scope.ts';
import { parseChoice } from '../../engine/spec/attributes.ts';
import { attr, child, content, type Fields, placeOf, type Source } from '../../engine/spec/index.ts';
import { observe } from '../../message/host.ts';
import type { Message } from '../../message/message.ts';
import { snapshot } from '../snapshot.ts';

const VALUE = 'Text, a placeholder, or an expression in braces.';

const namedShape = { name: attr.name('Its name.').required(), value: content.source(VALUE) };

const clientShape = {
  clientId: child.source(VALUE).required(),
  clientSecret: child.source(VALUE).required(),
  tokenUrl: child.source(VALUE).required(),
  authMode: child.source(
    "Where the client's id and secret go: `header` (the default), `payload`, or an expression in braces.",
  ),
  customHeaders: child.element(
    { all: child.list('header', namedShape, 'One header.') },
    'More headers for the token request.',
  ),
  requestParameters: child.element(
    { all: child.list('parameter', namedShape, 'One field.') },
    'More fields for the token request, such as `scope`.',
  ),
};

const userShape = { username: child.source(VALUE).required(), password: child.source(VALUE).required() };

const oauthShape = {
  clientCredentials: child.element(clientShape, 'The client credentials grant.'),
  passwordCredentials: child.element({ ...clientShape, ...userShape }, 'The password grant.'),
  authorizationCode: child.element(
    { ...clientShape, refreshToken: child.source(VALUE).required() },
    'The refresh token grant.',
  ),
};

export const authenticationShape = {
  basicAuth: child.element(userShape, 'HTTP Basic authentication.'),
  oauth: child.element(oauthShape, 'OAuth 2. Tokens are cached, and a 401 causes one retry with a new one.'),
};

type Value = (message: Message) => string;

export function compileAuthentication(
  fields: Fields<typeof authenticationShape>,
  scope: Scope,
): WrapDelivery | undefined {
  const { basicAuth, oauth } = fields;
  if (!basicAuth === !oauth)
    return scope.error('conflict', '<authentication> needs one of <basicAuth> and <oauth>', undefined, placeOf(fields));
  if (oauth) return compileOauth(oauth, scope);
  const [username, password] = [compileValue(basicAuth!.username, scope), compileValue(basicAuth!.password, scope)];
  return (deliver) => (message, destination) => {
    message.headers.set('Authorization', basicCredentials(username(message), password(message)));
    return deliver(message, destination);
  };
}

function compileValue(source: Source | undefined, scope: Scope): Value {
  if (source && bracedExpression(source) !== undefined) {
    const text = scope.dynamicText(source);
    return (message) => text(message) ?? '';
  }
  const fixed = (source && scope.resolve(source.text.trim(), placeOf(source))) ?? '';
  return () => fixed;
}

function compileAuthMode(source: Source | undefined, scope: Scope): (message: Message) => TokenRequest['authMode'] {
  const parse = (text: string): TokenRequest['authMode'] => parseChoice(text || 'header', ['header', 'payload']);
  const text = compileValue(source, scope);
  if (source && bracedExpression(source) === undefined)
    scope.attempt(() => parse(scope.resolve(source.text.trim(), placeOf(source)) ?? ''));
  return (message) => parse(text(message));
}

function compileOauth(fields: Fields<typeof oauthShape>, scope: Scope): WrapDelivery | undefined {
  const tokenRequest = compileGrant(fields, scope);
  if (!tokenRequest) return undefined;
  const tokens = scope.runtime.shared(Tokens.of);
  return (deliver) => async (message, destination) => {
    const request = tokenRequest(message);
    const restore = await snapshot(message);
    const token = await tokenFor(message, tokens, request);
    message.headers.set('Authorization', `Bearer ${token}`);
    const reply = await deliver(message, destination);
    if (Number(reply?.axis2?.get('HTTP_SC')) !== 401) return reply;
    tokens.reject(request, token);
    if (!restore) return reply;
    reply!.payload.discard();
    restore();
    message.headers.set('Authorization', `Bearer ${await tokenFor(message, tokens, request)}`);
    return deliver(message, destination);
  };
}

/** A capture keeps whether there was a token, and never the token. */
async function tokenFor(message: Message, tokens: Tokens, request: TokenRequest): Promise<string> {
  let token: Promise<string> | undefined;
  await observe(message.clock, 'token', () => {
    token = tokens.get(request);
    return token.then(() => true);
  });
  return token ?? tokens.get(request);
}

function compileGrant(
  fields: Fields<typeof oauthShape>,
  scope: Scope,
): ((message: Message) => TokenRequest) | undefined {
  const { clientCredentials, passwordCredentials: user, authorizationCode: refresh } = fields;
  const [client, second] = [clientCredentials, user, refresh].filter((grant) => grant !== undefined);
  if (!client || second) return scope.error('conflict', '<oauth> needs exactly one grant', undefined, placeOf(fields));
  const grantType = user ? 'password' : refresh ? 'refresh_token' : 'client_credentials';
  const sources: (readonly [string, Source | undefined])[] = [
    ...Object.entries(
      user
        ? { username: user.username, password: user.password }
        : refresh
          ? { refresh_token: refresh.refreshToken }
          : {},
    ),
    ...(client.requestParameters?.all ?? []).map(({ name, value }) => [name, value] as const),
  ];
  const form = sources.map(([name, source]) => ({ name, value: compileValue(source, scope) }));
  const headers = (client.customHeaders?.all ?? []).map(({ name, value }) => ({
    name,
    value: compileValue(value, scope),
  }));
  const authMode = compileAuthMode(client.authMode, scope);
  const [url, id, secret] = [client.tokenUrl, client.clientId, client.clientSecret].map((source) =>
    compileValue(source, scope),
  );
  return (message) => ({
    url: url!(message),
    clientId: id!(message),
    clientSecret: secret!(message),
    authMode: authMode(message),
    headers: headers.flatMap(({ name, value }) => [name, value(message)]),
    form: { grant_type: grantType, ...Object.fromEntries(form.map(({ name, value }) => [name, value(message)])) },
  });
}
