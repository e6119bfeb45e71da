import type { Benchmark } from './support/bench.ts';
import { reportCosts } from './support/load.ts';
import { soapRequest } from './support/payloads.ts';
import { relayProxy } from './support/servers.ts';

const ROUTE = `
  <filter xmlns:p="urn:parcels" source="//p:parcel[1]/p:depot" regex="NORTH">
    <then/>
    <else><property name="HTTP_SC" value="422" scope="axis2"/><respond/></else>
  </filter>`;

export default {
  summary: 'CPU per request of routing by an XPath on the body',
  run: (bench) =>
    reportCosts(bench, (backend) => ({ artifacts: relayProxy(backend, ROUTE) }), [
      { label: 'route 1 KB', request: soapRequest(1), atMost: 2.6 },
      { label: 'route 10 KB', request: soapRequest(10), atMost: 5 },
      { label: 'route 100 KB', request: soapRequest(100), atMost: 15 },
    ]),
} satisfies Benchmark;
