import type { Benchmark } from './support/bench.ts';
import { reportCosts } from './support/load.ts';
import { jsonRequest } from './support/payloads.ts';

const api = (backend: string): string => `
  <api name="reshape" context="/reshape"><resource methods="POST"><inSequence>
    <payloadFactory media-type="json">
      <format>{"from": "$1", "load": $2}</format>
      <args>
        <arg evaluator="json" expression="$.parcels[0].depot"/>
        <arg evaluator="json" expression="$.parcels"/>
      </args>
    </payloadFactory>
    <call><endpoint><http method="post" uri-template="${backend}"/></endpoint></call>
    <respond/>
  </inSequence></resource></api>`;

export default {
  summary: 'CPU per request of an API that reshapes JSON with payloadFactory',
  run: (bench) =>
    reportCosts(bench, (backend) => ({ artifacts: api(backend) }), [
      { label: 'json 10 KB', request: jsonRequest(10, '/reshape'), atMost: 5 },
    ]),
} satisfies Benchmark;
