import { type Route, spanningKinds } from '../api/route.ts';
import { consoleRoutes } from '../console/routes/index.ts';
import { applicationRoutes } from './applications.ts';
import { artifactRoutes } from './artifacts.ts';
import { editingRoutes } from './editing.ts';
import { healthRoutes } from './health.ts';
import { logRoutes } from './logs.ts';
import { messageRoutes } from './messages.ts';
import { metricsRoutes } from './metrics.ts';
import { registryRoutes } from './registry.ts';
import { resourceRoutes } from './resources.ts';
import { serverRoutes } from './server.ts';
import { sessionRoutes } from './session.ts';
import { statisticsRoutes } from './statistics.ts';
import { switchingRoutes } from './switching.ts';
import { userRoutes } from './users.ts';

/** The route table: one line a group. The first route that fits a request takes it. */
export const routes: readonly Route[] = [
  ...healthRoutes,
  ...sessionRoutes,
  ...spanningKinds(editingRoutes),
  ...applicationRoutes,
  ...artifactRoutes,
  ...logRoutes,
  ...messageRoutes,
  ...metricsRoutes,
  ...registryRoutes,
  ...resourceRoutes,
  ...serverRoutes,
  ...switchingRoutes,
  ...userRoutes,
  ...spanningKinds(statisticsRoutes),
  ...consoleRoutes,
];
