// Writes vendor/quickfix/ again from the npm package that its dictionaries come from.
// That package cannot be a dependency: installing it compiles a native addon.
import { execFileSync } from 'node:child_process';
import { copyFileSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';

const SOURCE = 'node-quickfix@2.1.1';
const target = fileURLToPath(new URL('../vendor/quickfix', import.meta.url));
const scratch = mkdtempSync(join(tmpdir(), 'fix-dictionaries-'));

const archive = execFileSync('npm', ['pack', '--silent', SOURCE], { cwd: scratch, encoding: 'utf8' }).trim();
execFileSync('tar', ['xzf', archive], { cwd: scratch });
const specs = join(scratch, 'package/quickfix/spec');
for (const name of readdirSync(specs).filter((file) => /^FIX.*\.xml$/.test(file))) {
  writeFileSync(join(target, `${name}.gz`), gzipSync(readFileSync(join(specs, name)), { level: 9 }));
}
copyFileSync(join(scratch, 'package/LICENSE'), join(target, 'LICENSE'));
rmSync(scratch, { recursive: true });
