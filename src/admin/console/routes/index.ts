import { type Route, spanningKinds } from '../../api/route.ts';
import { assetRoutes } from './assets.ts';
import { captureRoutes } from './captures.ts';
import { fileRoutes } from './files.ts';
import { serviceRoutes } from './services.ts';
import { storeRoutes } from './stores.ts';
import { templateRoutes } from './templates.ts';
import { traceRoutes } from './traces.ts';

const apiRoutes = [
  ...serviceRoutes,
  ...fileRoutes,
  ...traceRoutes,
  ...captureRoutes,
  ...storeRoutes,
  ...templateRoutes,
];

/** The page's files are open; all data is under /console/api, behind the management API's login. */
export const consoleRoutes: readonly Route[] = [
  ...assetRoutes,
  ...spanningKinds(apiRoutes).map((route) => ({ ...route, path: `/console/api${route.path}` })),
];
