import { defineSection, key } from '../spec.ts';

export const upstreamOnlySection = defineSection({
  table: '',
  summary: "Parts of upstream's stock files that are accepted, so that those files load as they are.",
  keys: {
    users: key.noEffect('user_store', 'there is no LDAP or JDBC user store', {
      aliases: ['super_admin', 'internal_apis', 'authorization_manager', 'realm_manager'],
    }),
    telemetry: key.noEffect('monitoring', "it configures one of WSO2's own services", {
      aliases: ['opentelemetry', 'analytics', 'dashboard_config', 'service_catalog', 'transaction_counter'],
    }),
    coordination: key.noEffect('cluster_config', 'nodes coordinate through [cluster] url', {
      aliases: ['tasks', 'task_handling'],
    }),
    carbon: key.noEffect('server.serverDetails', 'it concerns the Carbon runtime', {
      aliases: ['server.userAgent', 'server.node_ip', 'server.clustering_enable'],
    }),
    jvm: key.noEffect('passthru_properties', "it tunes upstream's Java HTTP stack", {
      aliases: ['nhttp_properties'],
    }),
  },
});
