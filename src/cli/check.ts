import { existsSync } from 'node:fs';
import type { Problem } from '../diagnostics/problems.ts';
import { Inspector } from '../server/inspection.ts';
import { type Command, parseArguments } from './command.ts';
import { hasErrors, localised, printProblems } from './problem-output.ts';

export const command: Command = {
  help: `Usage: myelin check [--json] [PATH]...

Loads each file, home or project on its own (default: the current folder) and reports every problem. It opens no socket.
Exits with 1 if there is an error; warnings alone give 0.

  --json   Prints {"checked": N, "problems": [{"file", "line", "column", "severity", "code", "message", "hint"}]}`,

  async run(args) {
    const { values, positionals } = parseArguments(args, { json: { type: 'boolean' } });
    const paths = positionals.length ? positionals : ['.'];
    const missing = paths.find((path) => !existsSync(path));
    if (missing !== undefined) throw new Error(`there is no file or folder ${missing}`);
    const inspector = new Inspector();
    const problems: Problem[] = [];
    let checked = 0;
    for (const path of paths) {
      const inspection = await inspector.inspect(path);
      checked += inspection.units.length;
      for (const problem of inspection.problems) problems.push(problem);
    }
    if (values.json) {
      console.log(JSON.stringify({ checked, problems: problems.map(localised) }));
    } else {
      printProblems(problems, process.stdout);
      const count = (severity: string): string =>
        counted(problems.filter((problem) => problem.severity === severity).length, severity);
      console.log(`Checked ${counted(checked, 'file')}: ${count('error')}, ${count('warning')}.`);
    }
    return hasErrors(problems) ? 1 : 0;
  },
};

function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}
