// Runs the benchmarks of this folder. usage: npm run bench -- [--quick] [--list] [NAME...]
// Exits 1 when a figure misses its target or a benchmark fails, and 2 when a name is unknown.
import { readdirSync } from 'node:fs';
import { availableParallelism, cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { errorText } from '../src/diagnostics/error-text.ts';
import { Bench, type Benchmark } from './support/bench.ts';

const SUFFIX = '.bench.ts';
const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { quick: { type: 'boolean' }, list: { type: 'boolean' } },
});
const known = readdirSync(import.meta.dirname)
  .filter((file) => file.endsWith(SUFFIX))
  .map((file) => file.slice(0, -SUFFIX.length))
  .sort();
const unknown = positionals.find((name) => !known.includes(name));
if (unknown !== undefined) {
  console.error(`There is no benchmark "${unknown}". There are: ${known.join(', ')}.`);
  process.exit(2);
}

let current: Bench | undefined;
for (const signal of ['SIGINT', 'SIGTERM']) {
  process.once(signal, async () => {
    await current?.cleanUp();
    process.exit(1);
  });
}

if (!values.list) console.log(`Node ${process.version}, ${availableParallelism()} cores, ${cpus()[0]?.model}\n`);
for (const name of positionals.length > 0 ? positionals : known) {
  const benchmark: Benchmark = (await import(`./${name}${SUFFIX}`)).default;
  console.log(`${name}: ${benchmark.summary}`);
  if (values.list) continue;
  current = new Bench(values.quick === true);
  try {
    await benchmark.run(current);
    if (current.missed) process.exitCode = 1;
  } catch (error) {
    console.log(`  FAILED: ${errorText(error)}`);
    process.exitCode = 1;
  }
  await current.cleanUp();
}
