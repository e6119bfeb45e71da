import { JsonDocument } from '../src/json/document.ts';
import { compileJsonPath, selectionText } from '../src/json/path/json-path.ts';
import { type Benchmark, median } from './support/bench.ts';
import { jsonRequest } from './support/payloads.ts';

function microseconds(work: () => unknown, repeats: number): number {
  const start = process.cpuUsage();
  for (let i = 0; i < repeats; i++) work();
  const { user, system } = process.cpuUsage(start);
  return (user + system) / repeats;
}

export default {
  summary: 'CPU to check JSON and select one value from its bytes, beside JSON.parse',
  async run(bench) {
    const path = compileJsonPath('$.parcels[3].to');
    for (const kb of [1, 10, 100]) {
      const bytes = Buffer.from(jsonRequest(kb).body);
      const ways = [
        () => selectionText(path.select(JsonDocument.fromBytes(bytes))!),
        () => path.read(JsonDocument.fromBytes(bytes).value),
        () => JSON.parse(bytes.toString()).parcels[3].to,
      ];
      const rounds = Array.from({ length: bench.quick ? 3 : 7 }, () =>
        ways.map((way) => microseconds(way, 10_000 / kb)),
      );
      const [offsets, values, native] = ways.map((_, i) => median(rounds.map((round) => round[i]!)));
      bench.report(`by offsets, ${kb} KB`, offsets! / native!, 'x JSON.parse', {
        atMost: 1,
        note: `${offsets!.toFixed(1)} us`,
      });
      bench.report(`by values, ${kb} KB`, values! / native!, 'x JSON.parse', { note: `${values!.toFixed(1)} us` });
    }
  },
} satisfies Benchmark;
