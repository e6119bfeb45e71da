import { mkdirSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { loadExtensions } from '../../deploy/extensions/load.ts';
import { Problems } from '../../diagnostics/problems.ts';
import { builtInCatalog } from '../../server/assemble.ts';
import { sections } from '../../settings/sections/index.ts';
import { type Command, parseArguments, requirePaths, UsageError } from '../command.ts';
import { homeOptions } from '../home.ts';
import { hasErrors, printProblems } from '../problem-output.ts';
import { artifactSchema } from './artifacts.ts';
import { settingsSchema } from './settings.ts';

export const command: Command = {
  help: `Usage: myelin schema [xsd|json] [OPTIONS]

Prints an XSD of the artifacts (xsd, the default), or a JSON Schema of deployment.toml (json, or --json).

  --out DIR   Writes both instead, as DIR/myelin.xsd and DIR/deployment.schema.json
  --home DIR  The home whose extensions are included (default: the current folder)`,

  async run(args) {
    const options = { home: homeOptions.home, out: { type: 'string' }, json: { type: 'boolean' } } as const;
    const { values, positionals } = parseArguments(args, options, 1);
    const [kind = values.json ? 'json' : 'xsd'] = positionals;
    if (kind !== 'xsd' && kind !== 'json') throw new UsageError('The schema is xsd or json');
    if (kind === 'xsd' && values.json) throw new UsageError('--json does not go with xsd');
    requirePaths([values.home]);
    const catalog = builtInCatalog();
    const problems = new Problems();
    await loadExtensions(resolve(values.home), catalog, problems);
    printProblems(problems.all, process.stderr);
    const schemas = { xsd: artifactSchema(catalog), json: JSON.stringify(settingsSchema(sections), undefined, 2) };
    if (values.out === undefined) {
      console.log(schemas[kind]);
    } else {
      mkdirSync(values.out, { recursive: true });
      for (const [name, text] of Object.entries({
        'myelin.xsd': schemas.xsd,
        'deployment.schema.json': schemas.json,
      })) {
        writeFileSync(join(values.out, name), `${text}\n`);
        console.log(`Wrote ${join(values.out, name)}`);
      }
    }
    return hasErrors(problems.all) ? 1 : 0;
  },
};
