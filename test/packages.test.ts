import { readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { eventually, myelin } from './support/daemon.ts';
import { answering, api, makeHome, SYNAPSE, temporaryFolder, withNamespace, writeFile } from './support/home.ts';
import { startServer } from './support/server.ts';
import { zipOf } from './support/zip-files.ts';

interface Part {
  type: string;
  files: Record<string, string>;
  role?: string;
}

function car(
  parts: Record<string, Part>,
  others: Record<string, string | Buffer> = {},
  name = 'Shop',
): Promise<Buffer> {
  const entries = Object.entries(parts);
  const dependencies = entries.map(
    ([part, { role = 'EnterpriseServiceBus' }]) =>
      `<dependency artifact="${part}" version="1.0" include="true" serverRole="${role}"/>`,
  );
  const files = entries.flatMap(([part, { type, files }]) => [
    [
      `${part}_1.0/artifact.xml`,
      `<artifact name="${part}" version="1.0" type="${type}"><file>${Object.keys(files)[0]}</file></artifact>`,
    ],
    ...Object.entries(files).map(([path, text]) => [`${part}_1.0/${path}`, text]),
  ]);
  const manifest = `<artifacts><artifact name="${name}" version="1.0" type="carbon/application">${dependencies.join('')}</artifact></artifacts>`;
  return zipOf({ 'artifacts.xml': manifest, ...Object.fromEntries(files), ...others });
}

const artifact = (xml: string, type = 'synapse/api'): Part => ({ type, files: { 'a.xml': withNamespace(xml) } });
const item = (file: string, path: string) =>
  `<item><file>${file}</file><path>${path}</path><properties><property key="unit" value="kg"/></properties></item>`;
const resource = (text: string): Part => ({
  type: 'registry/resource',
  files: {
    'registry-info.xml': `<resources>${item('t.txt', '/_system/governance/texts')}</resources>`,
    'resources/t.txt': text,
  },
});
const reading = (...keys: string[]) => api(answering(...keys.map((key) => `get-property('registry', '${key}')`)));
const shop = (text: string, more: Record<string, Part> = {}) =>
  car({ Api: artifact(reading('gov:texts/t.txt', 'gov:/texts/t.txt@unit')), Text: resource(text), ...more });

test('an application deploys hot with its resources, which are fresh after a redeploy and gone with it', async () => {
  const { request, home, log } = await startServer({ server: 'hot_deployment = true' });
  const answers = (body: string) => eventually(async () => expect((await request('/test')).body).toBe(body));
  const file = writeFile(home, 'repository/deployment/server/carbonapps/shop.car', await shop('one'));
  await answers('one|kg');
  expect(log.map(({ text }) => text)).toContain('Successfully Deployed Carbon Application : Shop_1.0');
  writeFile(home, 'repository/deployment/server/carbonapps/shop.car', await shop('two'));
  await answers('two|kg');
  rmSync(file);
  await answers('');
  await eventually(() => expect(readdirSync(join(home, 'data/unpacked'))).toEqual([]));
});

test('an application with one bad artifact, or cut short, changes nothing', async () => {
  const { request, home, server } = await startServer({ files: { 'repository/shop.car': await shop('good') } });
  const broken = await shop('bad', {
    Other: artifact(api('<respond/>', '', 'other')),
    Broken: artifact('<sequence name="s">\n<nope/></sequence>', 'synapse/sequence'),
  });
  for (const [bytes, place] of [
    [broken, 'shop.car!/Broken_1.0/a.xml:2'],
    [broken.subarray(0, 300), 'shop.car:1'],
  ] as const) {
    writeFile(home, 'repository/shop.car', bytes);
    await server.deployer.deploy();
    expect([(await request('/test')).body, (await request('/other')).status]).toEqual(['good|kg', 404]);
    expect(server.deployer.problems.map(({ file, line }) => `${file}:${line}`)).toEqual([
      join(home, 'repository', place),
    ]);
    expect(server.deployer.faulty).toHaveLength(1);
  }
});

test('embedded applications, collections, roles and declared values are honoured', async () => {
  const collection: Part = {
    type: 'registry/resource',
    files: {
      'registry-info.xml':
        '<resources><collection><directory>d</directory><path>/_system/config/all</path></collection></resources>',
      'resources/d/e/f.txt': 'deep',
    },
  };
  const outer = await car(
    {
      Api: artifact(api(answering("get-property('registry', 'conf:/all/e/f.txt')", '${configs.region}'))),
      Config: { type: 'config/property', files: { 'config.properties': 'region:string\nunset:string' } },
      Elsewhere: { type: 'service/dataservice', role: 'SomeOtherServer', files: { 'd.dbs': '<data/>' } },
    },
    { 'dependencies/inner.car': await car({ Folder: collection }, {}, 'Inner') },
  );
  const { request, server } = await startServer({ files: { 'repository/outer.car': outer, '.env': 'region=north' } });
  expect((await request('/test')).body).toBe('deep|north');
  expect(server.deployer.problems.map(({ code }) => code)).toEqual(['unresolved', 'note']);
});

test('an application is refused when it is repeated, too large, or names a path outside itself', async () => {
  const outside = (await car({}, { 'zz/x.txt': 'x' }, 'Outside')).toString('latin1').replaceAll('zz/x.txt', '../x.txt');
  const { server } = await startServer({
    allowErrors: true,
    toml: '[limits]\narchive_bytes = 5000',
    files: {
      'repository/a.car': await car({}),
      'repository/b.car': await car({}),
      'repository/c.car': await car({}, { 'big.txt': 'x'.repeat(6000) }, 'Big'),
      'repository/d.car': Buffer.from(outside, 'latin1'),
      'repository/e.car': await car(
        { Part: { type: 'synapse/api', files: { 'a.xml': '' } } },
        {
          'Part_1.0/artifact.xml':
            '<artifact name="Part" version="1.0" type="synapse/api"><file>../../x</file></artifact>',
        },
        'E',
      ),
    },
  });
  expect(server.deployer.problems.map(({ message }) => message)).toEqual(
    ['already deployed', 'archive_bytes', 'outside itself', 'no file inside its folder'].map((cause) =>
      expect.stringContaining(cause),
    ),
  );
});

const CURRENT = {
  'pom.xml': '<project/>',
  'src/main/wso2mi/artifacts/apis/a.xml': withNamespace(
    api(
      `<sequence key="resources:flows/s.xml"/>${answering("get-property('registry', 'gov:t.txt')", "get-property('registry', 'gov:t.txt@unit')", '$ctx:p')}`,
    ),
  ),
  'src/main/wso2mi/resources/flows/s.xml': `<sequence ${SYNAPSE}><property name="p" expression="\${configs.region}"/></sequence>`,
  'src/main/wso2mi/resources/conf/config.properties': 'region:string',
  'src/main/wso2mi/resources/registry/gov/t.txt': 'ten',
  'src/main/wso2mi/resources/registry/artifact.xml': `<artifacts><artifact type="registry/resource">${item('t.txt', '/_system/governance')}</artifact></artifacts>`,
  'src/test/wso2mi/fixture.xml': withNamespace(api('<drop/>')),
  'target/copy.xml': withNamespace(api('<drop/>')),
  '.env': 'region=north',
};

test('a source project is its own home, and edits to its resources apply', async () => {
  const home = makeHome({ files: CURRENT });
  rmSync(join(home, 'repository'), { recursive: true });
  const { request } = await startServer({ home });
  expect((await request('/test')).body).toBe('ten|kg|north');
  writeFile(home, 'src/main/wso2mi/resources/registry/gov/t.txt', 'eleven');
  await eventually(async () => expect((await request('/test')).body).toBe('eleven|kg|north'));
});

test('a project of the older layout runs from repository/', async () => {
  const { request } = await startServer({
    files: {
      'repository/shop/pom.xml': '<project/>',
      'repository/shop/Configs/artifact.xml': '<artifacts><artifact type="synapse/api"/></artifacts>',
      'repository/shop/Configs/src/main/synapse-config/api/a.xml': withNamespace(
        api('<sequence key="conf:/flows/s.xml"/>'),
      ),
      'repository/shop/Registry/artifact.xml': `<artifacts><artifact type="registry/resource">${item('s.xml', '/_system/config/flows')}</artifact></artifacts>`,
      'repository/shop/Registry/s.xml': `<sequence ${SYNAPSE}>${answering("'older'")}</sequence>`,
    },
  });
  expect((await request('/test')).body).toBe('older');
});

test('check on a project ends with what runs and what is left to port', async () => {
  const cwd = temporaryFolder();
  for (const [path, text] of Object.entries(CURRENT)) writeFile(cwd, path, text);
  writeFile(
    cwd,
    'src/main/wso2mi/artifacts/sequences/s.xml',
    withNamespace('<sequence name="s">\n<jira.find/>\n<jira.find/></sequence>'),
  );
  writeFile(cwd, 'src/main/wso2mi/artifacts/data-services/d.dbs', '<data/>');
  const { status, stdout } = await myelin(['check'], { cwd });
  expect(status).toBe(1);
  expect(stdout.slice(stdout.indexOf('Artifacts that'))).toBe(`Artifacts that run as they are: 1 of 3.
To port:
  connector: the operation <jira.find> of the connector "jira" is not available
    src/main/wso2mi/artifacts/sequences/s.xml:2:1
    src/main/wso2mi/artifacts/sequences/s.xml:3:1
  unsupported: data services are not supported
    src/main/wso2mi/artifacts/data-services/d.dbs:1:1
`);
});

test('an API serves the OpenAPI document that it publishes, or else one made from its resources', async () => {
  const { request } = await startServer({
    artifacts: [
      '<api name="Shop" context="/shop" version="2" version-type="url"><resource methods="GET PUT" uri-template="/items/{id}?full={f}"/></api>',
      '<api name="Own" context="/own" publishSwagger="/_system/governance/own.yaml"><resource/></api>',
    ],
    files: { 'registry/governance/own.yaml': 'openapi: 3.0.0\ninfo:\n  title: Mine\n' },
  });
  const made = JSON.parse((await request('/Shop:2?swagger.json')).body);
  expect(Object.keys(made.paths['/items/{id}'])).toEqual(['get', 'put']);
  expect(made.paths['/items/{id}'].get.parameters).toMatchObject([
    { name: 'id', in: 'path' },
    { name: 'full', in: 'query' },
  ]);
  expect((await request('/shop/2?swagger.yaml')).body).toMatch(/^openapi: 3.0.1\ninfo:\n {2}title: Shop/);
  expect(JSON.parse((await request('/own?swagger.json')).body)).toEqual({ openapi: '3.0.0', info: { title: 'Mine' } });
});

test("a write to an application's resource shows under every spelling of its key", async () => {
  const write = '<property name="gov:/texts/t.txt" value="new" scope="registry"/>';
  const Api = artifact(api(write + answering("get-property('registry', 'texts/t.txt')")));
  const { request } = await startServer({ files: { 'repository/a.car': await car({ Api, Text: resource('old') }) } });
  expect((await request('/test')).body).toBe('new');
});

test('what show prints of an application with a datasource loads again', async () => {
  const xml = `<datasource><name>Shop</name><definition type="RDBMS">
    <configuration><url>jdbc:postgresql://127.0.0.1:1/shop</url></configuration></definition></datasource>`;
  const Db = { type: 'datasource/datasource', files: { 'db.xml': xml } };
  const folder = temporaryFolder();
  const shown = await myelin(['show', writeFile(folder, 'a.car', await car({ Db, Api: artifact(api('<respond/>')) }))]);
  expect(shown.stdout).toContain('<datasource');
  expect(await myelin(['show', writeFile(folder, 'a.xml', shown.stdout)])).toEqual(shown);
});

test('a published OpenAPI document keeps its text, and in the other format its digits', async () => {
  const yaml = '# Ours\nmaximum: 9223372036854775807\n';
  const json = '{ "maximum": 9223372036854775807 }';
  const { request } = await startServer({
    artifacts: ['yaml', 'json'].map(
      (name) => `<api name="${name}" context="/${name}" publishSwagger="${name}"><resource/></api>`,
    ),
    files: { 'registry/governance/yaml': yaml, 'registry/governance/json': json },
  });
  const paths = ['/yaml?swagger.yaml', '/yaml?swagger.json', '/json?swagger.json', '/json?swagger.yaml'];
  const bodies = await Promise.all(paths.map(async (path) => (await request(path)).body));
  expect(bodies).toEqual([yaml, json.replaceAll(' ', ''), json, yaml.replace('# Ours\n', '')]);
});
