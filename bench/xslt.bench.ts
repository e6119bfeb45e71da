import type { Benchmark } from './support/bench.ts';
import { reportCosts } from './support/load.ts';
import { soapRequest } from './support/payloads.ts';
import { relayProxy } from './support/servers.ts';

const SHEET = `
  <localEntry key="labels">
    <xsl:stylesheet xmlns:xsl="http://www.w3.org/1999/XSL/Transform" xmlns:p="urn:parcels" xmlns="" version="1.0">
      <xsl:template match="p:parcels"><p:labels><xsl:apply-templates select="p:parcel"/></p:labels></xsl:template>
      <xsl:template match="p:parcel">
        <p:label from="{p:depot}"><p:shop><xsl:value-of select="p:to"/></p:shop><p:kg><xsl:value-of select="p:weight"/></p:kg></p:label>
      </xsl:template>
    </xsl:stylesheet>
  </localEntry>`;

export default {
  summary: 'CPU per request of transforming the body with XSLT 1.0',
  run: (bench) =>
    reportCosts(bench, (backend) => ({ artifacts: SHEET + relayProxy(backend, '<xslt key="labels"/>') }), [
      { label: 'xslt 1 KB', request: soapRequest(1), atMost: 4.5 },
      { label: 'xslt 10 KB', request: soapRequest(10), atMost: 11 },
      { label: 'xslt 100 KB', request: soapRequest(100) },
    ]),
} satisfies Benchmark;
