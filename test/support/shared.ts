import { join } from 'node:path';
import { packageRoot } from '../../src/platform/package-root.ts';

/** Public test data that lives beside the repository. Only test/system may use it. */
export const CORPUS = join(packageRoot, '../shared/corpus');
