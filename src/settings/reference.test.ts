import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { keyReference } from './reference.ts';
import { sections } from './sections/index.ts';

const PAGE = fileURLToPath(new URL('../../docs/configuration.md', import.meta.url));
const MARK = '<!-- Generated from here on: npx vitest run src/settings/reference.test.ts --update -->';

test('the key reference is current (run this file with --update to write it)', async () => {
  const [prose] = readFileSync(PAGE, 'utf8').split(MARK);
  await expect(`${prose}${MARK}\n\n${keyReference(sections)}`).toMatchFileSnapshot(PAGE);
});
