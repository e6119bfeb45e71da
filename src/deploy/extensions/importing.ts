import Module, { register } from 'node:module';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import * as publicApi from '../../index.entry.ts';
import { packageRoot } from '../../platform/package-root.ts';
import { PACKAGE_NAME } from './discovery.ts';
import type { HookData } from './extension-hooks.entry.ts';

let isSupplied = false;

/** Has every `import` and `require` of the package give this server's own copy, whatever is installed in lib/. */
function supplyPackage(): void {
  isSupplied = true;
  Reflect.set(globalThis, Symbol.for(PACKAGE_NAME), publicApi);
  const source = `export const {${Object.keys(publicApi)}} = globalThis[Symbol.for('${PACKAGE_NAME}')];`;
  const data: HookData = {
    packageName: PACKAGE_NAME,
    packageUrl: `data:text/javascript,${encodeURIComponent(source)}`,
  };
  register(pathToFileURL(join(packageRoot, 'dist', 'extension-hooks.js')), { data });
  // The hooks do not see require().
  const { require } = Module.prototype;
  Module.prototype.require = function (this: Module, id: string): unknown {
    return id === PACKAGE_NAME ? publicApi : require.call(this, id);
  };
}

export function importModule(file: string): Promise<Record<string, unknown>> {
  if (!isSupplied) supplyPackage();
  return import(pathToFileURL(file).href);
}
