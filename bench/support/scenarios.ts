import type { Request } from './load.ts';
import { jsonRequest, soapRequest, xmlRequest } from './payloads.ts';

/** Something that people commonly deploy, and what is posted to it. */
export interface Scenario {
  /** The content of an `<inSequence>`. `endpoint` is an `<endpoint>` for the back end, whose address is `url`. */
  mediators(endpoint: string, url: string): string;
  request(kb: number, path: string): Request;
  /** Makes it an API with this resource, and not a proxy. */
  readonly resource?: { readonly template: string; readonly path: string };
}

const send = (endpoint: string): string => `<send>${endpoint}</send>`;
const call = (endpoint: string): string => `<call>${endpoint}</call><respond/>`;
const repeat = (count: number, item: (index: number) => string): string =>
  Array.from({ length: count }, (_, index) => item(index)).join('');

const routeBy =
  (source: string) =>
  (endpoint: string): string =>
    `<filter source="${source}" regex="NORTH">
      <then>${send(endpoint)}</then>
      <else><property name="HTTP_SC" value="422" scope="axis2"/><respond/></else>
    </filter>`;
const route = routeBy('//p:parcel[1]/p:depot');

const SHEET = `
  <localEntry key="labels">
    <xsl:stylesheet xmlns:xsl="http://www.w3.org/1999/XSL/Transform" xmlns:p="urn:parcels" xmlns="" version="1.0">
      <xsl:template match="p:parcels"><p:labels><xsl:apply-templates select="p:parcel"/></p:labels></xsl:template>
      <xsl:template match="p:parcel">
        <p:label from="{p:depot}"><p:shop><xsl:value-of select="p:to"/></p:shop><p:kg><xsl:value-of select="p:weight"/></p:kg></p:label>
      </xsl:template>
    </xsl:stylesheet>
  </localEntry>`;

const SCENARIOS = {
  direct: { mediators: send, request: soapRequest },
  route: { mediators: route, request: soapRequest },
  xslt: { mediators: (endpoint) => `<xslt key="labels"/>${send(endpoint)}`, request: soapRequest },
  json: {
    mediators: (endpoint) => `
      <payloadFactory media-type="json">
        <format>{"from": "$1", "load": $2}</format>
        <args>
          <arg evaluator="json" expression="$.parcels[0].depot"/>
          <arg evaluator="json" expression="$.parcels"/>
        </args>
      </payloadFactory>${call(endpoint)}`,
    request: jsonRequest,
  },
  call: { mediators: call, request: soapRequest },
  chunked: { mediators: route, request: (kb, path) => ({ ...soapRequest(kb, path), chunkBytes: 4096 }) },
  attributes: {
    mediators: routeBy("//parcel[@to='shop-3']/@depot"),
    request: (kb, path) =>
      xmlRequest(kb, path, (i) => `<parcel id="${i}" depot="NORTH" to="shop-${i}" weight="${i % 40}" fragile="no"/>`),
  },
  namespaces: {
    mediators: route,
    request: (kb, path) =>
      xmlRequest(
        kb,
        path,
        (i) =>
          `<parcel xmlns="urn:parcels" xmlns:i="http://www.w3.org/2001/XMLSchema-instance"><depot i:type="code">NORTH</depot><a${i % 9}:to xmlns:a${i % 9}="urn:shops:${i % 9}">shop-${i}</a${i % 9}:to></parcel>`,
      ),
  },
  sum: {
    mediators: (endpoint) =>
      `<property name="X-Value" expression="sum(//p:parcel[p:weight > 2]/p:value)" scope="transport"/>${send(endpoint)}`,
    request: soapRequest,
  },
  properties: {
    mediators: (endpoint) => `
      ${repeat(10, (i) => `<property name="fixed${i}" value="v${i}"/>`)}
      ${repeat(10, (i) => `<property name="joined${i}" expression="concat(get-property('fixed${i}'), '-', $trp:SOAPAction)"/>`)}
      <log level="custom" category="DEBUG"><property name="first" expression="$ctx:joined0"/></log>
      <switch source="$ctx:fixed9">
        ${repeat(10, (i) => `<case regex="v${i}"><header name="X-Case" value="${i}" scope="transport"/></case>`)}
      </switch>${send(endpoint)}`,
    request: soapRequest,
  },
  log: {
    mediators: (endpoint) =>
      `<log level="custom"><property name="id" expression="get-property('MessageID')"/></log>${send(endpoint)}`,
    request: soapRequest,
  },
  payloadFactory: {
    mediators: (endpoint) => `
      <payloadFactory media-type="xml">
        <format><p:order><p:from>$1</p:from><p:to>$2</p:to><p:load>$3</p:load></p:order></format>
        <args><arg expression="//p:parcel[1]/p:depot"/><arg expression="//p:parcel[2]/p:to"/><arg expression="$body/p:parcels"/></args>
      </payloadFactory>${send(endpoint)}`,
    request: soapRequest,
  },
  enrich: {
    mediators: (endpoint) => `
      <enrich><source type="body" clone="true"/><target type="property" property="original"/></enrich>
      <enrich>
        <source type="inline" clone="true"><p:note>checked</p:note></source>
        <target action="child" xpath="$body/p:parcels"/>
      </enrich>${send(endpoint)}`,
    request: soapRequest,
  },
  template: {
    resource: { template: '/{depot}/parcels/{id}', path: '/north/parcels/17?view=full' },
    mediators: (_, url) =>
      call(
        `<endpoint><http method="post" uri-template="${url}{uri.var.depot}/{uri.var.id}?view={query.param.view}"/></endpoint>`,
      ),
    request: jsonRequest,
  },
  jsonToXml: {
    mediators: (endpoint) => `<property name="messageType" value="application/xml" scope="axis2"/>${send(endpoint)}`,
    request: jsonRequest,
  },
  xmlToJson: {
    mediators: (endpoint) => `<property name="messageType" value="application/json" scope="axis2"/>${send(endpoint)}`,
    request: soapRequest,
  },
} satisfies Record<string, Scenario>;

export type ScenarioName = keyof typeof SCENARIOS;
export const SCENARIO_NAMES = Object.keys(SCENARIOS) as ScenarioName[];

/** The artifacts of all scenarios, for a back end at `url`. */
export function scenarioArtifacts(url: string): string {
  const artifacts = Object.entries<Scenario>(SCENARIOS).map(([name, { mediators, resource }]) => {
    const steps = mediators(`<endpoint><address uri="${url}"/></endpoint>`, url);
    const sequence = `<inSequence xmlns:p="urn:parcels">${steps}</inSequence>`;
    return resource
      ? `<api name="${name}" context="/${name}"><resource methods="POST" uri-template="${resource.template}">${sequence}</resource></api>`
      : `<proxy name="${name}" transports="http"><target>${sequence}<outSequence><send/></outSequence></target></proxy>`;
  });
  return SHEET + artifacts.join('');
}

export function scenarioRequest(name: ScenarioName, kb: number): Request {
  const { request, resource }: Scenario = SCENARIOS[name];
  return request(kb, resource ? `/${name}${resource.path}` : `/services/${name}`);
}
