import { defineSection, key } from '../spec.ts';

const THREADS = 'it tunes a JVM thread pool or buffer';
const CORS = 'synapse.rest.CORSConfig';
const property = (name: string): { aliases: string[] } => ({ aliases: [`synapse_properties.${name}`, `-D${name}`] });
const off = (name: string): { aliases: string[]; default: false } => ({ ...property(name), default: false });

export const mediationSection = defineSection({
  table: 'mediation',
  summary: 'Friendly names for `synapse.properties` values.',
  keys: {
    globalTimeout: key.duration('synapse.global_timeout_interval', 'The wait for a reply when an endpoint sets none.', {
      ...property('synapse.global_timeout_interval'),
      default: 120_000,
    }),
    xpath2: key.boolean(
      'synapse.enable_xpath_dom_failover',
      'Permits XPath 2.0.',
      off('synapse.xpath.dom.failover.enabled'),
    ),
    jsonPreserveNamespace: key.boolean(
      'synapse.preserve_namespace_on_xml_to_json',
      'Keeps namespace prefixes when XML becomes JSON.',
      off('synapse.commons.json.preserve.namespace'),
    ),
    jsonAutoPrimitive: key.boolean('synapse.enable_auto_primitive', 'Writes numbers and booleans in JSON unquoted.', {
      ...property('synapse.commons.json.output.autoPrimitive'),
      default: true,
    }),
    jsonAutoArray: key.boolean(
      'synapse.json_out_auto_array',
      'Repeated elements always become a JSON array; `false` is warned of.',
      {
        ...property('synapse.commons.json.output.jsonoutAutoArray'),
        default: true,
      },
    ),
    jsonKeepAsText: key.string(
      'synapse.disable_auto_primitive_regex',
      'Values that match stay JSON strings.',
      property('synapse.commons.json.output.disableAutoPrimitive.regex'),
    ),
    xmlNil: key.boolean(
      'synapse.enable_xml_nil',
      'Maps JSON null to `xsi:nil`, and back.',
      off('synapse.commons.enableXmlNilReadWrite'),
    ),
    jsonValidNames: key.boolean(
      'synapse.build_valid_nc_name',
      'Makes valid XML names of all JSON keys.',
      off('synapse.commons.json.buildValidNCNames'),
    ),
    jsonNamespaceDeclarations: key.boolean(
      'synapse.enable_namespace_declaration',
      'Keeps namespace declarations when XML becomes JSON.',
      off('synapse.commons.json.output.enableNSDeclarations'),
    ),
    maximumFailoverRetries: key.integer(
      'synapse.maximum_failover_retries',
      'The attempts that a failover group makes for one message.',
      property('maximum.failover.retries'),
    ),
    suspendOnMaximumFailover: key.duration(
      'synapse.suspend_duration_on_maximum_failover',
      'How long the group is suspended after them.',
      property('suspend.duration.on.maximum.failover'),
    ),
    cors: key.boolean('cors.enable', 'Lets the two keys below apply.', {
      ...property(`${CORS}.enabled`),
      default: true,
    }),
    corsOrigins: key.list(
      'cors.allowed_origins',
      'The origins whose pages may call APIs, or `*`.',
      property(`${CORS}.Access-Control-Allow-Origin`),
    ),
    corsHeaders: key.list(
      'cors.allowed_headers',
      'The request headers that they may send.',
      property(`${CORS}.Access-Control-Allow-Headers`),
    ),
    statistics: key.boolean(
      'flow.statistics.enable',
      'Writing `false` turns off the statistics that artifacts ask for. Left unset, they are collected.',
      off('mediation.flow.statistics.enable'),
    ),
    statisticsForAll: key.boolean(
      'flow.statistics.capture_all',
      'Collects them of every artifact.',
      off('mediation.flow.statistics.collect.all'),
    ),
    inboundPortOffset: key.boolean(
      'inbound.port_offset_enable',
      'Adds `server.offset` to the ports of inbound endpoints.',
      off('inbound.port.offset.enable'),
    ),
    threads: key.noEffect('synapse.core_threads', THREADS, {
      aliases: [
        'mediation.synapse.max_threads',
        'mediation.synapse.threads_queue_length',
        'mediation.synapse.script_mediator_pool_size',
        'mediation.synapse.temp_data_chunk_size',
        'mediation.inbound.core_threads',
        'mediation.inbound.max_threads',
        'synapse_properties.synapse.threads',
        'synapse_properties.synapse.temp_data',
        'synapse_properties.synapse.script.mediator.pool.size',
        'synapse_properties.inbound.threads',
      ],
    }),
  },
  check({ jsonAutoArray }, report) {
    if (jsonAutoArray) return;
    const text = 'false has no effect: repeated elements always become one array, never a repeated key';
    report.warn('jsonAutoArray', 'no-effect', text, 'Remove it.');
  },
});
