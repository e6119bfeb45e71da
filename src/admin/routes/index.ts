import type { Route } from '../api/route.ts';
import { editingRoutes } from './editing.ts';
import { healthRoutes } from './health.ts';
import { sessionRoutes } from './session.ts';
import { statisticsRoutes } from './statistics.ts';

/** The route table: one line a group. The first route that fits a request takes it. */
export const routes: readonly Route[] = [...healthRoutes, ...sessionRoutes, ...editingRoutes, ...statisticsRoutes];
