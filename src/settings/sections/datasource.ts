import { defineSection, key } from '../spec.ts';

export const datasourceSection = defineSection({
  table: '',
  summary: 'Databases that artifacts refer to by name.',
  keys: {
    datasources: key.tables(
      'datasource',
      'One database each. Those of `conf/datasources/*-datasources.xml` are added.',
      {
        id: key.string('id', 'Artifacts call it `<id>` or `jdbc/<id>`.', { required: true }),
        jndiName: key.string('jndi_name', 'A second name.'),
        url: key.string('url', 'A JDBC URL.'),
        username: key.string('username', 'The user to connect as.', { security: true }),
        password: key.string('password', "That user's password.", { security: true }),
        driver: key.string('driver', 'Not needed: the URL chooses the driver.'),
        autoCommit: key.boolean(
          'defaultAutoCommit',
          'Not needed: each statement is committed, except in a transaction.',
        ),
        properties: key.table('dataSourceProps', 'Connection properties.'),
        pool: key.table('pool_options', 'Pool options, such as `maxActive` and `maxWait`.'),
        java: key.noEffect('jmx_enable', 'it concerns the JVM', { aliases: ['dataSourceClassName'] }),
      },
    ),
  },
});
