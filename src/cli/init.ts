import { copyFileSync, existsSync, mkdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { packageRoot } from '../platform/package-root.ts';
import { type Command, parseArguments } from './command.ts';

const FILES = ['conf/deployment.toml', 'repository/hello.xml'];

export const command: Command = {
  help: `Usage: myelin init [DIR]

Writes a working home folder in DIR (default: the current one). Files that are already there stay as they are.`,

  async run(args) {
    const [home = '.'] = parseArguments(args, {}, 1).positionals;
    for (const file of FILES) {
      const target = join(home, file);
      const exists = existsSync(target);
      mkdirSync(dirname(target), { recursive: true });
      if (!exists) copyFileSync(join(packageRoot, file), target);
      console.log(`${exists ? 'Kept' : 'Wrote'} ${target}`);
    }
    mkdirSync(join(home, 'lib'), { recursive: true });
    const word = /^[\w./-]+$/.test(home) ? home : `'${home.replaceAll("'", "'\\''")}'`;
    console.log(`\nStart it with: myelin run${home === '.' ? '' : ` --home ${word}`}`);
    console.log('Then try:      curl http://localhost:8280/hello/world');
    console.log('The console:   http://localhost:9191/, as "admin" with the password in data/admin-password');
    return 0;
  },
};
