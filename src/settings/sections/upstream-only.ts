import { defineSection, key } from '../spec.ts';

const AXIS2_ENGINE_PARAMETERS = [
  'hotupdate',
  'ConfigContextTimeoutInterval',
  'sendStacktraceDetailsWithFaults',
  'DrillDownToRootCauseForFaultReason',
  'userName',
  'password',
  'contextRoot',
  'restPath',
  'disableREST',
  'cacheAttachments',
  'attachmentDIR',
  'sizeThreshold',
  'ModulesDirectory',
  'ServicesDirectory',
  'Sandesha2StorageManager',
  'manageTransportSession',
  'EnableChildFirstClassLoading',
  'SynapseConfig.ConfigurationFile',
  'SynapseConfig.HomeDirectory',
  'SynapseConfig.ResolveRoot',
  'server',
  'userAgent',
];

export const upstreamOnlySection = defineSection({
  table: '',
  summary: "Parts of upstream's stock files that are accepted, so that those files load as they are.",
  keys: {
    users: key.noEffect('user_store', 'there is no LDAP or JDBC user store', {
      aliases: ['super_admin', 'authorization_manager', 'realm_manager'],
    }),
    telemetry: key.noEffect('monitoring', "it configures one of WSO2's own services", {
      aliases: [
        'analytics',
        'dashboard_config',
        'service_catalog',
        'transaction_counter',
        'integration.transaction_counter',
      ],
    }),
    coordination: key.noEffect('cluster_config', 'nodes coordinate through [cluster] url', {
      aliases: ['tasks', 'task_handling'],
    }),
    carbon: key.noEffect('server.serverDetails', 'it concerns the Carbon runtime', {
      aliases: ['server.userAgent', 'server.node_ip', 'server.clustering_enable'],
    }),
    axis2: key.noEffect('transport.phase_order', "it configures Axis2's own engine", {
      aliases: [
        'server.get_request_processor',
        'axis2.receiver.http.httpGetProcessor',
        'axis2.receiver.https.httpGetProcessor',
        ...AXIS2_ENGINE_PARAMETERS.map((name) => `axis2.parameter.${name}`),
      ],
    }),
    jvm: key.noEffect('passthru_properties', "it tunes upstream's Java HTTP stack", {
      aliases: ['nhttp_properties'],
    }),
  },
});
