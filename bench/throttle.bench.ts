import type { Benchmark } from './support/bench.ts';
import { load } from './support/load.ts';
import { startMyelin } from './support/servers.ts';

const QUOTA = '<t:MaximumCount>1000000000</t:MaximumCount><t:UnitTime>3600000</t:UnitTime>';
const ARTIFACTS = `
  <api name="limited" context="/limited"><resource><inSequence>
    <throttle id="limit">
      <policy>
        <wsp:Policy xmlns:wsp="http://schemas.xmlsoap.org/ws/2004/09/policy" xmlns:t="http://www.wso2.org/products/wso2commons/throttle">
          <t:MaximumConcurrentAccess>1000</t:MaximumConcurrentAccess>
          <wsp:All><t:ID t:type="IP">10.0.0.0 - 10.127.255.255</t:ID>${QUOTA}</wsp:All>
          <wsp:All><t:ID t:type="IP">other</t:ID>${QUOTA}</wsp:All>
        </wsp:Policy>
      </policy>
      <onReject><property name="HTTP_SC" scope="axis2" value="429"/></onReject>
    </throttle>
    <respond/>
  </inSequence></resource></api>`;

/** Each request claims the next address of 10.0.0.0/8, counting on from `first`. */
const distinctCallers = (first: number): string => `
  local n = ${first}
  function request()
    n = n + 1
    wrk.headers["X-Forwarded-For"] = string.format("10.%d.%d.%d", n % 256, math.floor(n / 256) % 256, math.floor(n / 65536))
    return wrk.format()
  end`;

export default {
  summary: "The daemon's memory while a million distinct callers pass a throttle",
  async run(bench) {
    const server = await startMyelin(bench, { artifacts: ARTIFACTS });
    const request = { path: '/limited', headers: { 'Content-Type': 'text/plain' }, body: 'x' };
    await load(bench, server, request, { seconds: 4 });
    const before = server.megabytes();
    let [callers, micros] = [0, 0];
    while (callers < (bench.quick ? 100_000 : 1_000_000)) {
      const round = await load(bench, server, request, { seconds: 3, lua: distinctCallers(callers * 2) });
      callers += round.requests;
      micros = round.micros;
    }
    const note = `from ${before.toFixed(0)} MB, over ${callers} callers, at ${micros.toFixed(0)} us a request`;
    bench.report('growth of memory', server.megabytes() - before, 'MB', { atMost: 30, note });
  },
} satisfies Benchmark;
