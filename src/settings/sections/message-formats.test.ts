import { expect, test } from 'vitest';
import { settingsOf } from '../../../test/support/settings.ts';

const builder = (type: string, name: string) =>
  `[[custom_message_builders]]\ncontent_type = "${type}"\nclass = "${name}"\n`;

test('a builder is accepted where it does what its media type does anyway', () => {
  const toml =
    builder('text/csv', 'org.apache.axis2.format.PlainTextBuilder') +
    builder('application/hal+json', 'org.wso2.micro.integrator.core.json.JsonStreamBuilder') +
    builder('image/png', 'org.wso2.carbon.relay.BinaryRelayBuilder') +
    '[message_formatters]\ntext_xml = "org.apache.axis2.transport.http.SOAPMessageFormatter"';
  expect(settingsOf(toml).report).toEqual([]);
});

test("upstream's classes for SOAP packages are accepted, and its relay is merely not needed", () => {
  const toml =
    builder('multipart/related', 'org.apache.axis2.builder.MIMEBuilder') +
    builder('application/xop+xml', 'org.apache.axis2.builder.MTOMBuilder') +
    builder('text/xml', 'org.wso2.carbon.relay.BinaryRelayBuilder');
  expect(settingsOf(toml).report).toEqual([expect.stringMatching(/toml:7:1 warning no-effect/)]);
});

test('any other is warned of at its place, with the way out', () => {
  const toml =
    builder('application/xml', 'org.apache.axis2.format.PlainTextBuilder') +
    builder('text/plain', 'com.acme.PlainTextBuilder') +
    '[message_builders]\napplication_json = "org.apache.axis2.json.JSONBadgerfishOMBuilder"';
  expect(settingsOf(toml).report).toEqual([
    expect.stringMatching(/toml:8:.*Badgerfish.* is not used/s),
    expect.stringMatching(
      /toml:1:.*"application\/xml" is read and written by the built-in xml format.*Send it as text\/plain/s,
    ),
    expect.stringMatching(/toml:4:.*com\.acme.*<class>/s),
  ]);
});

test('a pattern is warned of, and so is a formatter that differs from the builder of its type', () => {
  const toml =
    builder('application/edi', 'org.apache.axis2.format.PlainTextBuilder') +
    builder('application/.*', 'org.apache.axis2.format.PlainTextBuilder') +
    builder('application/edi', 'org.apache.axis2.transport.http.ApplicationXMLFormatter').replace(
      'builders',
      'formatters',
    );
  expect(settingsOf(toml).report).toEqual([
    expect.stringMatching(/toml:4:.*not a pattern/s),
    expect.stringMatching(/toml:7:.*built-in text format/s),
  ]);
});

test("axis2.xml's are checked too", () => {
  const xml = `<axisconfig><messageFormatters>
    <messageFormatter contentType="application/xml" class="org.apache.axis2.transport.http.ApplicationXMLFormatter"/>
    <messageFormatter contentType="x-application/hessian" class="org.apache.synapse.format.hessian.HessianMessageFormatter"/>
  </messageFormatters></axisconfig>`;
  expect(settingsOf({ 'conf/axis2.xml': xml }).report).toEqual([
    expect.stringMatching(/axis2.xml:3:5 warning.*Hessian/s),
  ]);
});

test('turning JSON arrays off is warned of', () => {
  const { report } = settingsOf('[synapse_properties]\n"synapse.commons.json.output.jsonoutAutoArray" = false');
  expect(report).toEqual([expect.stringMatching(/toml:2:.*no-effect.*always become/s)]);
});

test('a JSON conversion property that does not apply is warned of', () => {
  const toml =
    '[synapse_properties]\n"synapse.commons.enableXmlNullForEmptyElement" = false\n"synapse.commons.json.output.pretty" = true';
  expect(settingsOf(toml).report).toEqual([expect.stringMatching(/toml:3:.*no-effect.*pretty/s)]);
});
