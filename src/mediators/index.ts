import type { MediatorSpec } from '../engine/define.ts';
import { filter } from './flow/filter.ts';
import { variable } from './properties/variable.ts';
import { payloadFactory } from './transform/payload-factory/mediator.ts';

/** One line a mediator. */
export const mediators: readonly MediatorSpec[] = [filter, payloadFactory, variable];
