import type { MediatorSpec } from '../engine/define.ts';
import { fileOperations } from './file/specs.ts';

/** One line a connector. Each of its operations is a mediator named `connector.operation`. */
export const connectorOperations: readonly MediatorSpec[] = [...fileOperations];
