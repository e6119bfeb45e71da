import { errorText } from '../diagnostics/error-text.ts';
import type { Log } from '../diagnostics/log.ts';
import { formatProblem } from '../diagnostics/problems.ts';
import { tuneCollector } from '../platform/collector.ts';
import { version } from '../platform/version.ts';
import { startDaemon } from '../server/daemon.ts';
import { createLog } from '../server/logging.ts';
import { WORKER_VARIABLE } from '../server/workers/protocol.ts';
import { type Command, parseArguments } from './command.ts';
import { homeOptions, openHome } from './home.ts';

type Home = ReturnType<typeof openHome>;

export const command: Command = {
  help: `Usage: myelin run [--home DIR] [-Dname=value]...

Runs the daemon in the foreground. SIGTERM or Ctrl-C finishes the messages in flight and exits with 0; a second one exits at once.
SIGUSR2 finishes them too, and starts again with the settings as they are now.

  --home DIR     The folder that holds conf/ and repository/ (default: the current one)
  -Dname=value   Sets a system property`,

  async run(args) {
    const open = (): Home => openHome(parseArguments(args, homeOptions, 0).values);
    let home: Home | undefined = open();
    let log = createLog(home.settings);
    // A bug that one message meets, in an extension or here, must not take all the others down with it.
    process.on('uncaughtException', (error) => log.error(`Unexpected error: ${error?.stack ?? errorText(error)}`));
    tuneCollector();
    const seat = process.send && process.env[WORKER_VARIABLE];
    if (seat) return (await import('../server/workers/serve.ts')).serveAsWorker(seat, home.settings, log);
    for (let startedAt = 0; ; startedAt = performance.now()) {
      home = await serve(home, log, startedAt, open).finally(() => log.flush());
      if (!home) return 0;
      log = createLog(home.settings);
    }
  },
};

/** Resolves when the daemon has stopped: to the home as it is now, if it is to start again. */
async function serve(home: Home, log: Log, startedAt: number, open: () => Home): Promise<Home | undefined> {
  for (const problem of home.problems.all) log[problem.severity === 'info' ? 'info' : 'warn'](formatProblem(problem));
  let isEnding = false;
  const signalled = nextSignal().then((signal) => {
    isEnding = true;
    return signal;
  });
  const restarted = nextRestart(open, log);
  const server = await startDaemon(home.settings, log);
  log.info(`Myelin ${version()} is ready in ${Math.round(performance.now() - startedAt)} ms`);
  const cause = await Promise.race([signalled, restarted]);
  log.info(typeof cause === 'string' ? `Stopping on ${cause}` : 'Stopping, to start again');
  const isDrained = await Promise.race([server.stop(), signalled.then(laterSignal)]);
  if (isDrained) log.info('Stopped');
  else log.warn('Stopped with messages still in flight');
  return isEnding || typeof cause === 'string' ? undefined : cause;
}

/** SIGUSR2, once the settings load: a mistake in them must not take a running daemon down. */
function nextRestart(open: () => Home, log: Log): Promise<Home> {
  return new Promise((resolve) => {
    process.removeAllListeners('SIGUSR2').on('SIGUSR2', () => {
      try {
        resolve(open());
      } catch (error) {
        log.error(`The daemon keeps running as it is: ${errorText(error)}`);
      }
    });
  });
}

let onSignal: ((signal: string) => void) | undefined;

/** Only the latest caller hears it. */
function nextSignal(): Promise<string> {
  if (!onSignal) for (const signal of ['SIGTERM', 'SIGINT']) process.on(signal, () => onSignal?.(signal));
  return new Promise((resolve) => {
    onSignal = resolve;
  });
}

/** npm passes Ctrl-C on to a process that has also had it from the terminal, which is not a second request. */
async function laterSignal(): Promise<false> {
  await new Promise((resolve) => setTimeout(resolve, 500));
  await nextSignal();
  return false;
}
