import { expect, test } from 'vitest';
import { builtInCatalog } from '../src/server/assemble.ts';
import { elementReference } from './support/element-reference.ts';

test('the element reference is current (run this file with --update to write it)', async () => {
  await expect(elementReference(builtInCatalog())).toMatchFileSnapshot('../docs/elements.md');
});
