import { SaxesParser } from 'saxes';
import { parseXml } from '../src/xml/reader.ts';
import { writeXmlBytes } from '../src/xml/writer.ts';
import { XPathCompiler } from '../src/xml/xpath/compiler.ts';
import { parseXPath } from '../src/xml/xpath/parser.ts';
import { asText, Context } from '../src/xml/xpath/values.ts';
import type { Benchmark } from './support/bench.ts';
import { soapRequest } from './support/payloads.ts';
import { microseconds, ratio } from './support/timing.ts';

function repeated(kb: number, item: string): string {
  return `<list>${item.repeat(Math.ceil((kb * 1024) / Buffer.byteLength(item)))}</list>`;
}

const SHAPES: Record<string, (kb: number) => string> = {
  elements: (kb) => String(soapRequest(kb).body),
  attributes: (kb) => repeated(kb, '\n  <parcel depot="NORTH" to="shop-12" weight="12.25" value="912"/>'),
  prose: (kb) => repeated(kb, `<note>${'Leave it at the café &amp; ring the bell twice. '.repeat(8)}</note>`),
};

const lastValue = asText(
  new XPathCompiler({ namespace: () => 'urn:parcels' }).compile(parseXPath('//p:parcel[p:value > 900][last()]/p:to')),
);

function queryAndEdit(bytes: Buffer): Buffer {
  const document = parseXml(bytes);
  document.root.setAttribute('last', lastValue(document, new Context()));
  return writeXmlBytes(document);
}

export default {
  summary: 'The XML reader beside saxes, which here builds no tree, and how its cost grows',
  async run(bench) {
    const rounds = bench.quick ? 3 : 5;
    for (const [shape, make] of Object.entries(SHAPES)) {
      for (const kb of [1, 100]) {
        const bytes = Buffer.from(make(kb));
        const bySaxes = (): unknown => new SaxesParser({ xmlns: true }).write(bytes.toString()).close();
        const ours = (): unknown => parseXml(bytes);
        const faster = ratio(bySaxes, ours, rounds);
        bench.report(`read ${shape}, ${kb} KB`, faster, 'x as fast', {
          atLeast: 1.5,
          note: `${microseconds(ours).toFixed(1)} us`,
        });
      }
    }
    const [small, large] = [100, 1000].map((kb) => Buffer.from(SHAPES.elements!(kb)));
    const growth = ratio(
      () => queryAndEdit(large!),
      () => queryAndEdit(small!),
      rounds,
    );
    bench.report('read, query, write: 1 MB / 100 KB', growth, 'x', { atMost: 12 });
  },
} satisfies Benchmark;
