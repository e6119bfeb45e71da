import { spawnSync } from 'node:child_process';
import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { packageRoot } from '../../src/platform/package-root.ts';
import { copySample, myelin, startDaemon } from '../support/daemon.ts';
import { api, makeHome, writeFile } from '../support/home.ts';

// These run the built command, since it is Node itself that must load lib/.

test('the sample runs, and its element survives show', async () => {
  const home = copySample('extension');
  const shown = await myelin(['show', home]);
  expect(shown.stdout).toContain(`field="card" keep="4" unless="starts-with(//card, 'GIFT')"`);
  writeFile(home, 'repository/quote.xml', shown.stdout);
  expect(await myelin(['show', join(home, 'repository/quote.xml')])).toEqual({ ...shown, status: 0, stderr: '' });
  const daemon = await startDaemon(home);
  const quote = async (card: string) =>
    (await daemon.request('/quote', { body: JSON.stringify({ price: 200, card }) })).body;
  expect(await quote('4111111111111111')).toBe('{"price":170,"card":"************1111"}');
  expect(await quote('GIFT-123456')).toBe('{"price":170,"card":"GIFT-123456"}');
});

test('the sample type-checks against the exported declarations alone, and a misuse does not', () => {
  const home = copySample('extension');
  mkdirSync(join(home, 'node_modules'));
  symlinkSync(packageRoot, join(home, 'node_modules/myelin-esb'), 'junction');
  writeFile(home, 'package.json', '{"type":"module"}');
  const typeRoots = [join(packageRoot, 'node_modules/@types')];
  const compilerOptions = { strict: true, module: 'NodeNext', noEmit: true, types: ['node'], typeRoots };
  writeFile(home, 'tsconfig.json', JSON.stringify({ compilerOptions }));
  writeFile(home, 'lib/wrong.ts', `import { parseXml } from 'myelin-esb';\nparseXml('<a/>').nothing;`);
  const tsc = join(packageRoot, 'node_modules/typescript/bin/tsc');
  const { stdout } = spawnSync(process.execPath, [tsc], { cwd: home, encoding: 'utf8' });
  expect(stdout.trim().split('\n')).toEqual([expect.stringMatching(/^lib\/wrong\.ts\(2,.*'nothing'/)]);
});

test('every kind of module and package is found, and a broken one stops only itself', async () => {
  const marks = (name: string) => `mediate(c) { c.setProperty('seen', (c.getProperty('seen') ?? '') + '${name} '); }`;
  const names = ['com.acme.ByPath', 'Common', 'Typed', 'Packaged', 'Installed'];
  const home = makeHome({
    artifacts: [
      api(`${names.map((name) => `<class name="${name}"/>`).join('')}<listed/><class name="Stray"/>
        <header name="X-Seen" scope="transport" expression="$ctx:seen"/><respond/>`),
    ],
    files: {
      'lib/com/acme/ByPath.js': `export default class { ${marks('path')} }`,
      'lib/common.cjs': `const { AbstractListMediator } = require('myelin-esb');
        module.exports = { A: class extends AbstractListMediator { static className = 'Common'; ${marks('cjs')} } };`,
      'lib/typed.ts': `import { Base } from './_base.js'; export class T extends Base { static className: string = 'Typed'; }`,
      'lib/_base.ts': `export class Base { ${marks('ts')} }`,
      'lib/pack/package.json': '{"type":"module","exports":{".":{"types":"./x.d.ts","import":"./out/main.js"}}}',
      'lib/pack/out/main.js': `import 'helper'; export class P { static className = 'Packaged'; ${marks('pack')} }`,
      'lib/pack/out/unused.js': 'throw new Error("not an entry")',
      'lib/node_modules/helper/package.json': '{}',
      'lib/node_modules/helper/index.js': '',
      'lib/node_modules/other/package.json': '{}',
      'lib/node_modules/other/index.js': 'throw new Error("not an extension")',
      'lib/node_modules/@acme/ext/package.json': '{"peerDependencies":{"myelin-esb":"*"}}',
      'lib/node_modules/@acme/ext/index.js': `module.exports = class { static className = 'Installed'; ${marks('npm')} }`,
      'lib/node_modules/@acme/ext/META-INF/services/org.apache.synapse.config.xml.MediatorFactory':
        '# one\r\nacme.F\r\n',
      'lib/node_modules/@acme/ext/acme/F.js': `module.exports = class {
        getTagQName() { return { localName: 'listed' }; } createMediator() { return { ${marks('listed')} }; } }`,
      'lib/Stray.mjs': `export default class { mediate() { void Promise.reject(new Error('stray rejection')); } }`,
      'lib/broken.ts': 'export class A {\n  b( {\n}',
      'lib/throws.js': `export {};\nthrow new Error('no licence');`,
    },
  });
  const daemon = await startDaemon(home);
  for (const _ of [1, 2]) expect((await daemon.request('/test')).headers['x-seen']).toBe('path cjs ts pack npm listed');
  const failures = daemon.output().match(/\w+\.\w+:\d+:\d+ error start-failed.*/g);
  expect(failures).toEqual([
    expect.stringMatching(/^broken\.ts:3:/),
    expect.stringMatching(/^throws\.js:2:7.*no licence/),
  ]);
});
