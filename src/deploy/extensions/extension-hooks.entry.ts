// Node's module hooks for lib/: they supply the package `myelin-esb`, and compile TypeScript.

import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import type { InitializeHook, LoadHook, ResolveHook } from 'node:module';
import { fileURLToPath } from 'node:url';
import type { TransformFailure } from 'esbuild';
import { decodeUserFile } from '../../platform/charset.ts';

export interface HookData {
  readonly packageName: string;
  readonly packageUrl: string;
}

const TYPESCRIPT = /^file:.*\.[cm]?ts$/;

let data: HookData;
let compiling = 0;

export const initialize: InitializeHook<HookData> = (given) => {
  data = given;
};

export const resolve: ResolveHook = (specifier, context, next) => {
  if (specifier === data.packageName) return { url: data.packageUrl, format: 'module', shortCircuit: true };
  const { parentURL = '' } = context;
  if (!TYPESCRIPT.test(parentURL) || !specifier.startsWith('.')) return next(specifier, context);
  // TypeScript's own ways to name a .ts file.
  const spellings = [specifier.replace(/\.([cm]?)js$/, '.$1ts'), `${specifier}.ts`, `${specifier}/index.ts`];
  const found = spellings.find((spelling) => spelling.endsWith('ts') && existsSync(new URL(spelling, parentURL)));
  return next(found ?? specifier, context);
};

export const load: LoadHook = async (url, context, next) => {
  if (!TYPESCRIPT.test(url)) return next(url, context);
  const file = fileURLToPath(url);
  const { transform, stop } = await import('esbuild');
  compiling++;
  try {
    const options = { loader: 'ts', format: 'esm', target: 'node20', keepNames: true, sourcefile: file } as const;
    return {
      format: 'module',
      source: (await transform(decodeUserFile(await readFile(file)), options)).code,
      shortCircuit: true,
    };
  } catch (error) {
    const { text, location } = (error as Partial<TransformFailure>).errors?.[0] ?? {};
    if (!location) throw error;
    throw Object.assign(new SyntaxError(text), { stack: `at ${url}:${location.line}:${location.column + 1}` });
  } finally {
    // Its helper process would otherwise stay for the life of the server.
    if (--compiling === 0) await stop();
  }
};
