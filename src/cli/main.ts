import { errorText } from '../diagnostics/error-text.ts';
import { didYouMean } from '../diagnostics/suggest.ts';
import { printableLines } from '../diagnostics/wording.ts';
import { version } from '../platform/version.ts';
import { type Command, type ExitStatus, UsageError } from './command.ts';

/** One line a command. Each is loaded only when it is asked for. */
const COMMANDS = new Map<string, [summary: string, load: () => Promise<{ command: Command }>]>([
  ['run', ['Runs the daemon in the foreground', () => import('./run.ts')]],
  ['init', ['Writes a working home folder', () => import('./init.ts')]],
  ['new', ['Writes a new proxy or API', () => import('./new.ts')]],
  ['check', ['Finds the problems in artifacts, homes and projects', () => import('./check.ts')]],
  ['show', ['Prints artifacts as they were understood', () => import('./show.ts')]],
  ['schema', ['Prints schemas of the artifacts and settings, for editors', () => import('./schema/command.ts')]],
  ['test', ['Runs unit tests of artifacts, offline', () => import('./test.ts')]],
  ['captures', ['Lists, shows and exports captured traffic', () => import('./captures.ts')]],
  ['replay', ['Sends captured back-end requests again', () => import('./replay.ts')]],
  ['verify', ["Runs captured transactions through today's artifacts, offline", () => import('./verify.ts')]],
]);

function overview(): string {
  const rows = [...COMMANDS].map(([name, [summary]]) => `  ${name.padEnd(10)}${summary}`);
  return `Usage: myelin COMMAND [OPTIONS]\n\n${rows.join('\n')}\n\n\`myelin COMMAND --help\` says more; \`myelin --version\` gives the version.`;
}

export async function main([name, ...args]: string[]): Promise<ExitStatus> {
  if (name === 'help' && args[0]) return main([args[0], '--help']);
  if (name === '--version' || name === '--help' || name === '-h' || name === 'help') {
    console.log(name === '--version' ? version() : overview());
    return 0;
  }
  const entry = COMMANDS.get(name ?? '');
  if (!entry) {
    const hint = didYouMean(name ?? '', COMMANDS.keys()) ?? 'See myelin --help.';
    console.error(name === undefined ? overview() : `myelin: there is no command "${name}". ${hint}`);
    return 2;
  }
  try {
    const { command } = await entry[1]();
    if (!args.includes('--help') && !args.includes('-h')) return await command.run(args);
    console.log(command.help);
    return 0;
  } catch (error) {
    const text = errorText(error);
    const advice = error instanceof UsageError ? `${/[.?]$/.test(text) ? '' : '.'} See myelin ${name} --help.` : '';
    console.error(printableLines(`myelin ${name}: ${text}${advice}`));
    return 2;
  }
}
