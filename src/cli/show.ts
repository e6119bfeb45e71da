import { printUnit } from '../deploy/unit.ts';
import { Inspector } from '../server/inspection.ts';
import { type Command, parseArguments, requirePaths, UsageError } from './command.ts';
import { hasErrors, printErrors } from './problem-output.ts';

export const command: Command = {
  help: `Usage: myelin show PATH

Prints the artifacts of a file, home or project as they were understood. Showing the output again gives the same text.
Comments, and attributes that have their default value, are left out.
Exits with 1 if an artifact has errors.`,

  async run(args) {
    const [path] = parseArguments(args, {}, 1).positionals;
    if (path === undefined) throw new UsageError('It needs a path');
    requirePaths([path]);
    const { units, problems, catalog } = await new Inspector().inspect(path);
    printErrors(problems);
    // What could not be read cannot be shown; what merely cannot run here can.
    if (units.some((unit) => hasErrors(unit.problems.all))) return 1;
    const artifacts = units.flatMap((unit) => unit.artifacts);
    console.log(printUnit(units.length === 1 ? units[0]! : { artifacts }, catalog));
    return hasErrors(problems) ? 1 : 0;
  },
};
