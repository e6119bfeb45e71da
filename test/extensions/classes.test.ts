import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { printUnit } from '../../src/deploy/unit.ts';
import { Problems } from '../../src/diagnostics/problems.ts';
import { Compilation } from '../../src/engine/compile.ts';
import { deployTask } from '../../src/engine/extensions/instances.ts';
import { Scope } from '../../src/engine/scope.ts';
import { AbstractListMediator } from '../../src/index.entry.ts';
import { Inspector } from '../../src/server/inspection.ts';
import { startBackend } from '../support/backend.ts';
import { eventually } from '../support/daemon.ts';
import { api, makeHome, temporaryFolder, withNamespace, writeFile } from '../support/home.ts';
import { check, startServer } from '../support/server.ts';

const show = (expression: string) => `<header name="X-Out" scope="transport" expression="${expression}"/><respond/>`;
const onFault = `<faultSequence>${show("concat($ctx:ERROR_CODE, ' ', $ctx:ERROR_MESSAGE)")}</faultSequence>`;

test('properties are converted by the type of their field, set through setters, and computed per message', async () => {
  const server = await startServer({
    artifacts: [
      api(`<class name="P"><property name="count" value=" 2 "/><property name="on" value="TRUE"/>
        <property name="xml"><a xmlns="">b</a></property><property name="who" expression="$trp:Who"/></class>${show('$ctx:out')}`),
    ],
    files: {
      'lib/P.mjs': `export default class { count = 0; on = false; xml; #who; setWho(who) { this.#who = who; }
        mediate(c) { c.setProperty('out', [this.count, this.on, this.xml.text, this.#who]); } }`,
    },
  });
  for (const Who of ['Ann', 'Bo']) {
    expect((await server.request('/test', { headers: { Who } })).headers['x-out']).toBe(`[2,true,"b","${Who}"]`);
  }
});

test('throwing, rejecting and hanging are faults of that message alone; false stops', async () => {
  const server = await startServer({
    toml: '[limits]\nextension_time = 50',
    artifacts: [api(`<class name="Moody"/>${show("'fine'")}`, onFault)],
    files: {
      'lib/Moody.mjs': `export default class { mediate(c) { switch (c.getProperty('Do', 'transport')) {
        case 'throw': throw new Error('no');
        case 'reject': return Promise.reject(Object.assign(new Error('coded'), { errorCode: 42 }));
        case 'hang': return new Promise(() => {});
        case 'stop': return Promise.resolve(false); } } }`,
    },
  });
  const answers = await Promise.all(
    ['throw', 'reject', 'hang', 'stop', 'go'].map((Do) => server.request('/test', { headers: { Do } })),
  );
  expect(answers.map(({ headers, status }) => headers['x-out'] ?? status)).toEqual([
    '0 Moody failed: no',
    '42 coded',
    expect.stringContaining('limits.extension_time'),
    202,
    'fine',
  ]);
});

test('the skeleton in a java-class error is a module that mends it', async () => {
  const artifacts = [api('<class name="com.acme.Gone"><property name="rate" value="1"/></class>')];
  const [problem] = await check({ artifacts });
  expect(problem).toMatchObject({ code: 'java-class', hint: expect.stringContaining('lib/Gone.js') });
  const skeleton = problem!.hint!.slice(problem!.hint!.indexOf('export'));
  expect(await check({ artifacts, files: { 'lib/Gone.js': skeleton } })).toEqual([]);
});

test.each([
  ['<property name="ratee" value="1"/>', 'Did you mean "rate"'],
  ['<property name="rate" value="high"/>', '"rate" takes a number'],
  ['<property name="__proto__" value="x"/>', 'no field'],
  ['<property name="rate"/>', 'needs a value'],
])('%s is refused', async (property, text) => {
  const files = { 'lib/A.mjs': 'export default class { rate = 0; mediate() {} }' };
  const problems = await check({ artifacts: [api(`<class name="A">${property}</class>`)], files });
  expect(problems.map(({ message }) => message)).toEqual([expect.stringContaining(text)]);
});

test('init and destroy follow deployments; check runs neither, and a failed init keeps the old version', async () => {
  const version = (name: string) => api(`<class name="Life"><property name="name" value="${name}"/></class><respond/>`);
  const files = {
    events: '',
    'lib/Life.mjs': `import { appendFileSync } from 'node:fs';
      export default class { name = ''; mediate(c) { c.setPayloadText(this.name); }
        async init({ home }) { this.note = (what) => appendFileSync(home + '/events', what + this.name + ' ');
          if (this.name === 'bad') throw new Error('refused'); this.note('+'); }
        destroy() { this.note('-'); } }`,
  };
  const server = await startServer({ artifacts: [version('a')], files });
  const events = () => readFileSync(join(server.home, 'events'), 'utf8');
  await new Inspector().inspect(server.home);
  await server.deploy('0', version('bad'));
  expect(server.server.deployer.problems).toMatchObject([{ code: 'start-failed' }]);
  expect((await server.request('/test')).body).toBe('a');
  await server.deploy('0', version('b'));
  await eventually(() => expect(events()).toBe('+a +b -a '));
  await server.server.stop();
  expect(events()).toBe('+a +b -a -b ');
});

test('an extension reads the configuration, runs a sequence and injects a message', async () => {
  const backend = await startBackend();
  const server = await startServer({
    artifacts: [
      api(`<class name="User"/>${show('$ctx:mark')}`),
      '<localEntry key="greeting">hello</localEntry>',
      '<sequence name="mark"><property name="mark" value="marked"/></sequence>',
      `<sequence name="audit"><call><endpoint><address uri="${backend.url}"/></endpoint></call></sequence>`,
    ],
    files: {
      'lib/User.mjs': `export default class { async mediate(c) {
        const configuration = c.getConfiguration();
        await c.getEnvironment().injectMessage('audit', (m) => m.setPayloadJSON([configuration.getEntry('greeting')]));
        return configuration.getSequence('mark').mediate(c); } }`,
    },
  });
  expect((await server.request('/test')).headers['x-out']).toBe('marked');
  expect(backend.requests.map(({ body }) => body)).toEqual(['["hello"]']);
});

test('a task gets its properties and the environment, and rejects when its flow fails', async () => {
  const { server, log } = await startServer({
    artifacts: ['<sequence name="tick"><log level="custom"><property name="n" expression="$ctx:n"/></log></sequence>'],
    files: {
      'lib/Tick.mjs': `export default class { to = ''; runs = 0;
        execute(environment) { return environment.injectMessage(this.to, (m) => m.setProperty('n', ++this.runs)); } }`,
    },
  });
  const scope = new Scope(new Compilation(server.runtime.configuration, new Problems(), undefined, 'tick'), {});
  await deployTask('Tick', [{ name: 'to', value: 'tick' }], scope)!();
  expect(log.map(({ text }) => text)).toContain('n = 1');
  await expect(deployTask('Tick', [{ name: 'to', value: 'gone' }], scope)!()).rejects.toThrow('gone');
});

test("check sees a project's lib/, and leaves that of any other folder alone", async () => {
  const problemsAt = async (path: string) => {
    const folder = temporaryFolder();
    writeFile(folder, 'lib/A.mjs', 'export default class { mediate() {} }');
    const file = writeFile(folder, path, withNamespace(api('<class name="A"/>')));
    return (await new Inspector().inspect(file)).problems;
  };
  expect(await problemsAt('src/main/wso2mi/artifacts/apis/a.xml')).toEqual([]);
  expect(await problemsAt('a.xml')).toMatchObject([{ code: 'java-class' }]);
});

const WHEN = `import { AbstractFilterMediator, createElement } from 'myelin-esb';
  class When extends AbstractFilterMediator { test(context) { return this.condition.test(context); } }
  export class Factory {
    getTagQName() { return { namespace: 'urn:x', localName: 'when' }; }
    createMediator(element, loader) {
      const when = Object.assign(new When(), { condition: loader.expression(element, 'test') });
      if (!when.condition) throw new Error('it needs "test"');
      when.addAll(loader.mediators(element));
      return when; } }`;
const WHEN_SERIALIZER = `export const serializer = { getMediatorClassName: () => 'When',
  serializeMediator(parent, when, writer) {
    const element = createElement('shown:when', 'urn:x');
    writer.expression(element, 'test', when.condition);
    writer.mediators(element, when.getList());
    parent.appendChild(element);
    return element; } };`;

test.each([
  ['as written', WHEN, '<x:when'],
  ['by its serializer', WHEN + WHEN_SERIALIZER, '<shown:when'],
])("a factory's filter mediator is shown %s, and runs from what is shown", async (_, module, tag) => {
  const when = `<x:when xmlns:x="urn:x" test="//p:go"><property name="a" value="ran"/>${show('$ctx:a')}</x:when>`;
  const artifact = api(`${when}${show("'skipped'")}`).replace('<resource', '<resource xmlns:p="urn:p"');
  const home = makeHome({ artifacts: [artifact], files: { 'lib/when.mjs': module } });
  const shown = async () => {
    const { units, catalog } = await new Inspector().inspect(home);
    return printUnit(units[0]!, catalog);
  };
  const first = await shown();
  expect(first).toContain(tag);
  writeFile(home, 'repository/0.xml', first);
  expect(await shown()).toBe(first);
  const server = await startServer({ home });
  expect((await server.request('/test', { body: '<go xmlns="urn:p"/>' })).headers['x-out']).toBe('ran');
  expect((await server.request('/test', { body: '<go/>' })).headers['x-out']).toBe('skipped');
});

test("a factory's own error, a mistake in its children, and a taken name are reported", async () => {
  const problems = await check({
    artifacts: [api('\n<when xmlns="urn:x"/>\n<x:when xmlns:x="urn:x" test="1">\n<lgo/></x:when>')],
    files: {
      'lib/when.mjs': WHEN,
      'lib/log.mjs': `import { defineMediator } from 'myelin-esb'; export default defineMediator({ element: 'log', create() {} });`,
    },
  });
  expect(problems.map(({ code, line }) => `${line} ${code}`)).toEqual([
    '1 duplicate',
    '2 invalid-value',
    '4 unknown-element',
  ]);
});

test('a list mediator adds, finds and removes children', () => {
  const [a, b] = [{ mediate() {} }, { mediate() {} }];
  const list = new AbstractListMediator();
  expect([list.addChild(a), list.addAll([]), list.addAll([b, a])]).toEqual([true, false, true]);
  expect([list.removeChild(a), list.removeChild({ mediate() {} }), list.removeChild(-1)]).toEqual([
    true,
    false,
    undefined,
  ]);
  expect(list.getChild(0)).toBe(b);
  expect(list.removeChild(0)).toBe(b);
  expect(list.getList()).toEqual([a]);
});

const BEANS = {
  'lib/beans.mjs': `export class Rates { static className = 'Rates'; constructor(unit) { this.unit = unit; } steps; open() { this.isOpen = true; } }
    export class Pricer { static className = 'Pricer'; rates; fee = 0;
      init() { this.wasReady = this.rates.isOpen; } mediate(c) { c.setProperty('out', { ...this, rates: { ...this.rates } }); } }`,
};
const spring = (beans: string) => [
  api(`<spring bean="pricer" key="beans"/>${show('$ctx:out')}`),
  `<localEntry key="beans"><beans xmlns="http://www.springframework.org/schema/beans">${beans}</beans></localEntry>`,
];

test('spring builds beans with values, lists and references, and starts them in order', async () => {
  const artifacts = spring(`<bean id="pricer" class="Pricer"><property name="rates" ref="rates"/>
      <property name="fee"><value>3</value></property></bean>
    <bean name="rates" class="Rates" init-method="open"><constructor-arg value="EUR"/>
      <property name="steps"><list><value>a</value><map><entry key="k" value="v"/></map></list></property></bean>`);
  const server = await startServer({ artifacts, files: BEANS });
  expect(JSON.parse(String((await server.request('/test')).headers['x-out']))).toEqual({
    rates: { unit: 'EUR', steps: ['a', { k: 'v' }], isOpen: true },
    fee: 3,
    wasReady: true,
  });
});

test.each([
  ['<bean id="pricer" class="com.acme.Java"/>', 'java-class'],
  ['<bean id="other" class="Pricer"/>', 'missing'],
  ['<bean id="pricer" class="Rates"/>', 'invalid-value'],
  ['<bean id="pricer" class="Pricer" factory-method="make"/>', 'unsupported'],
  ['<bean id="pricer" class="Pricer"><property name="rates" ref="pricer"/></bean>', 'unsupported'],
])('spring refuses %s', async (beans, code) => {
  expect(await check({ artifacts: spring(beans), files: BEANS })).toMatchObject([{ code }]);
});
