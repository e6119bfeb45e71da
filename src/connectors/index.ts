import type { MediatorSpec } from '../engine/define.ts';
import { csvOperations } from './csv/operations.ts';
import { emailOperations } from './email/specs.ts';
import { fileOperations } from './file/specs.ts';
import { httpOperations } from './http/operations.ts';
import { utilityOperations } from './utility.ts';

/** One line a connector. Each of its operations is a mediator named `connector.operation`. */
export const connectorOperations: readonly MediatorSpec[] = [
  ...csvOperations,
  ...emailOperations,
  ...fileOperations,
  ...httpOperations,
  ...utilityOperations,
];
