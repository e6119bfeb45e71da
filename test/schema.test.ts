import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { api, withNamespace } from './support/home.ts';
import { artifactValidator, settingsValidator } from './support/schemas.ts';

const SAMPLES = join(import.meta.dirname, '../samples');

function sampleFiles(pattern: RegExp) {
  const names = (readdirSync(SAMPLES, { recursive: true }) as string[]).filter((name) => pattern.test(name));
  expect(names.length).toBeGreaterThan(5);
  return names.map((name) => [name, readFileSync(join(SAMPLES, name), 'utf8')]);
}

test('the XSD takes every sample, and refuses slips', async () => {
  const faultIn = await artifactValidator();
  const artifacts = sampleFiles(/repository.*\.xml$/).filter(([, xml]) =>
    /^(<[?!][\s\S]*?>\s*)*<\w+[^>]*ns\/synapse"/.test(xml!),
  );
  for (const [name, xml] of artifacts) expect(faultIn(xml!), name).toBe('');
  const faultOf = (mediators: string) => faultIn(withNamespace(api(mediators)));
  expect(faultOf('<log level="FULL"/><x:own xmlns:x="urn:x"/>')).toBe('');
  expect(faultOf('<lgo/>')).toContain('lgo');
  expect(faultOf('<log level="loud"/>')).toContain('loud');
  expect(faultOf('<log levle="full"/>')).toContain('levle');
  expect(faultOf('<property value="v"/>')).toContain("'name' is required");
  expect(faultOf('<send><endpoint><failover><endpoint><adress/></endpoint></failover></endpoint></send>')).toContain(
    'adress',
  );
});

test('the JSON Schema takes every sample, and refuses wrong values', async () => {
  const wrongKeys = await settingsValidator();
  for (const [name, toml] of sampleFiles(/deployment\.toml$/)) expect(wrongKeys(toml!), name).toEqual([]);
  expect(wrongKeys('[server]\noffset = "$env{OFFSET}"\nworkers = "auto"')).toEqual([]);
  expect(wrongKeys('[server]\noffset = -1\nworkers = "many"\n[replay]\ntransactions = "yes"')).toEqual([
    '/server/offset',
    '/server/workers',
    '/replay/transactions',
  ]);
});
