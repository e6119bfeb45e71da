import type { FlowMessage } from '../../engine/flow-message.ts';
import { observe } from '../../message/host.ts';
import { soapSection } from '../../settings/sections/soap.ts';
import type { XmlElement } from '../../xml/tree.ts';
import { sha1 } from './keys.ts';
import { ValueType, WSSE, WSU, wsse, wsu } from './names.ts';
import { millisecondsOf, type SecurityPolicy } from './policy.ts';
import { bytesOf, isSame } from './signature.ts';

function timeText(time: number, { options }: SecurityPolicy): string {
  const text = new Date(time).toISOString();
  return options.get('timestampPrecisionInMilliseconds') === 'false' ? text.replace(/\.\d+/, '') : text;
}

function timeIn(element: XmlElement | undefined): number {
  const time = Date.parse(element?.text.trim().replace(/T[\d:.]+$/, '$&Z') ?? '');
  if (Number.isNaN(time)) throw new Error('a creation or expiry time is missing or malformed');
  return time;
}

export function createTimestamp(policy: SecurityPolicy, now: number): XmlElement {
  const expires = now + millisecondsOf(policy, 'timestampTTL');
  return wsu('Timestamp', {}, wsu('Created', {}, timeText(now, policy)), wsu('Expires', {}, timeText(expires, policy)));
}

export function checkTimestamp(holder: XmlElement, policy: SecurityPolicy, now: number): void {
  const skew = millisecondsOf(policy, 'timestampMaxSkew');
  const created = timeIn(holder.element('Created', WSU));
  const expires = holder.element('Expires', WSU);
  if (created > now + skew) throw new Error(`the ${holder.localName} was created in the future`);
  if ((expires && timeIn(expires) <= now) || created + millisecondsOf(policy, 'timestampTTL') + skew < now)
    throw new Error(`the ${holder.localName} has expired`);
}

/** The nonce is no secret, so it is a random UUID of the message's clock, which `verify` can repeat. */
export function createUsernameToken(
  name: string,
  password: string,
  policy: SecurityPolicy,
  now: number,
  uuid: string,
): XmlElement {
  const [nonce, created] = [Buffer.from(uuid.replaceAll('-', ''), 'hex'), timeText(now, policy)];
  const isDigest = policy.username?.isDigest;
  const proof = isDigest ? sha1(nonce, created, password).toString('base64') : password;
  return wsse(
    'UsernameToken',
    {},
    wsse('Username', {}, name),
    wsse('Password', { Type: isDigest ? ValueType.passwordDigest : ValueType.passwordText }, proof),
    wsse('Nonce', { EncodingType: ValueType.base64 }, nonce.toString('base64')),
    wsu('Created', {}, created),
  );
}

/** Throws unless the user exists, `knows` their password and has one of the policy's roles. */
export function checkUser(
  name: string,
  knows: (password: string) => boolean,
  policy: SecurityPolicy,
  { flow, clock }: FlowMessage,
): void {
  const user = flow.runtime.settings.section(soapSection).users.find((each) => each.name === name);
  // A capture has the verdict in place of the password.
  const isProven = observe(clock, 'wsse password', () => knows(user?.password ?? ''));
  const shown = JSON.stringify(name.slice(0, 100));
  if (!user) throw new Error(`${shown} is not among [[soap.users]]`);
  if (!isProven) throw new Error(`the password of ${shown} is wrong`);
  if (!policy.roles.every((allowed) => allowed.some((role) => user.roles?.includes(role))))
    throw new Error(`${shown} has none of the allowed roles`);
}

/** Gives the user's name. */
export async function checkUsernameToken(
  token: XmlElement,
  policy: SecurityPolicy,
  message: FlowMessage,
  now: number,
): Promise<string> {
  const name = token.element('Username', WSSE)?.text.trim() ?? '';
  const password = token.element('Password', WSSE);
  const nonce = bytesOf(token.element('Nonce', WSSE));
  const created = token.element('Created', WSU);
  const isDigest = password?.attribute('Type') === ValueType.passwordDigest;
  if (!password || (policy.username?.isDigest && !isDigest))
    throw new Error('the UsernameToken lacks the kind of password that the policy asks for');
  if ((isDigest || policy.username?.needsNonce) && !(nonce.length && created))
    throw new Error('the UsernameToken lacks its Nonce or Created');
  if (created) checkTimestamp(token, policy, now);
  const knows = (secret: string): boolean =>
    isDigest
      ? isSame(sha1(nonce, created!.text, secret), bytesOf(password))
      : isSame(sha1(secret), sha1(password.text));
  checkUser(name, knows, policy, message);
  // For as long as any token that was created with this nonce could still pass.
  const lifetime = millisecondsOf(policy, 'timestampTTL') + 2 * millisecondsOf(policy, 'timestampMaxSkew');
  // A digest is remembered itself, since bytes can be moved between its nonce and its time.
  const seen = (isDigest ? bytesOf(password) : sha1(name, nonce)).toString('base64');
  const isNew = async (): Promise<boolean> => message.flow.runtime.state.setIfAbsent(`wsse nonce ${seen}`, lifetime);
  if (nonce.length && !(await observe(message.clock, 'wsse nonce', isNew)))
    throw new Error('the nonce has been used before');
  return name;
}
