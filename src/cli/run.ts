import { errorText } from '../diagnostics/error-text.ts';
import { formatProblem } from '../diagnostics/problems.ts';
import { version } from '../platform/version.ts';
import { startDaemon } from '../server/daemon.ts';
import { createLog } from '../server/logging.ts';
import { WORKER_VARIABLE } from '../server/workers/protocol.ts';
import { type Command, parseArguments } from './command.ts';
import { homeOptions, openHome } from './home.ts';

export const command: Command = {
  help: `Usage: myelin run [--home DIR] [-Dname=value]...

Runs the daemon in the foreground. SIGTERM or Ctrl-C finishes the messages in flight and exits with 0; a second one exits at once.

  --home DIR     The folder that holds conf/ and repository/ (default: the current one)
  -Dname=value   Sets a system property`,

  async run(args) {
    const { settings, problems } = openHome(parseArguments(args, homeOptions, 0).values);
    const log = createLog(settings);
    // A bug that one message meets, in an extension or here, must not take all the others down with it.
    process.on('uncaughtException', (error) => log.error(`Unexpected error: ${error?.stack ?? errorText(error)}`));
    const seat = process.send && process.env[WORKER_VARIABLE];
    if (seat) return (await import('../server/workers/serve.ts')).serveAsWorker(seat, settings, log);
    for (const problem of problems.all) log[problem.severity === 'info' ? 'info' : 'warn'](formatProblem(problem));
    const signalled = nextSignal();
    try {
      const server = await startDaemon(settings, log);
      log.info(`Myelin ${version()} is ready in ${Math.round(performance.now())} ms`);
      log.info(`Stopping on ${await signalled}`);
      const isDrained = await Promise.race([server.stop(), laterSignal()]);
      if (isDrained) log.info('Stopped');
      else log.warn('Stopped with messages still in flight');
      return 0;
    } finally {
      log.flush();
    }
  },
};

function nextSignal(): Promise<string> {
  return new Promise((resolve) => {
    process.on('SIGTERM', resolve).on('SIGINT', resolve);
  });
}

/** npm passes Ctrl-C on to a process that has also had it from the terminal, which is not a second request. */
async function laterSignal(): Promise<false> {
  await new Promise((resolve) => setTimeout(resolve, 500));
  await nextSignal();
  return false;
}
