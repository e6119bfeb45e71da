import type { MediatorSpec } from '../engine/define.ts';

/** One line a connector. Each of its operations is a mediator named `connector.operation`. */
export const connectorOperations: readonly MediatorSpec[] = [];
