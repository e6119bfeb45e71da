import { defineSection, key } from '../spec.ts';

export const serverSection = defineSection({
  table: 'server',
  summary: 'The daemon as a whole.',
  keys: {
    hostname: key.string('hostname', 'The host shown in URLs and WSDLs. It is not a bind address.', {
      default: 'localhost',
    }),
    offset: key.integer('offset', 'Added to the HTTP, HTTPS and management ports. 0 in an Apache Synapse home.', {
      default: 10,
      min: 0,
      max: 65535,
      overriddenBy: '-DportOffset',
    }),
    workers: key.count('workers', 'How many processes serve HTTP; `"auto"` is one per core.', { default: 1, max: 256 }),
    hotDeployment: key.boolean('hot_deployment', 'Adds, replaces and removes artifacts while running.', {
      default: true,
      aliases: ['axis2.parameter.hotdeployment'],
    }),
    servicePath: key.string('service_path', 'Proxies answer at `/<service_path>/<name>`.', {
      default: 'services',
      aliases: ['axis2.parameter.servicePath'],
    }),
    synapseConfigPath: key.path('synapse_config_file_path', 'Where the artifacts are, if not under `repository/`.'),
    serverName: key.string(
      'synapse_config_server_name',
      'The name that `pinnedServers` is compared with: `localhost`, or the host name in an Apache Synapse home.',
      { overriddenBy: '-DSynapseServerName', aliases: ['axis2.parameter.SynapseConfig.ServerName'] },
    ),
    roles: key.list('roles', 'Artifacts of a `.car` for any other server role are skipped.', {
      default: ['EnterpriseIntegrator', 'EnterpriseServiceBus', 'DataServicesServer'],
    }),
    gracefulShutdown: key.boolean('graceful_shutdown_enabled', 'Finishes the work in flight before exiting.', {
      default: true,
    }),
    gracefulShutdownTimeout: key.duration('graceful_shutdown_timeout', 'How long that may take.', { default: 180_000 }),
    enableMtom: key.boolean('enable_mtom', 'Sends binary content as MTOM attachments.', {
      default: false,
      aliases: ['axis2.parameter.enableMTOM'],
      alsoFalse: ['optional'],
    }),
    enableSwa: key.noEffect('enable_swa', 'attachments that came as SOAP with Attachments always go on so', {
      aliases: ['axis2.parameter.enableSwA'],
    }),
  },
});
