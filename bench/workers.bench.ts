import { availableParallelism } from 'node:os';
import { type Benchmark, median } from './support/bench.ts';
import { load } from './support/load.ts';
import { soapRequest } from './support/payloads.ts';
import { relayProxy, startBackend, startMyelin } from './support/servers.ts';

const SHEET = `
  <localEntry key="manifest">
    <xsl:stylesheet xmlns:xsl="http://www.w3.org/1999/XSL/Transform" xmlns:p="urn:parcels" xmlns="" version="1.0">
      <xsl:template match="/p:parcels">
        <manifest><xsl:for-each select="p:parcel"><line depot="{p:depot}" kg="{p:weight}"><xsl:value-of select="p:to"/></line></xsl:for-each></manifest>
      </xsl:template>
    </xsl:stylesheet>
  </localEntry>`;

export default {
  summary: 'Requests per second of XSLT at 100 KB with two workers, as a multiple of one (needs two idle cores)',
  async run(bench) {
    const backend = await startBackend(bench);
    const artifacts = SHEET + relayProxy(`${backend.url}/`, '<xslt key="manifest"/>');
    const servers = [await startMyelin(bench, { artifacts }), await startMyelin(bench, { artifacts, workers: 2 })];
    const request = soapRequest(100);
    for (const server of servers) await load(bench, server, request, { seconds: 5 });
    const rounds = [];
    for (let round = 0; round < (bench.quick ? 1 : 3); round++) {
      const one = await load(bench, servers[0]!, request, { seconds: 3 });
      const two = await load(bench, servers[1]!, request, { seconds: 3 });
      const text = ({ perSecond, micros }: typeof one): string =>
        `${perSecond.toFixed(0)}/s at ${micros.toFixed(0)} us`;
      rounds.push({ ratio: two.perSecond / one.perSecond, note: `${text(two)} against ${text(one)}` });
    }
    const middle = median(rounds.map(({ ratio }) => ratio));
    const note = `${rounds.find(({ ratio }) => ratio === middle)!.note}, on ${availableParallelism()} cores`;
    bench.report('xslt 100 KB, two workers', middle, 'x one worker', { atLeast: 1.5, note });
  },
} satisfies Benchmark;
