import { QuickFix } from '../test/system/quickfix/quickfix.ts';
import { type Bench, type Benchmark, median } from './support/bench.ts';
import { freePort, startMyelin } from './support/servers.ts';

const VERSION = 'FIX.4.4';

interface Load {
  readonly count: number;
  readonly window: number;
}

/** Orders filled a second. */
async function trade(quickFix: QuickFix, target: string, port: number, load: Load): Promise<number> {
  const trader = quickFix.trader({ version: VERSION, sender: 'DESK', target, port }, load);
  return load.count / Number(await trader.line('finished'));
}

async function direct(quickFix: QuickFix, load: Load): Promise<number> {
  const port = await freePort();
  await quickFix.executor({ version: VERSION, sender: 'VENUE', target: 'DESK', port });
  return trade(quickFix, 'VENUE', port, load).finally(() => quickFix.stopAll());
}

async function relayed(bench: Bench, quickFix: QuickFix, load: Load): Promise<number> {
  const [port, venuePort] = [await freePort(), await freePort()];
  await quickFix.executor({ version: VERSION, sender: 'VENUE', target: 'HUB', port: venuePort });
  const parameters = ['Acceptor', 'Initiator'].map(
    (role) => `<parameter name="transport.fix.${role}ConfigURL">file:conf/fix.cfg</parameter>
      <parameter name="transport.fix.${role}MessageStore">file</parameter>`,
  );
  const address = `fix://127.0.0.1:${venuePort}?BeginString=${VERSION}&amp;SenderCompID=HUB&amp;TargetCompID=VENUE`;
  const myelin = await startMyelin(bench, {
    artifacts: `<proxy name="relay" transports="fix">
      <target><endpoint><address uri="${address}"/></endpoint></target>${parameters.join('')}</proxy>`,
    toml: '[transport.fix]\nlistener.enable = true\nsender.enable = true',
    files: {
      'conf/fix.cfg': `[default]\nBeginString=${VERSION}\nSenderCompID=HUB
        [session]\nConnectionType=acceptor\nTargetCompID=DESK\nSocketAcceptAddress=127.0.0.1\nSocketAcceptPort=${port}
        [session]\nConnectionType=initiator\nTargetCompID=VENUE\nSocketConnectHost=127.0.0.1\nSocketConnectPort=${venuePort}`,
    },
  });
  const rate = await trade(quickFix, 'HUB', port, load);
  await quickFix.stopAll();
  await myelin.stop();
  return rate;
}

async function compare(bench: Bench, quickFix: QuickFix, label: string, load: Load, atLeast?: number): Promise<void> {
  const rounds: [number, number][] = [];
  while (rounds.length < (bench.quick ? 1 : 3))
    rounds.push([await relayed(bench, quickFix, load), await direct(quickFix, load)]);
  const [through, without] = [0, 1].map((side) => Math.round(median(rounds.map((round) => round[side]!))));
  const note = `${through} orders/s through Myelin, ${without} direct`;
  bench.report(label, median(rounds.map(([a, b]) => a / b)), 'x direct', { ...(atLeast && { atLeast }), note });
}

export default {
  summary:
    'Orders filled a second between two QuickFIX C++ programs, through a FIX proxy and directly (needs libquickfix-dev)',
  async run(bench) {
    const quickFix = await QuickFix.build(bench.folder(), { isQuiet: true });
    bench.defer(() => quickFix.stopAll());
    await compare(bench, quickFix, 'fix, 500 orders in flight', { count: 60_000, window: 500 }, 0.5);
    await compare(bench, quickFix, 'fix, one order at a time', { count: 5000, window: 1 });
  },
} satisfies Benchmark;
