import { publicEncrypt } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { makeCertificate, makeJksStore } from '../../test/support/certificates.ts';
import { settingsOf } from '../../test/support/settings.ts';
import { encodeText } from '../platform/charset.ts';
import { adminSection } from './sections/admin.ts';
import { datasourceSection } from './sections/datasource.ts';
import { generalSection } from './sections/general.ts';
import { httpListenerSection, httpSection, httpSenderSection } from './sections/http.ts';
import { limitsSection } from './sections/limits.ts';
import { mediationSection } from './sections/mediation.ts';
import { serverSection } from './sections/server.ts';
import { defineSection, key } from './spec.ts';

const heads = (report: string[]) => report.map((line) => line.replace(/^conf\/deployment.toml:|: .*/gs, ''));

describe('deployment.toml', () => {
  test('the shipped file is clean and has no offset; an empty home has MI’s', () => {
    const shipped = settingsOf(readFileSync(new URL('../../conf/deployment.toml', import.meta.url), 'utf8'));
    expect([shipped.report, shipped.settings.section(serverSection).offset]).toEqual([[], 0]);
    const empty = settingsOf({});
    expect([empty.report, empty.settings.section(serverSection).offset]).toEqual([[], 10]);
  });

  test.each([
    '[mediation]\nsynapse.global_timeout_interval = 5000',
    "[mediation]\n'synapse.global_timeout_interval' = '5000'",
    '[mediation.synapse]\nglobal_timeout_interval = "5s"',
    'mediation = { synapse = { global_timeout_interval = 5_000 } }',
    "[synapse_properties]\n'synapse.global_timeout_interval' = 5000",
  ])('every spelling is the same key: %j', (toml) => {
    const { settings, report } = settingsOf(toml);
    expect([report, settings.section(mediationSection).globalTimeout]).toEqual([[], 5000]);
    expect(settings.synapseProperty('synapse.global_timeout_interval')).toBe('5000');
  });

  test('values are typed, and the command line overrides the offset', () => {
    const toml = '[server]\noffset = 1\nworkers = "auto"\nhot_deployment = "FALSE"\n[limits]\nbody_bytes = "1.5 MB"';
    const { settings } = settingsOf(toml, { systemProperties: { portOffset: '7' } });
    const expected = { offset: 7, workers: availableParallelism(), hotDeployment: false };
    expect(settings.section(serverSection)).toMatchObject(expected);
    expect(settings.section(limitsSection).bodyBytes).toBe(1_572_864);
  });

  const text = '# é\n[server]\nhostname = "café"\n  offset = "x"\n';
  test.each([
    ['a BOM and CRLF', Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`)],
    ['UTF-16', Buffer.from(`\ufeff${text}`, 'utf16le')],
    ['Latin-1', Buffer.from(text, 'latin1')],
  ])('a file in %s reads like a clean one', (name, bytes) => {
    const { settings, report } = settingsOf({ 'conf/deployment.toml': bytes });
    const expected = [...(name === 'Latin-1' ? ['3:1 info note'] : []), '4:3 error invalid-value'];
    expect([settings.section(serverSection).hostname, heads(report)]).toEqual(['café', expected]);
  });

  test('one run reports every problem, with its place and a hint', () => {
    const lines = [
      '[server]',
      'hostname = $env{HOST}',
      'ofset = 1',
      'service_path = "C:\\dir"',
      'workers = 0',
      'workers = 2',
    ];
    const { report } = settingsOf(
      [...lines, '[log]', 'levels.http = "wran"', '[user_store]', 'a = 1', 'b = 2'].join('\n'),
    );
    expect(
      heads(report)
        .map((head) => head.replace(/:\d+/, ''))
        .sort(),
    ).toEqual([
      '10 warning no-effect',
      '2 error malformed',
      '3 warning unknown-setting',
      '4 error malformed',
      '5 error invalid-value',
      '6 error duplicate',
      '8 error invalid-value',
    ]);
    expect(report.join('\n')).toMatch(/need quotes.*single ones.*Did you mean "server.offset"/s);
  });

  test.each([
    '[transport.http]\nlistener.verify_clinet = "require"',
    '[transport.http]\nlistener.verifyClient = "require"',
    '[transport.http]\nverify_client = "require"',
    '[transport.http]\nlistener.parameter.SSLVerifyClent = "require"',
    '[trustore]\nfile_name = "trust.jks"',
    '[admin]\nenabled = false',
  ])('a misspelt security key is an error: %j', (toml) => {
    expect(heads(settingsOf(toml).report)).toEqual(['2:1 error unknown-setting']);
  });

  test('arrays of tables keep their open tables, and each is checked', () => {
    const { settings, report } = settingsOf(
      '[[datasource]]\nid = "a"\n[datasource.pool_options]\nmaxActive = 5\n[[datasource]]\nurl = "x"\nusernme = "u"',
    );
    const [only, ...rest] = settings.section(datasourceSection).datasources;
    expect([only.id, [...only.pool], only.at.line, rest]).toEqual(['a', [['maxActive', '5']], 1, []]);
    expect(heads(report)).toEqual(['5:1 error missing', '7:1 error unknown-setting']);
    expect(settingsOf('[datasource]\nid = "a"').report).toEqual([expect.stringContaining('[[datasource]]')]);
  });
});

describe('placeholders', () => {
  const hostname = (value: string, options = {}) => {
    const files = {
      'conf/deployment.toml': `[server]\nhostname = "${value}"\n[secrets]\ns = "[$env{B}]"\n[system.parameter]\n'p.q' = "toml"`,
      '.env': '\ufeffA=file\r\nexport B="from file"\r\n',
    };
    const { settings, report, home } = settingsOf(files, {
      env: { A: '$env{B}' },
      systemProperties: { A: 'sys' },
      ...options,
    });
    return [settings.section(serverSection).hostname.replace(home, 'HOME'), ...heads(report)];
  };

  test.each([
    ['<$env{A}|$env{B}>', '<$env{B}|from file>'],
    ['$sys{A} $sys{p.q}', 'sys toml'],
    ['${A} ${B} ${carbon.home}/x', 'sys from file HOME/x'],
    ['$secret{s}', 'from file'],
    ['$ref{server.offset} $ref{server.service_path}', '10 services'],
  ])('%s', (value, expected) => expect(hostname(value)).toEqual([expected]));

  test('one without a value is an error, except when checking', () => {
    for (const value of ['$env{toString}', '$sys{B}', '$secret{t}', '$ref{no.such}']) {
      expect(hostname(value)).toEqual(['localhost', '2:1 error unresolved']);
    }
    expect(hostname('$env{NONE}', { checking: true })).toEqual(['localhost', '2:1 warning unresolved']);
    expect(hostname('a${none}')).toEqual(['a${none}', '2:1 warning unresolved']);
    expect(hostname('$ref{server.hostname}').slice(1)).toEqual(['2:1 error conflict']);
  });

  test('an encrypted secret is opened with the internal key store, and a foreign one is named', () => {
    const owner = makeCertificate({ keyType: 'rsa' });
    const ciphertext = publicEncrypt(owner.cert, Buffer.from('sésame')).toString('base64');
    const { settings, report } = settingsOf({
      'internal.jks': makeJksStore({ password: 'pw', keys: { main: owner } }),
      'conf/deployment.toml': `[secrets]\ngood = "${ciphertext}"\nbad = "${'A'.repeat(344)}"\nbare = "hunter2"
        [keystore]\nprimary.password = "pw"\ninternal.file_name = "internal.jks"`,
    });
    expect([settings.secret('good'), settings.secret('bad'), settings.secret('none')]).toEqual([
      'sésame',
      undefined,
      undefined,
    ]);
    expect(heads(report)).toEqual(['3:1 error invalid-value', '4:1 error invalid-value']);
    expect(report.join()).not.toContain('hunter2');
  });
});

test('.env is read as people write it', () => {
  const lines = ['A=a#b # note', '  ', '  B = "x\\ny" # note', "C='two", "lines'", '# D=1', 'stray', 'E='];
  const { settings, report } = settingsOf({ '.env': lines.join('\r\n') });
  expect(settings.env).toEqual({ A: 'a#b', B: 'x\ny', C: 'two\nlines', E: '' });
  expect(heads(report)).toEqual(['.env:7:1 warning malformed']);
});

test('file.properties is read again after its interval', () => {
  vi.useFakeTimers({ toFake: ['Date'] });
  onTestFinished(() => void vi.useRealTimers());
  const systemProperties = { 'file.properties.sync.interval': '5' };
  const { settings, home } = settingsOf({ 'conf/file.properties': 'url = one' }, { systemProperties });
  expect(settings.fileProperty('url')).toBe('one');
  writeFileSync(join(home, 'conf/file.properties'), 'url = two');
  expect(settings.fileProperty('url')).toBe('one');
  vi.advanceTimersByTime(5000);
  expect(settings.fileProperty('url')).toBe('two');
});

describe('an Apache Synapse home', () => {
  const axis2 = `<axisconfig>
    <parameter name="SynapseConfig.ServerName">east</parameter>
    <transportReceiver name="https" class="org.apache.synapse.transport.nhttp.HttpCoreNIOSSLListener">
      <parameter name="port" locked="false">9443</parameter>
      <parameter name="keystore"><KeyStore><Location>lib/identity.jks</Location></KeyStore></parameter>
    </transportReceiver>
    <transportSender name="http"><parameter name="warnOnHTTP500">text/xml|none</parameter></transportSender>
  </axisconfig>`;

  test('has the transports and parameters of its axis2.xml, and no offset', () => {
    const { settings, report, home } = settingsOf({
      'repository/conf/axis2.xml': axis2,
      'repository/conf/synapse.properties': 'synapse.global_timeout_interval=9 \nsynapse.threads.core=3',
      'repository/conf/passthru-http.properties': 'http.socket.timeout=77',
    });
    const listener = {
      enable: false,
      securedEnable: true,
      securedPort: 9443,
      keyStore: join(home, 'lib/identity.jks'),
    };
    expect(settings.section(httpListenerSection)).toMatchObject(listener);
    expect(settings.section(httpSenderSection)).toMatchObject({
      securedEnable: false,
      warnOn500: ['text/xml', 'none'],
    });
    expect([settings.section(httpSection).socketTimeout, settings.section(mediationSection).globalTimeout]).toEqual([
      77, 9,
    ]);
    expect([settings.section(serverSection).offset, settings.serverName]).toEqual([0, 'east']);
    expect(settings.positionOf('transport.http.listener.secured_port')).toMatchObject({ line: 4, column: 7 });
    expect(heads(report)).toEqual(['repository/conf/synapse.properties:2:1 warning no-effect']);
  });

  test('yields to deployment.toml', () => {
    const files = {
      'repository/conf/axis2.xml': axis2,
      'conf/deployment.toml': 'transport.http.listener.secured_port = 1',
    };
    expect(settingsOf(files).settings.section(httpListenerSection).securedPort).toBe(1);
  });

  test('gives nested parameters as an array of tables', () => {
    const factory =
      '<parameter name="default"><parameter name="java.naming.provider.url">tcp://broker</parameter></parameter>';
    const { settings } = settingsOf({
      'conf/axis2.xml': `<axisconfig><transportSender name="x">${factory}</transportSender></axisconfig>`,
    });
    const columns = { name: key.string('name', ''), parameters: key.table('parameter', '') };
    const factories = key.tables('sender', '', columns, { aliases: ['axis2.factories.sender.x'] });
    expect(settings.section(defineSection({ table: 'x', summary: '', keys: { factories } })).factories).toMatchObject([
      { name: 'default', parameters: new Map([['java.naming.provider.url', 'tcp://broker']]) },
    ]);
  });

  test('reports a broken axis2.xml with its place', () => {
    const { report } = settingsOf({ 'repository/conf/axis2.xml': '<axisconfig>\n<a></b></axisconfig>' });
    expect(report).toEqual([expect.stringMatching(/^repository\/conf\/axis2.xml:2:\d+ error malformed/)]);
  });
});

test('a fraction of a unit is rounded', () => {
  const { settings, report } = settingsOf('[limits]\nhead_timeout = "1.1s"\nbody_bytes = "0.1 MB"');
  expect(report).toEqual([]);
  expect(settings.section(limitsSection)).toMatchObject({ headTimeout: 1100, bodyBytes: 104_858 });
});

test("upstream's keys move and close the management ports", () => {
  const { settings, report } = settingsOf(
    '[mediation]\ninternal_http_api_enable = false\ninternal_http_api_port = 1\ninternal_https_api_port = 2',
  );
  expect(report).toEqual([]);
  expect(settings.section(adminSection)).toMatchObject({ enable: false, port: 1, securedPort: 2 });
});

test.each([
  ['GBK', '订单', /^conf\/file.properties:2:7 warning malformed/],
  ['Shift_JIS', 'アイウエ', /^conf\/file.properties:2:7 warning malformed/],
  ['windows-1251', 'заказ', /^conf\/file.properties:2:7 warning malformed/],
  ['ISO-8859-1', 'ação', /^conf\/file.properties:2:1 info note/],
])('a value in %s is not guessed at in silence', (charset, value, expected) => {
  const { report } = settingsOf({ 'conf/file.properties': encodeText(`# ${value}\nqueue=${value}`, charset) });
  expect(report).toEqual([expect.stringMatching(expected)]);
});

test("conf/datasources adds to deployment.toml's datasources, without Carbon's own", () => {
  const one = (name: string, options: string, type = 'RDBMS') =>
    `<datasource><name>${name}</name><jndiConfig><name>jdbc/${name}DS</name></jndiConfig>
      <definition type="${type}"><configuration>${options}</configuration></definition></datasource>`;
  const { settings, report } = settingsOf({
    'conf/deployment.toml': '[secrets]\ndb = "[hush]"\n[[datasource]]\nid = "Old"\nurl = "jdbc:mysql://new/a"',
    'conf/datasources/master-datasources.xml': `<datasources-configuration xmlns:v="urn:vault"><datasources>${[
      one('WSO2_CARBON_DB', '<url>jdbc:h2:./carbon</url><password v:secretAlias="absent"/>'),
      one('Old', '<url>jdbc:mysql://old/a</url>'),
      one('Sheet', '', 'EXCEL'),
      one(
        'Shop',
        `<url>jdbc:postgresql://db/shop</url><username>esb</username><password v:secretAlias="db">x</password>
        <maxActive>5</maxActive><dataSourceProps><property name="ssl">true</property></dataSourceProps>`,
      ),
    ].join('')}</datasources></datasources-configuration>`,
  });
  expect(report).toEqual([expect.stringMatching(/master-datasources.xml:3:\d+ warning unsupported.*"Sheet"/)]);
  expect(settings.section(datasourceSection).datasources).toMatchObject([
    { id: 'Old', url: 'jdbc:mysql://new/a' },
    {
      id: 'Shop',
      jndiName: 'jdbc/ShopDS',
      url: 'jdbc:postgresql://db/shop',
      username: 'esb',
      password: 'hush',
      pool: new Map([['maxActive', '5']]),
      properties: new Map([['ssl', 'true']]),
    },
  ]);
});

test('a datasource file that cannot be used does not keep the server from starting', () => {
  const { settings, report } = settingsOf({
    'conf/datasources/a-datasources.xml': '<datasources-configuration>',
    'conf/datasources/b-datasources.xml': `<datasources-configuration xmlns:v="urn:vault"><datasources><datasource/>
      <datasource><name>BPS_DS</name><definition><configuration><password v:secretAlias="bps"/></configuration></definition></datasource>
    </datasources></datasources-configuration>`,
  });
  expect(report).toEqual([
    expect.stringContaining('warning malformed'),
    expect.stringMatching(/warning unsupported.*no <name>/),
    expect.stringMatching(/warning unsupported.*"BPS_DS".*no "bps"/),
  ]);
  expect(settings.section(datasourceSection).datasources).toEqual([]);
});

test('[[tables]] in place of a plain key are an error only where the key protects the server', () => {
  expect(settingsOf('[[server.hostname]]\n[[admin.bind_address]]').report.toSorted()).toEqual([
    expect.stringMatching(/:1:\d+ warning invalid-value: server.hostname is no array/),
    expect.stringMatching(/:2:\d+ error invalid-value: admin.bind_address is no array/),
  ]);
});

test('synapse-handlers.xml names global handlers, unless MI has generated it', () => {
  const xml = `<handlers><handler name="stock" class="org.wso2.carbon.mediation.initializer.handler.ProxyLogHandler"/>
    <handler name="gate" class="com.acme.Gate"><parameter name="realm" value="shop"/></handler></handlers>`;
  const { settings, report } = settingsOf({ 'repository/conf/synapse-handlers.xml': xml });
  expect(report).toEqual([expect.stringMatching(/:1:11 warning no-effect/)]);
  expect(settings.section(generalSection).handlers).toMatchObject([
    { name: 'gate', className: 'com.acme.Gate', parameters: new Map([['realm', 'shop']]) },
  ]);
  const generated = settingsOf({ 'conf/deployment.toml': '', 'conf/synapse-handlers.xml': xml });
  expect(generated.settings.section(generalSection).handlers).toEqual([]);
});
