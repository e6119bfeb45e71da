import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Problems } from '../../diagnostics/problems.ts';
import type { Catalog } from '../../engine/catalog.ts';
import { Discovery } from './discovery.ts';

const MARKS = ['conf/deployment.toml', 'repository', 'src/main/wso2mi', 'src/main/synapse-config', 'synapse.xml'];

/** Only a home's or a project's `lib/` is run: a command may be typed in any folder, whose `lib/` is something else. */
export function hasExtensions(folder: string): boolean {
  return existsSync(join(folder, 'lib')) && MARKS.some((mark) => existsSync(join(folder, mark)));
}

/** Adds to the catalog what the modules in a home's `lib/` export. One that is broken is reported; the others load. */
export async function loadExtensions(home: string, catalog: Catalog, problems: Problems): Promise<void> {
  if (!hasExtensions(home)) return;
  const found = new Discovery(join(home, 'lib'), problems);
  if (found.modules.length === 0 && found.listedClasses.length === 0) return;
  const { Registration } = await import('./registration.ts');
  await new Registration(catalog, problems).add(found);
}
