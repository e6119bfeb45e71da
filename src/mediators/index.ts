import type { MediatorSpec } from '../engine/define.ts';
import { cache } from './cache/cache.ts';
import { filter } from './flow/filter.ts';
import { variable } from './properties/variable.ts';
import { throttle } from './throttle/throttle.ts';
import { payloadFactory } from './transform/payload-factory/mediator.ts';

/** One line a mediator. */
export const mediators: readonly MediatorSpec[] = [cache, throttle, filter, payloadFactory, variable];
