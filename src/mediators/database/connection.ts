import { poolByName, poolFor } from '../../database/datasources.ts';
import type { Pool } from '../../database/pool.ts';
import type { Scope } from '../../engine/scope.ts';
import { attr, child, content, type Fields, placeOf } from '../../engine/spec/index.ts';

const valueShape = {
  key: attr.name('A local entry or registry key that holds the value.'),
  text: content.text('The value. `$SYSTEM:`, `$FILE:`, `${configs.…}` and `{wso2:vault-lookup(…)}` are resolved.'),
};

const poolShape = {
  dsName: child.element(valueShape, 'A datasource, in place of a URL.'),
  icClass: child.element(valueShape, 'A JNDI provider. The datasource is looked up here all the same.'),
  driver: child.element(valueShape, 'Not needed: the URL chooses the driver.'),
  url: child.element(valueShape, 'A JDBC URL for PostgreSQL, MySQL or MariaDB.'),
  user: child.element(valueShape, 'The user to connect as.'),
  password: child.element(valueShape, "That user's password."),
  properties: child.list(
    'property',
    { name: attr.name('Its name.').required(), value: attr.text('Its value.') },
    'A pool option, such as `maxactive`, `maxwait`, `isolation` or `validationquery`.',
  ),
};

export const connectionShape = { pool: child.element(poolShape, 'The database.').required() };

/** Undefined when there is none to use, which has been reported. */
export function compilePool(pool: Fields<typeof poolShape>, scope: Scope): Pool | undefined {
  const read = (field: Fields<typeof valueShape> | undefined): string | undefined => {
    if (!field) return '';
    const at = placeOf(field);
    return field.key ? scope.requiredResource(field.key, at)?.text.trim() : scope.resolve(field.text?.trim() ?? '', at);
  };
  const name = read(pool.dsName);
  if (name === undefined) return undefined;
  if (name) {
    warnOfUnused(pool, scope);
    return poolByName(name, placeOf(pool.dsName!), scope);
  }
  const [url, user, password] = [pool.url, pool.user, pool.password].map(read);
  if (url === '') return scope.error('missing', '<pool> needs a <url> or a <dsName>', undefined, placeOf(pool));
  if (url === undefined) return undefined;
  const options = pool.properties.map((property) => {
    const at = placeOf(property);
    return { name: property.name, value: scope.resolve(property.value ?? '', at) ?? '', at };
  });
  return poolFor({ url, user: user || undefined, password, options, at: placeOf(pool.url!) }, scope);
}

function warnOfUnused(pool: Fields<typeof poolShape>, scope: Scope): void {
  const unused = [pool.icClass, pool.url, pool.user, pool.password].find((field) => field?.text) ?? pool.properties[0];
  if (!unused) return;
  const text = 'beside <dsName>, the rest of <pool> has no effect: the datasource says how to connect';
  scope.warn('no-effect', text, 'Remove it.', placeOf(unused));
}
