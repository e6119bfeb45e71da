import { existsSync } from 'node:fs';
import { printUnit } from '../deploy/unit.ts';
import { Inspector } from '../server/inspection.ts';
import { type Command, parseArguments, UsageError } from './command.ts';
import { hasErrors, printProblems } from './problem-output.ts';

export const command: Command = {
  help: `Usage: myelin show PATH

Prints the artifacts of a file, home or project as they were understood. Showing the output again gives the same text.
Comments, and attributes that have their default value, are left out.`,

  async run(args) {
    const [path] = parseArguments(args, {}, 1).positionals;
    if (path === undefined) throw new UsageError('It needs a path');
    if (!existsSync(path)) throw new Error(`there is no file or folder ${path}`);
    const { units, problems, catalog } = await new Inspector().inspect(path);
    printProblems(
      problems.filter(({ severity }) => severity === 'error'),
      process.stderr,
    );
    // What could not be read cannot be shown; what merely cannot run here can.
    if (units.some((unit) => hasErrors(unit.problems.all))) return 1;
    const artifacts = units.flatMap((unit) => unit.artifacts);
    console.log(printUnit(units.length === 1 ? units[0]! : { artifacts }, catalog));
    return hasErrors(problems) ? 1 : 0;
  },
};
