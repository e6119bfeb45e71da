import { join } from 'node:path';
import type { Problems } from '../../diagnostics/problems.ts';
import type { Catalog } from '../../engine/catalog.ts';
import { Discovery } from './discovery.ts';

/** Adds to the catalog what the modules in a home's `lib/` export. One that is broken is reported; the others load. */
export async function loadExtensions(home: string, catalog: Catalog, problems: Problems): Promise<void> {
  const found = new Discovery(join(home, 'lib'), problems);
  if (found.modules.length === 0 && found.listedClasses.length === 0) return;
  const { Registration } = await import('./registration.ts');
  await new Registration(catalog, problems).add(found);
}
