import type { Route } from '../../api/route.ts';
import { assetRoutes } from './assets.ts';
import { captureRoutes } from './captures.ts';
import { serviceRoutes } from './services.ts';
import { storeRoutes } from './stores.ts';
import { templateRoutes } from './templates.ts';
import { traceRoutes } from './traces.ts';

const apiRoutes = [...serviceRoutes, ...traceRoutes, ...captureRoutes, ...storeRoutes, ...templateRoutes];

/** The page's files are open; all data is under /console/api, behind the management API's login. */
export const consoleRoutes: readonly Route[] = [
  ...assetRoutes,
  ...apiRoutes.map((route) => ({ ...route, path: `/console/api${route.path}` })),
];
