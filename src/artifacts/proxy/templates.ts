import { SYNAPSE_NAMESPACE } from '../../engine/spec/index.ts';
import { escapeAttribute } from '../../xml/escape.ts';
import { parseXml } from '../../xml/reader.ts';
import { writeXml } from '../../xml/writer.ts';

export const PROXY_TYPES = ['pass-through', 'secure', 'wsdl-based', 'logging', 'transformer', 'custom'] as const;

export interface NewFiles {
  /** By path in the repository. */
  readonly files: Readonly<Record<string, string>>;
  /** What is left for the user to do. */
  readonly advice: readonly string[];
}

interface ProxyOptions {
  readonly url?: string | undefined;
  readonly wsdl?: string | undefined;
}

const LOG = '<log level="full"/>';

const USERNAME_POLICY = `<wsp:Policy xmlns:wsp="http://www.w3.org/ns/ws-policy" xmlns:sp="http://docs.oasis-open.org/ws-sx/ws-securitypolicy/200702">
  <sp:TransportBinding><wsp:Policy>
    <sp:TransportToken><wsp:Policy><sp:HttpsToken/></wsp:Policy></sp:TransportToken>
    <sp:AlgorithmSuite><wsp:Policy><sp:Basic256Sha256/></wsp:Policy></sp:AlgorithmSuite>
    <sp:IncludeTimestamp/>
  </wsp:Policy></sp:TransportBinding>
  <sp:SignedSupportingTokens><wsp:Policy><sp:UsernameToken/></wsp:Policy></sp:SignedSupportingTokens>
</wsp:Policy>`;

const COPYING_STYLESHEET = `<xsl:stylesheet xmlns:xsl="http://www.w3.org/1999/XSL/Transform" version="1.0">
  <xsl:template match="@*|node()"><xsl:copy><xsl:apply-templates select="@*|node()"/></xsl:copy></xsl:template>
</xsl:stylesheet>`;

/** An indented artifact. `attributes` and `content` are XML. */
export function artifactText(element: string, attributes: string, content: string): string {
  const xml = `<${element} xmlns="${SYNAPSE_NAMESPACE}" ${attributes}>${content.replace(/>\s+</g, '><')}</${element}>`;
  return `${writeXml(parseXml(xml).root, { declaration: true, indent: true }).trimEnd()}\n`;
}

export function newProxy(name: string, type: (typeof PROXY_TYPES)[number], { url, wsdl }: ProxyOptions): NewFiles {
  const isWsdlBased = type === 'wsdl-based';
  const backEnd = url ?? `http://localhost:9000/services/${name}`;
  const wsdlUri = escapeAttribute(wsdl ?? (isWsdlBased ? `${backEnd}?wsdl` : ''));
  const leaf = isWsdlBased ? `<wsdl uri="${wsdlUri}"/>` : `<address uri="${escapeAttribute(backEnd)}"/>`;
  const advice = (isWsdlBased ? wsdl : url) ? [] : [`Set the back end's address in it: it is ${backEnd} for now.`];
  const entries: Record<string, string> = {};
  let [flows, protocols] = ['', ''];
  if (type === 'logging') flows = `<inSequence>${LOG}</inSequence><outSequence>${LOG}<send/></outSequence>`;
  if (type === 'transformer') {
    entries[`${name}Request`] = entries[`${name}Response`] = COPYING_STYLESHEET;
    flows = `<inSequence><xslt key="${name}Request"/></inSequence><outSequence><xslt key="${name}Response"/><send/></outSequence>`;
    advice.push('Both stylesheets copy the message as it is, until you add templates to them.');
  }
  if (type === 'secure') {
    entries[`${name}Policy`] = USERNAME_POLICY;
    protocols = `<enableSec/><policy key="${name}Policy"/>`;
    advice.push('Add its callers to conf/deployment.toml: a [[soap.users]] table, with name and password, for each.');
  }
  const endpoint = `<endpoint>${leaf}</endpoint>`;
  const target = type === 'custom' ? customTarget(endpoint) : flows + endpoint;
  const published = wsdlUri && `<publishWSDL uri="${wsdlUri}"/>`;
  const attributes = `name="${name}" transports="${type === 'secure' ? 'https' : 'http https'}"`;
  const files = Object.entries(entries).map(([key, xml]) => [
    `${key}.xml`,
    artifactText('localEntry', `key="${key}"`, xml),
  ]);
  files.push([`${name}.xml`, artifactText('proxy', attributes, `<target>${target}</target>${published}${protocols}`)]);
  return { files: Object.fromEntries(files), advice };
}

function customTarget(endpoint: string): string {
  return `<inSequence><call>${endpoint}</call><respond/></inSequence>
    <faultSequence>
      <log level="custom" category="ERROR"><property name="error" expression="$ctx:ERROR_MESSAGE"/></log>
      <makefault version="soap11">
        <code xmlns:soap="http://schemas.xmlsoap.org/soap/envelope/" value="soap:Server"/>
        <reason value="The service is not available"/>
      </makefault>
      <respond/>
    </faultSequence>`;
}
