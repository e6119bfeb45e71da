// Imports go down the layers of docs/architecture.md: never up, never in a cycle, and never from one transport to another.
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, sep } from 'node:path';
import { fileURLToPath } from 'node:url';

/** A folder may import those before it, but no neighbour that shares its brackets. */
const ORDER = [
  ['platform'],
  ['diagnostics'],
  ['java'],
  ['xml', 'json'],
  ['message'],
  ['expression'],
  ['settings'],
  ['engine', 'files'],
  ['soap', 'database', 'mail'],
  ['extension'],
  ['.'],
  ['artifacts', 'mediators', 'connectors', 'endpoints', 'transports', 'state'],
  ['deploy'],
  ['replay'],
  ['testing'],
  ['admin'],
  ['server'],
  ['cli'],
];

const source = fileURLToPath(new URL('../src', import.meta.url));
const files = readdirSync(source, { recursive: true }).filter((file) => /(?<!\.test|\.d)\.ts$/.test(file));
const rankOf = (folder) => ORDER.findIndex((group) => group.includes(folder));
const folderOf = (file) => (file.includes(sep) ? file.split(sep)[0] : '.');
const transportOf = (file) =>
  folderOf(file) === 'transports' && file.split(sep).length > 2 ? file.split(sep)[1] : undefined;

const IMPORT = /^(?:import|export)( type)?\b[^;'"]*?['"](\.[^'"]+)['"]|\bimport\('(\.[^']+)'\)/gm;
const complaints = [];
const loadedWith = new Map();
for (const file of files) {
  const from = folderOf(file);
  if (rankOf(from) < 0) complaints.push(`src/${file}: its folder has no layer in scripts/check-imports.mjs`);
  loadedWith.set(file, []);
  for (const [, isType, eager, lazy] of readFileSync(join(source, file), 'utf8').matchAll(IMPORT)) {
    const target = join(dirname(file), eager ?? lazy);
    const to = folderOf(target);
    const crossesTransports =
      transportOf(file) &&
      transportOf(target) &&
      transportOf(file) !== transportOf(target) &&
      transportOf(target) !== 'common';
    if (crossesTransports || (from !== to && rankOf(to) >= rankOf(from)))
      complaints.push(`src/${file} must not import src/${target}`);
    if (eager && !isType) loadedWith.get(file).push(target);
  }
}

const finished = new Set();
function findCycles(file, trail) {
  if (trail.includes(file)) complaints.push(`a cycle: ${[...trail.slice(trail.indexOf(file)), file].join(' > ')}`);
  if (trail.includes(file) || finished.has(file)) return;
  for (const target of loadedWith.get(file) ?? []) findCycles(target, [...trail, file]);
  finished.add(file);
}
for (const file of files) findCycles(file, []);

console.log(complaints.join('\n') || `The imports of ${files.length} files go down the layers.`);
process.exit(complaints.length ? 1 : 0);
