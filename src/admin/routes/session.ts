import type { Route } from '../api/route.ts';

export const sessionRoutes: readonly Route[] = [
  // Scripts poll this to see whether the server is up. It says nothing else.
  { method: 'GET', path: '/management', access: 'open', handle: () => ({}) },
  {
    method: 'GET',
    path: '/management/login',
    access: 'open',
    async handle(call) {
      call.user = await call.logins.byPassword(call.request);
      const token = call.logins.issueToken(call.user);
      call.audit('Logged in');
      return { AccessToken: token };
    },
  },
  {
    method: 'GET',
    path: '/management/logout',
    access: 'any user',
    handle({ logins, request }) {
      logins.revokeToken(request);
      return { Message: 'Logout successful' };
    },
  },
];
