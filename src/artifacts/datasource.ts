import { connectionRequest, DATASOURCES } from '../database/datasources.ts';
import { type ConnectionRequest, type Option, readTarget } from '../database/target.ts';
import { defineArtifact } from '../engine/define.ts';
import type { Scope } from '../engine/scope.ts';
import { attr, child, content, type Fields, inlineElement, placeOf } from '../engine/spec/index.ts';
import { positionOf } from '../xml/reader.ts';
import type { XmlElement } from '../xml/tree.ts';

const SECURE_VAULT = 'http://org.wso2.securevault/configuration';

const configurationShape = {
  settings: content.xml('`url`, `username`, `password`, `dataSourceProps`, and pool options such as `maxActive`.'),
};

const jndiShape = {
  useDataSourceFactory: attr.text('Concerns only Java.'),
  name: child.text('The name.').required(),
  environment: child.element({ properties: content.xml('JNDI properties.') }, 'Concerns only Java.'),
};

const definitionShape = {
  type: attr.name('Only `RDBMS` is supported.').default('RDBMS'),
  configuration: child.element(configurationShape, 'The connection.').required(),
};

export const datasource = defineArtifact({
  element: 'datasource',
  namespace: '',
  summary: 'A database that `dsName` refers to. It is in no namespace.',
  shape: {
    name: child.text('Its name.').required(),
    jndiConfig: child.element(jndiShape, 'A second name, such as `jdbc/Orders`.'),
    definition: child.element(definitionShape, 'What it is.').required(),
  },
  isResource: true,
  kind: () => DATASOURCES,
  name: ({ name }) => name,
  compile({ name, jndiConfig, definition }, scope) {
    if (definition.type !== 'RDBMS') {
      const text = `a datasource of type ${definition.type} is not supported`;
      return scope.error('unsupported', text, 'Use RDBMS, with PostgreSQL, MySQL or MariaDB.', placeOf(definition));
    }
    if (jndiConfig) scope.claims(`the JNDI name "${jndiConfig.name}"`, [jndiConfig.name]);
    const request = readConfiguration(definition.configuration, scope);
    if (request) readTarget(request, scope.settings, scope.problems);
    return { name, jndiName: jndiConfig?.name, request };
  },
});

function readConfiguration(
  configuration: Fields<typeof configurationShape>,
  scope: Scope,
): ConnectionRequest | undefined {
  const elements = configuration.settings
    .map(inlineElement)
    .flatMap((element) => (element.firstElement() ? element.elements() : element));
  const options = elements.map((element) => readOption(element, scope));
  if (!options.every((option) => option !== undefined)) return undefined;
  const named = (name: string): Option | undefined => options.find((option) => option.name === name);
  const given = { url: undefined, user: named('username')?.value, password: undefined };
  const at = named('url')?.at ?? placeOf(configuration);
  return connectionRequest(
    { ...given, at },
    options.filter(({ name }) => name !== 'username'),
  );
}

function readOption(element: XmlElement, scope: Scope): Option | undefined {
  const at = positionOf(element);
  const alias = element.attributes.find(
    ({ namespace, localName }) => namespace === SECURE_VAULT && localName === 'secretAlias',
  );
  if (element.attribute('encrypted') === 'true' && !alias) {
    const hint = "Put the password in [secrets], and write {wso2:vault-lookup('alias')}.";
    return scope.error('unsupported', 'a password that a Carbon server encrypted cannot be read', hint, at);
  }
  const value = scope.resolve(alias ? `{wso2:vault-lookup('${alias.value}')}` : element.text.trim(), at);
  return value === undefined ? undefined : { name: element.attribute('name') ?? element.localName, value, at };
}
