import { createRequire } from 'node:module';

/** Loads a CommonJS library on first use, where the caller cannot wait for `import()`. */
export const requireLibrary: <T>(name: string) => T = createRequire(import.meta.url);
