import { wildcardPattern } from '../../platform/wildcard.ts';
import { type Call, type JsonBody, listOf, Refusal, type Route, searched } from '../api/route.ts';
import { isUserName, type User } from '../api/users.ts';

const SHORTEST_PASSWORD = 8;
const MAX_USERS = 1000;
/** There are no others: a user is an administrator or is not. */
const ROLES = ['admin', 'Internal/everyone'];

function rolesOf({ isAdmin }: User): string[] {
  return isAdmin ? ROLES : ROLES.slice(1);
}

async function allUsers({ logins: { users } }: Call): Promise<User[]> {
  const found = await Promise.all((await users.names()).map((name) => users.find(name)));
  return found.filter((user) => user !== undefined);
}

async function list(call: Call): Promise<unknown> {
  const role = call.query.get('role');
  const pattern = wildcardPattern(call.query.get('pattern') || '*');
  const users = searched(call, await allUsers(call), ({ name }) => name).filter(
    (user) => pattern.test(user.name) && (!role || rolesOf(user).includes(role)),
  );
  return listOf(users.map(({ name }) => ({ userId: name })));
}

async function namedUser(call: Call): Promise<User> {
  const user = await call.logins.users.find(call.variables.id!);
  if (!user) throw new Refusal(404, `Specified user ('${call.variables.id}') not found`);
  return user;
}

async function changeableUser(call: Call): Promise<User> {
  const user = await namedUser(call);
  if (user.isConfigured)
    throw new Refusal(403, `"${user.name}" is defined in deployment.toml or data/admin-password; change it there`);
  return user;
}

function newPassword(body: JsonBody, member: string): string {
  const password = body.required(member);
  if (password.length < SHORTEST_PASSWORD)
    throw new Refusal(400, `A password has at least ${SHORTEST_PASSWORD} characters`);
  return password;
}

async function add(call: Call): Promise<unknown> {
  const { users } = call.logins;
  const body = await call.json();
  const userId = body.required('userId');
  if (!isUserName(userId)) throw new Refusal(400, 'A user name has up to 100 letters, digits and _ . @ + -');
  const password = newPassword(body, 'password');
  const names = await users.names();
  if (names.includes(userId)) throw new Refusal(400, `The user "${userId}" already exists`);
  if (names.length >= MAX_USERS) throw new Refusal(400, `There are already ${MAX_USERS} users`);
  await users.save(userId, password, String(body.members.isAdmin) === 'true');
  call.audit(`Added the user "${userId}"`);
  return { userId, status: 'Added' };
}

async function changePassword(call: Call): Promise<unknown> {
  const isOwn = call.variables.id === call.user?.name;
  if (!isOwn && !call.user?.isAdmin) throw new Refusal(403, 'Only an administrator may do this');
  const { name, isAdmin } = await changeableUser(call);
  const body = await call.json();
  const password = newPassword(body, 'newPassword');
  if (password !== body.required('confirmPassword')) throw new Refusal(400, 'The two new passwords differ');
  if (isOwn && !(await call.logins.verify(name, body.required('oldPassword'), call.request)))
    throw new Refusal(400, 'The old password is wrong');
  await call.logins.users.save(name, password, isAdmin);
  call.audit(`Changed the password of "${name}"`);
  return { userId: name, status: 'User password updated successfully.' };
}

async function remove(call: Call): Promise<unknown> {
  const { name } = await changeableUser(call);
  if (name === call.user?.name) throw new Refusal(400, 'Users cannot delete themselves');
  await call.logins.users.remove(name);
  call.audit(`Deleted the user "${name}"`);
  return { userId: name, status: 'Deleted' };
}

async function show(call: Call): Promise<unknown> {
  const user = await namedUser(call);
  return { userId: user.name, isAdmin: user.isAdmin, roles: rolesOf(user) };
}

async function roles(call: Call): Promise<unknown> {
  const { role } = call.variables;
  if (!role) return listOf(searched(call, ROLES, String).map((name) => ({ role: name })));
  if (!ROLES.includes(role)) throw new Refusal(404, `Specified role ('${role}') not found`);
  return { role, users: (await allUsers(call)).filter((user) => rolesOf(user).includes(role)).map(({ name }) => name) };
}

const access = 'administrator';

export const userRoutes: readonly Route[] = [
  { method: 'GET', path: '/management/users', access, handle: list },
  { method: 'POST', path: '/management/users', access, handle: add },
  { method: 'GET', path: '/management/users/{id}', access, handle: show },
  { method: 'PATCH', path: '/management/users/{id}', access: 'any user', handle: changePassword },
  { method: 'DELETE', path: '/management/users/{id}', access, handle: remove },
  { method: 'GET', path: '/management/roles/{role*}', access, handle: roles },
];
