import type { MediatorSpec } from '../engine/define.ts';
import { filter } from './flow/filter.ts';

/** One line a mediator. */
export const mediators: readonly MediatorSpec[] = [filter];
