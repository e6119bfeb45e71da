import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { encodeText } from '../../src/platform/charset.ts';
import { address, answering, api, withNamespace, writeFile } from '../support/home.ts';
import { startManaged } from '../support/management.ts';

const saying = (word: string, name = 'test') => withNamespace(api(answering(`'${word}'`), '', name));

test('an artifact is added, edited and deleted, and each change is live when the answer comes', async () => {
  const { admin, request, home, log } = await startManaged();
  const added = await admin.call('POST', 'artifacts', saying('one'));
  expect([added.status, added.json.file]).toEqual([201, 'repository/test.xml']);
  expect((await request('/test')).body).toBe('one');
  expect((await admin.get('artifacts')).list).toMatchObject([{ name: 'test', type: 'api', file: added.json.file }]);

  const source = await admin.get('artifacts/source?name=test');
  expect(source.content).toBe(saying('one'));
  expect((await admin.call('PUT', 'artifacts', { ...source, content: saying('two') })).status).toBe(200);
  expect((await request('/test')).body).toBe('two');
  expect((await admin.call('PUT', 'artifacts', { ...source, content: saying('stale') })).status).toBe(409);

  expect((await admin.call('DELETE', 'artifacts?type=api&name=test')).status).toBe(200);
  expect((await request('/test')).status).toBe(404);
  expect(readdirSync(join(home, 'repository'))).toEqual([]);
  expect(log.filter(({ category }) => category === 'audit').at(-1)).toMatchObject({
    text: 'Removed repository/test.xml',
    user: 'admin',
  });
});

test('an edit with an error is refused with its place, and nothing changes', async () => {
  const { admin, request, home } = await startManaged({ artifacts: [api(answering("'one'"))] });
  const broken = withNamespace(api('\n  <respnd/>'));
  const problems = [{ file: 'repository/0.xml', line: 2, column: 3, code: 'unknown-element' }];
  expect((await admin.call('POST', 'artifacts/check?name=test', broken)).json).toMatchObject({
    isValid: false,
    problems,
  });
  expect(await admin.call('PUT', 'artifacts?name=test', broken)).toMatchObject({ status: 400, json: { problems } });
  expect((await admin.call('POST', 'artifacts/check?name=test', saying('two'))).json.isValid).toBe(true);
  for (const [content, code] of [
    [saying('again'), 'duplicate'],
    ['<api', 'malformed'],
    ['<html/>', 'unknown-element'],
  ]) {
    expect((await admin.call('POST', 'artifacts', content)).json.problems[0].code).toBe(code);
  }
  expect(readdirSync(join(home, 'repository'))).toEqual(['0.xml']);
  expect((await request('/test')).body).toBe('one');
});

test('a broken file is listed with its problems, and can be mended', async () => {
  const { admin, request } = await startManaged({ artifacts: [api('<respnd/>')], allowErrors: true });
  expect(await admin.get('artifacts')).toMatchObject({ count: 0, faultyFiles: ['repository/0.xml'] });
  await admin.call('PUT', 'artifacts?file=repository/0.xml', saying('mended'));
  expect((await request('/test')).body).toBe('mended');
  expect(await admin.get('artifacts')).toMatchObject({ count: 1, faultyFiles: [], problems: [] });
});

test('what others need, or shares a file, is not deleted by accident', async () => {
  const { admin } = await startManaged({
    artifacts: [
      api('<sequence key="shared"/>'),
      '<sequence name="shared"><respond/></sequence>',
      '<definitions><localEntry key="a">1</localEntry><localEntry key="b">2</localEntry></definitions>',
    ],
  });
  expect(await admin.call('DELETE', 'artifacts?name=shared')).toMatchObject({
    status: 409,
    json: { problems: [{ file: 'repository/0.xml', code: 'unresolved' }] },
  });
  expect((await admin.call('DELETE', 'artifacts?name=a')).status).toBe(409);
  expect((await admin.call('DELETE', 'artifacts?name=shared&force=true')).status).toBe(200);
});

test('only artifact files can be read or written', async () => {
  const { admin, home } = await startManaged();
  writeFile(home, 'conf/other.xml', '<a/>');
  const files = ['conf/other.xml', 'repository/../conf/other.xml', join(home, 'x.xml'), 'repository/a.js'];
  for (const file of [...files, 'repository/.git/a.xml', 'repository/a\0.xml', `repository/${'a'.repeat(300)}.xml`]) {
    expect((await admin.call('POST', 'artifacts', { file, content: saying('x') })).status, file).toBe(400);
    expect((await admin.call('GET', `artifacts/source?file=${encodeURIComponent(file)}`)).status).toBe(400);
  }
  expect((await admin.call('POST', 'artifacts', saying('x').replace('name="test"', 'name="../../up"'))).json.file).toBe(
    'repository/_up.xml',
  );
  expect(existsSync(join(home, 'x.xml'))).toBe(false);
});

test('a secret is masked in the source, and survives an edit', async () => {
  const { admin, home } = await startManaged({
    artifacts: [
      api(`<property name="db.password" value="s3cret"/><call>${address('http://me:hunter2@127.0.0.1:1/')}</call>`),
    ],
  });
  const { file, content } = await admin.get('artifacts/source?name=test');
  expect(content).not.toMatch(/s3cret|hunter2/);
  await admin.call('PUT', 'artifacts', { file, content: content.replace('<call>', '<log/><call>') });
  expect(readFileSync(join(home, file), 'utf8')).toMatch(/"s3cret"\/><log\/>.*me:hunter2@/);
});

test('a file in the encoding that it declares is read, sent and saved with its letters whole', async () => {
  const { admin, request, home } = await startManaged();
  const declared = `<?xml version="1.0" encoding="ISO-8859-2"?>${saying('Łódź')}`;
  const { file } = (await admin.call('POST', 'artifacts', encodeText(declared, 'iso-8859-2'))).json;
  expect((await request('/test')).body).toBe('Łódź');
  writeFileSync(join(home, file), encodeText(declared, 'iso-8859-2'));
  const source = await admin.get(`artifacts/source?file=${file}`);
  await admin.call('PUT', 'artifacts', { ...source, content: source.content.replace('dź', 'dź!') });
  expect((await request('/test')).body).toBe('Łódź!');
});

test('with hot deployment off, a check deploys nothing', async () => {
  const { admin, request, home } = await startManaged({
    artifacts: [api(answering("'one'"))],
    server: 'hot_deployment = false',
  });
  writeFile(home, 'repository/0.xml', saying('two'));
  expect((await admin.call('POST', 'artifacts/check', saying('x', 'other'))).json.isValid).toBe(true);
  expect((await request('/test')).body).toBe('one');
});

test('checking a store leaves the running one as it is', async () => {
  const store = '<messageStore name="M"/>';
  const { admin, request } = await startManaged({ artifacts: [api('<store messageStore="M"/>'), store] });
  await request('/test');
  expect((await admin.call('POST', 'artifacts/check?name=M', withNamespace(store))).json.isValid).toBe(true);
  await request('/test');
  expect((await admin.get('message-stores?name=M')).size).toBe(2);
});
