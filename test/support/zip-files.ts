import { buffer } from 'node:stream/consumers';
import yazl from 'yazl';
import { withNamespace } from './home.ts';

export function zipOf(files: Record<string, string | Buffer>): Promise<Buffer> {
  const zip = new yazl.ZipFile();
  for (const [name, content] of Object.entries(files))
    zip.addBuffer(Buffer.from(content), name, { compress: content.length < 10_000 });
  zip.end();
  return buffer(zip.outputStream);
}

/** A `.car` that holds one API, as `a_1.0/a.xml`. */
export function applicationOf(name: string, artifact: string): Promise<Buffer> {
  return zipOf({
    'artifacts.xml': `<artifacts><artifact name="${name}" version="1.0" type="carbon/application">
      <dependency artifact="a" version="1.0" include="true" serverRole="EnterpriseServiceBus"/></artifact></artifacts>`,
    'a_1.0/artifact.xml': '<artifact name="a" version="1.0" type="synapse/api"><file>a.xml</file></artifact>',
    'a_1.0/a.xml': withNamespace(artifact),
  });
}
