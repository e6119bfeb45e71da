import { expect, onTestFinished, test, vi } from 'vitest';
import { makeHome, writeFile } from '../../test/support/home.ts';
import { startServer } from '../../test/support/server.ts';
import { PROXY_TYPES } from '../artifacts/proxy/templates.ts';
import { Inspector } from '../server/inspection.ts';
import { command } from './new.ts';

function quietHome() {
  const log = vi.spyOn(console, 'log').mockImplementation(() => {});
  onTestFinished(() => log.mockRestore());
  return makeHome();
}

test.each(PROXY_TYPES)('a new %s proxy has no errors, and is never overwritten', async (type) => {
  const home = quietHome();
  const args = ['proxy', '--type', type, 'Orders', '--home', home];
  expect(await command.run(args)).toBe(0);
  expect((await new Inspector().inspect(home)).problems.filter(({ severity }) => severity === 'error')).toEqual([]);
  await expect(command.run(args)).rejects.toThrow('exists already');
});

test('an API from an OpenAPI file answers with its examples, and publishes it', async () => {
  const home = quietHome();
  const file = writeFile(
    home,
    'shop.yaml',
    `openapi: 3.0.0
servers: [{url: 'https://shop.example/v1/'}]
paths:
  /items/{id}:
    get: {responses: {200: {content: {application/json: {example: {price: '$1 <net>', id: 12345678901234567890}}}}}}
    delete: {responses: {}}
    put: {responses: {204: {description: Stored}}}
    patch: {responses: {2XX: {content: {application/hal+json: {schema: {$ref: '#/components/schemas/Item'}}}}}}
    post: {responses: {201: {content: {application/json: {schema: {$ref: 'item.yaml'}}}}}}
components: {schemas: {Item: {example: {id: 7}}}}
`,
  );
  await command.run(['api', 'Shop', '--openapi', file, '--home', home]);
  const { request } = await startServer({ home });
  const { body } = await request('/v1/items/7');
  expect(JSON.parse(body).price).toBe('$1 <net>');
  expect(body).toContain('12345678901234567890');
  expect((await request('/v1/items/7', { method: 'DELETE' })).status).toBe(501);
  expect(await request('/v1/items/7', { method: 'PUT', body: '{}' })).toMatchObject({ status: 204, body: '' });
  expect(await request('/v1/items/7', { method: 'PATCH' })).toMatchObject({ status: 200, body: '{"id":7}' });
  expect(JSON.parse((await request('/v1?swagger.json')).body).paths).toHaveProperty(['/items/{id}']);
});
