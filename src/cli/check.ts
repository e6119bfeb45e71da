import { statSync } from 'node:fs';
import { type Migration, summariseMigration } from '../deploy/migration.ts';
import type { Unit } from '../deploy/unit.ts';
import { formatPosition, type Problem } from '../diagnostics/problems.ts';
import { counted, printableLines } from '../diagnostics/wording.ts';
import { Inspector } from '../server/inspection.ts';
import { type Command, parseArguments, requirePaths } from './command.ts';
import { hasErrors, localised, printProblems } from './problem-output.ts';

export const command: Command = {
  help: `Usage: myelin check [--json] [PATH]...

Loads each file, home, project or .car on its own (default: the current folder) and reports every problem. It opens no socket.
Exits with 1 if there is an error; warnings alone give 0. For anything but single files, it ends with what is left to port.

  --json   Prints {"checked": N, "problems": [{"file", "line", "column", "severity", "code", "message", "hint"}], "migration"}`,

  async run(args) {
    const { values, positionals } = parseArguments(args, { json: { type: 'boolean' } });
    const paths = positionals.length ? positionals : ['.'];
    requirePaths(paths);
    const inspector = new Inspector();
    const problems: Problem[] = [];
    const units: Unit[] = [];
    for (const path of paths) {
      const inspection = await inspector.inspect(path);
      for (const unit of inspection.units) units.push(unit);
      for (const problem of inspection.problems) problems.push(problem);
    }
    const checked = units.length;
    const isPackage = paths.some((path) => statSync(path).isDirectory() || /\.car$/i.test(path));
    const migration = isPackage ? localMigration(summariseMigration(units, problems)) : undefined;
    if (values.json) {
      console.log(JSON.stringify({ checked, problems: problems.map(localised), migration }));
    } else {
      printProblems(problems, process.stdout);
      const count = (severity: string): string =>
        counted(problems.filter((problem) => problem.severity === severity).length, severity);
      console.log(`Checked ${counted(checked, 'file')}: ${count('error')}, ${count('warning')}.`);
      if (migration) printMigration(migration);
    }
    return hasErrors(problems) ? 1 : 0;
  },
};

function localMigration(migration: Migration): Migration {
  return { ...migration, toPort: migration.toPort.map((task) => ({ ...task, places: task.places.map(localised) })) };
}

function printMigration({ artifacts, ready, toPort }: Migration): void {
  const tasks = toPort.map(({ code, what, places }) => [
    `  ${code}: ${what}`,
    ...places.map((place) => `    ${formatPosition(place)}`),
  ]);
  const lines = [
    `Artifacts that run as they are: ${ready} of ${artifacts}.`,
    ...(tasks.length ? ['To port:'] : []),
    ...tasks.flat(),
  ];
  console.log(printableLines(lines.join('\n')));
}
