import * as fs from 'node:fs';
import { readdir, readFile, rename, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { startOpenSsh } from '../test/support/debian-file-servers.ts';
import { type Bench, type Benchmark, median } from './support/bench.ts';
import { startMyelin } from './support/servers.ts';

const CONTENT = 'id,amount\n'.padEnd(1024, '1,2\n');

/** Polls `in/`, writes each file to `address`, and moves it to `done/`. Locking is on, as it is by default. */
function proxy(folder: string, address: string, contentType: string, streaming = false): string {
  const parameters = {
    FileURI: `${folder}/in`,
    ContentType: contentType,
    Streaming: streaming,
    ActionAfterProcess: 'MOVE',
    MoveAfterProcess: `${folder}/done`,
  };
  return `<proxy name="files" transports="vfs"><target><inSequence>
      <property name="transport.vfs.ReplyFileName" expression="$trp:FILE_NAME" scope="transport"/>
      <property name="OUT_ONLY" value="true"/>
      <send><endpoint><address uri="vfs:${address.replaceAll('&', '&amp;')}"/></endpoint></send>
    </inSequence></target>
    <parameter name="transport.PollInterval">10ms</parameter>
    ${Object.entries(parameters)
      .map(([name, value]) => `<parameter name="transport.vfs.${name}">${value}</parameter>`)
      .join('')}
  </proxy>`;
}

function stage(folder: string, count: number): string[] {
  for (const name of ['in', 'out', 'done']) fs.rmSync(join(folder, name), { recursive: true, force: true });
  for (const name of ['staged', 'out', 'done']) fs.mkdirSync(join(folder, name));
  for (let i = 0; i < count; i++) fs.writeFileSync(join(folder, 'staged', `order-${i}.csv`), CONTENT);
  return fs.readdirSync(join(folder, 'staged'));
}

/** Microseconds per file, from the moment that the full folder appears. */
async function measure(folder: string, count: number, move: (last: string) => unknown): Promise<number> {
  const last = stage(folder, count).at(-1)!;
  const began = performance.now();
  fs.renameSync(join(folder, 'staged'), join(folder, 'in'));
  await move(last);
  const micros = ((performance.now() - began) * 1000) / count;
  const written = fs.readdirSync(join(folder, 'out')).length;
  if (written !== count) throw new Error(`${written} of ${count} files were written`);
  return micros;
}

async function untilMoved(folder: string, name: string): Promise<void> {
  const deadline = Date.now() + 300_000;
  while (!fs.existsSync(join(folder, 'done', name)) || fs.existsSync(join(folder, 'in', `${name}.lock`))) {
    if (Date.now() > deadline) throw new Error(`${name} was not moved`);
    await sleep(10);
  }
}

async function plainLoop(folder: string): Promise<void> {
  for (const name of await readdir(`${folder}/in`)) {
    await writeFile(`${folder}/out/${name}`, await readFile(`${folder}/in/${name}`));
    await rename(`${folder}/in/${name}`, `${folder}/done/${name}`);
  }
}

function blockingLoop(folder: string): void {
  for (const name of fs.readdirSync(`${folder}/in`)) {
    fs.writeFileSync(`${folder}/out/${name}`, fs.readFileSync(`${folder}/in/${name}`));
    fs.renameSync(`${folder}/in/${name}`, `${folder}/done/${name}`);
  }
}

async function smallFiles(bench: Bench): Promise<void> {
  const [polled, plain] = [bench.folder(), bench.folder()];
  const myelin = await startMyelin(bench, { artifacts: proxy(polled, `${polled}/out`, 'text/plain') });
  const ours = (count: number): Promise<number> => measure(polled, count, (last) => untilMoved(polled, last));
  await ours(2000);
  const rounds: number[][] = [];
  for (let round = 0; round < (bench.quick ? 1 : 3); round++) {
    rounds.push([
      await ours(10_000),
      await measure(plain, 10_000, () => plainLoop(plain)),
      await measure(plain, 10_000, () => blockingLoop(plain)),
    ]);
  }
  const micros = (column: number): number => Math.round(median(rounds.map((round) => round[column]!)));
  const rate = (column: number): number => median(rounds.map((round) => round[column]! / round[0]!));
  const note = (column: number): string => `${micros(0)} against ${micros(column)} µs a file`;
  bench.report('rate beside a plain loop', rate(1), 'x', { atLeast: 0.5, note: note(1) });
  bench.report('rate beside a blocking loop', rate(2), 'x', { note: note(2) });
  if (!bench.quick) {
    const large = await ours(100_000);
    bench.report('cost a file, 100,000 beside 10,000', large / micros(0), 'x', {
      atMost: 2,
      note: `${Math.round(large)} µs`,
    });
  }
  await myelin.stop();
}

async function largeFile(bench: Bench): Promise<void> {
  const size = (bench.quick ? 256 : 2048) * 2 ** 20;
  const folder = bench.folder({ 'large.bin': '' });
  for (const name of ['in', 'out', 'done']) fs.mkdirSync(join(folder, name));
  const sftp = await startOpenSsh(join(folder, 'out'), folder);
  bench.defer(sftp.stop);
  const myelin = await startMyelin(bench, { artifacts: proxy(folder, sftp.url(), 'application/octet-stream', true) });
  fs.truncateSync(join(folder, 'large.bin'), size);
  const began = performance.now();
  fs.renameSync(join(folder, 'large.bin'), join(folder, 'in/large.bin'));
  await untilMoved(folder, 'large.bin');
  const arrived = fs.statSync(join(folder, 'out/large.bin')).size;
  if (arrived !== size) throw new Error(`${arrived} of ${size} bytes arrived`);
  const note = `in ${((performance.now() - began) / 1000).toFixed(1)} s`;
  bench.report(`${size / 2 ** 20} MB streamed to SFTP`, myelin.peakMegabytes(), 'MB', { atMost: 200, note });
}

export default {
  summary: "small files beside a plain Node loop, and a 2 GB file to SFTP (needs Debian's openssh-server)",
  async run(bench) {
    await smallFiles(bench);
    await largeFile(bench);
  },
} satisfies Benchmark;
